"""The numbers that steer the planning of a score's run, each with its reason. Costs are calls of the score."""

import math

# ---- The scout, which places the levels

# The share that passes each level. The calls for a given error change little from 0.05 to 0.3.
SURVIVAL = 0.1
# States at each level: enough to place the next and fit a guide.
SCOUT_DRAWS = 1000
# A survey corrects the scout, so fewer will do before one, and two more for each dimension.
SURVEY_SCOUT_DRAWS = 400
# Under max_calls, at most this many times its square root.
DRAWS_PER_ROOT = 2.5
# Under max_calls, chains are shortened to keep this many points in a batch, but not below this length.
WIDTH, SHORTEST_CHAIN = 40, 3
# The most survivors that it remembers of each level.
POOL_KEPT = 64
# Chains start at this length, and double while their autocorrelation time is most of it.
CHAIN_LENGTH, LONGEST_CHAIN = 10, 640
# The first step size may be orders of magnitude off. Later ones start from the level before.
FIRST_RETUNES, RETUNES = 8, 2
# It gives up on a level after so many draws, and on an endless climb after so many levels.
MOST_DRAWS, MOST_LEVELS = 1 << 21, 3000
# A score shared by more of a level's states than this is a tie, which walks cross.
TIED_SHARE = 0.1
# A guide with an autocorrelation time below this leaves Gibbs moves nothing to win.
GOOD_GUIDE = 2.5

# A scout that may stall gives its first level this many times the usual draws.
STALLING = 4
# Each later level gets this many times as many again, since the score has shown that it can be climbed.
CLIMBING_PATIENCE = 4
# It goes on from a level only if so many draws pass.
FEWEST_TO_GO_ON = 4
# So many samples from Markov chains are worth about one independent draw.
CHAIN_CROWDING = 4

# ---- The replicates

# Fewer at a level make a replicate skewed, whatever the variance says.
FEWEST_DRAWS, FEWEST_SURVIVORS = 100, 30
# A replicate that would cost more is made noisier instead, so that a loose rel_error saves time.
LONG_REPLICATE = 3e6
# Walks draw until enough pass, so they suit a stage that fewer draws pass than this.
STEEP = 0.02
# Under max_calls, a cache is taken to serve the replicates this many times less often than it did the scout.
REUSE_MARGIN = 2
# The cost of walks and branching is random, so it gets this margin under max_calls.
RANDOM_COST = 1.15
# The last particle algorithm steps the other half of its walks at once, to keep batches wide.
LAST_PARTICLE_SURVIVAL = 0.5
# Plain Monte Carlo has no pilot. A batch of this size hides the cost of a call from Python.
MONTE_CARLO_DRAWS = 10_000

# ---- Quantiles

# The scout goes past p by this many of its own standard deviations, and a factor e.
OVERSHOOT = 4
# A level that none of n correlated draws passed is passed with a chance below about this over n.
UNSEEN = 20
# The share of max_calls for trying to pass what may be the score's highest value.
SEARCH_SHARE = 0.1
# A quantile at 0, or between two ties, never meets rel_error: stop once its probability is this much tighter.
GIVE_UP_FACTOR = 5

# ---- Systems

# Balancing keeps so many states for each margin at least, out of so many, and takes at most this share of max_calls.
FEWEST_PER_MARGIN, DRAWS_PER_MARGIN, BALANCE_SHARE = 6, 100, 0.15

# ---- The survey, which fits a density to the event

# Above this logarithm of the probability, plain draws are as good as any.
COMMON = math.log(0.3)
# Where splitting takes fewer calls than this, a survey cannot win them back.
WORTH_A_SURVEY = 5000
# It may fail, so it takes at most this share of splitting's calls, or else this many...
SURVEY_SHARE, LEAST_SURVEY = 0.2, 2500
# ...times this once it has shown that splitting is misled, and never more than this share of the calls left.
MISLED_FACTOR, SURVEY_ALLOWANCE = 10, 0.65
# algorithm="importance" has nothing to fall back on, so it takes splitting to cost this much at least.
INSISTING_PRICE = 200_000
# Where the scout has stalled, splitting is taken to cost this much.
STALLED_PRICE = 4e6
# The second scout, among the normals behind a sampler, takes this share of splitting's calls, or else so many.
DRIVEN_SHARE = 0.1
LEAST_DRIVEN = 10_000
# The effects of a subset's items are fitted to so many draws for each, and used if they leave under this share of the
# scores' variance. Noise alone would leave two thirds.
DRAWS_PER_ITEM = 3
UNEXPLAINED_BY_ITEMS = 0.3
# Splitting gets no interval if a survey that has shown it to be misled estimates this many times its upper end.
SUSPECT = 2.0
# The draws of a round in few dimensions. They double while few of them are effective.
ROUND_DRAWS = 400
# Rounds are a poor way to find modes, so there are few before the probe, on at most this share of the survey's calls.
FIRST_ROUNDS, BEFORE_PROBE, MOST_ROUNDS = 3, 0.6, 8
# Another round follows a settled one if the fit promises to save so many times its draws.
WORTH_A_ROUND = 4
# A round with fewer effective draws proves nothing of its density.
FEWEST_EFFECTIVE = 12
# Nor is a relative variance above the first believed, if fewer effective points than the second carry it.
LOW_VARIANCE, TAIL_POINTS = 12, 6
# A relative variance above this comes from a heavy tail, most of which the pilots have not met. Such a density's price
# is raised in proportion, so that splitting is preferred unless it is far dearer or misled.
HIGH_VARIANCE = 100
# A fit looks this much better on its own points than on fresh ones.
FLATTERY = 1.3
# With less than this share of its calls, splitting would have a relative error of about 1.
HOPELESS = 0.005
# A density is refused if it seldom reaches more than this share of the scout's survivors. It misses a lower level,
# of which the scout keeps fewer states, at the second share.
MISSED_SHARE, MISSED_AT_LEVEL = 0.03, 0.1

# ---- Modes

# A region with less of the probability gets no mode.
NEGLIGIBLE = 2e-3
MOST_MODES = 64
# Two modes are at least the root of this apart, besides what noise explains.
LEAST_GAP = 1.5
# If caps leave more of the event than this uncovered, it lies all around, and one Gaussian takes it.
DIFFUSE = 0.3
# With fewer effective draws, a mode is round.
FEWEST_FOR_SHAPE = 8
# Fitted variances are raised by this factor.
INFLATION = 1.3
# Up to here a point's direction says where its mode is, and widening all directions is cheap.
FEW_DIMENSIONS = 6
# Beyond here, a Gaussian is near a mode only if it has the same spread.
MANY_DIMENSIONS = 25

# A mode at a design point has this standard deviation along its direction, over its distance.
ANCHOR_WIDTH = 1.8
# With so many of those, a fit to all the hits is not tried beside them.
MANY_ANCHORS = 9
# The search for design points takes this share of the replicates' calls.
DESIGN_SHARE = 0.15
# It takes so many calls for each input, if that is more.
DESIGN_CALLS_PER_INPUT = 12
# Under max_calls, it takes at most this share of the calls that are left.
CAPPED_DESIGN_SHARE = 0.08

# ---- The density

# The share of the draws that guard the modes with wider Gaussians: in the survey, and in the replicates.
PILOT_GUARD, GUARD = 0.4, 0.3
# A ragged event gets replicates of this share of splitting's calls, up to so many, and guards get up to that share.
RAGGED_SHARE, MOST_RAGGED, MOST_GUARD = 0.05, 50_000, 0.75
# Up to this dimension the probe's own draws see all of the event, so none is ragged.
SEEN_WHOLE = 3
# The share for one Gaussian around all the modes, if they are three or more.
WHOLE = 0.2
# A guard's variance is 1 + this over the root of the dimension, which costs a factor 3 in any dimension.
WIDENING = 1.5
# A mode is narrow in a direction in which its standard deviation is below this.
NARROW = 0.8
# If it is so in this many directions, it gets heavier tails.
FEWEST_NARROW = 3
# This share of its draws is then wider.
TAIL_SHARE = 0.35
# They are wider by a factor of 1 + this over the root of the number of those directions.
TAIL_WIDENING = 1.3
# The least share of the draws for the levels below the event, and the standard deviations between their components.
RAMP, RAMP_STEP = 0.25, 1.5
# Times the squared distance of the event, the fewest draws for those levels. They give the curve to about 10%.
CURVE_DRAWS = 40
# A draw that would weigh less than this share of the probability is kept only now and then.
LEAST_WEIGHT = 0.1
# A weight is heavy at this many times the usual; at a lower level, at this many times its probability and distance^2.
HEAVY, HEAVY_AT_LEVEL = 10, 100

# ---- The probe

# Above this logarithm of the probability, the plain draws of splitting see all that the probe would.
PROBE_BELOW = math.log(1e-3)
# The standard deviations of its normals, as shares of the event's distance.
PROBE_WIDTHS = (0.36, 0.48, 0.64)
# Further draws shift all the normals alike, by these shares of that distance each way.
COMMON_SHIFTS = (0.2, 0.42)
# Each shift gets so many draws for one of each width.
COMMON_SHARE = 0.15
# The search for a design point leaves a cliff's this far from its boundary at most, in standard deviations.
ROUGH_CLIFF = 0.1
# A region without one plane for its boundary is sampled by so many chains, of so many steps and more for each face.
REGION_CHAINS = 24
REGION_STEPS = 40
STEPS_PER_FACE = 8
# The search for a design point takes about this many times the calls of one step of a walker.
SEARCH_CALLS = 6
# After so many of those searches in a row have failed, only walkers are sent.
PATIENT_SEARCHES = 3
# Its points: so many times the squared distance, within bounds.
PROBE_POINTS_PER_SQUARE, FEWEST_PROBE_POINTS, PROBE_POINTS = 75, 500, 4096
# With under this share of those it has not searched, or under the second where it sees the whole space.
THINNEST = 0.25
THINNEST_WHOLE = 0.06
# Where calls are short, hits far from the known modes are passed over only once so many have led to nothing.
HARMLESS_HITS = 3
# It is repeated if it shows the event at less than this share of the distance that it assumed.
NEARER = 0.8
# The steps in which a walker comes to rest, and its points at each besides one for each dimension.
WALKER_STEPS, CLOUD = 24, 16
# The edge of a mode's half-space lies this much nearer the origin than its centre.
DEPTH = 0.6
# The most explained hits that are tried again, nearer the origin, before a wave of walkers.
MOST_RETRIED = 400
# Walkers start first from the hits that lie this far outside all known half-spaces.
CLEAR = 1.5
# A miss is odd if it scores as though it were this much nearer the event than the known modes are to it.
ODD = 0.8
# A mode is radial if its distance from its own centre is unusual by so many standard deviations.
RADIAL = 2
# So many climb from odd misses at a time, for so many steps, which start at this size.
CLIMBERS, CLIMBER_STEPS, CLIMBER_STEP = 4, 8, 0.6
# Walkers go together, in waves that double while they find modes.
FIRST_WAVE, LARGEST_WAVE = 2, 16
# It gives up after so many whole walks that find nothing, or this share of splitting's calls if that is more.
PATIENT_WALKS, PATIENT_SHARE = 2, 0.02
# A fit is given up if it still finds far less probability than the scout after the calls of so many whole walks.
WALKS_TO_FIT = 20
# The chance that its bound exceeds the truth, and so withdraws a sound interval.
PROBE_RISK = 1e-3
# If splitting goes on, the bound is sharpened with this share of its calls, within bounds.
WEIGHED_SHARE, FEWEST_WEIGHED, MOST_WEIGHED = 0.02, 1000, 32_768
# Under max_calls, a survey that only checks splitting takes this share of the calls left. With fewer than so many
# calls it can show nothing.
PROBE_SHARE, FEWEST_SURVEY_CALLS = 0.25, 400

# ---- The survey of discrete inputs

# It may take at least so many calls, besides two for each fault.
LEAST_FAULT_SURVEY = 8000
# The mean number of faults grows by about this factor from rung to rung.
RATE_STEP = 1.5
# The draws on all the rungs together. Among continuous inputs there are twice as many.
SCATTERED = 1200
# The most faults that are tried alone, and how often each is tried with other normals.
MOST_ALONE = 250_000
TURNS = 24
# Until the event has been seen, the normals are widened as though its log probability were this.
LOG_DEEPEST_GUESS = -25.0
# So many of the lowest rungs have an exact number of faults.
EXACT_RUNGS = 16
# The search stands on the highest rung at which under this share of the draws hit.
HIGHEST_HIT_RATE = 0.25
# After each batch, the neighbours of the known sets get this share of its calls.
NEIGHBOUR_SHARE = 0.08
# So many lower rungs have a turn in each batch.
LOWER_RUNGS = 8
# No set is left to find after a run of draws without a hit, if the first draws would have had so many hits in it.
CLEAN_HITS = 50
# The least and the greatest length of that run, in draws.
FEWEST_CLEAN = 1500
MOST_CLEAN = 100_000
# Its first batch has so many calls, and each has twice as many as the last.
FIRST_SEARCH = 1000
# A light cut set among heavy families is found only by many draws. So the search takes this share of the calls that the
# replicates will, up to the second number.
SEARCH_OVER_PRICE = 0.25
DEEPEST_SEARCH = 200_000
# Whatever that share, it tries to draw every set of up to so many faults so many times, in at most so many calls.
COVERED_SIZE = 3
COVERINGS = 6
COVERING_CALLS = 20_000
# A batch has about so many faults at most.
BATCH_FAULTS = 100_000
# A density's variance leaves out the heaviest hits, which no replicate will meet, up to this share of the probability.
UNMET_SHARE = 1e-3
# Between two batches, the rounds may take so many times a batch's calls.
ROUNDS_OVER_SEARCH = 10
# It may end once the unknown sets that the density seldom draws have under this share of the probability. Such a set
# weighs the second number times the event's probability, times the second moment of the density's weights.
UNKNOWN_SETS = 0.02
SELDOM_DRAWN = 30
MOST_CUT_SETS = 20_000
# The known sets all get draws once they have this share of the probability.
NOTABLE_SETS = 0.1
# Of a family of like sets, so many are reported as design points.
EXAMPLE_SETS = 4
# The draws of a first round, and the fewest of a replicate.
FAULT_ROUND_DRAWS = 600
FEWEST_FAULT_DRAWS = 200
# A mixture of tilted laws has a part for so many effective hits at most.
HITS_PER_PART = 12
# The hits' weights are evened out until they are worth so many equal ones, and a twelfth of their number more.
TEMPERED_HITS = 25
# The draws that guard a fit, for each of its own; the share for the levels below the event; and that for a quantile's.
FAULT_GUARD = 0.25
FAULT_RAMP = 0.25
QUANTILE_SHARE = 0.4
# Falling rates are tried once the survey has taken so many calls, if listing the cut sets and a density would each take
# over the second number.
BEFORE_ANNEALING = 40_000
DEAR_DENSITY = 2e6
# From stage to stage, the root of the mean number of faults falls by this.
ROOT_STEP = 0.3
# The first pilot's particles and moves at each stage, and the most pilots.
ANNEALED_PARTICLES = 128
ANNEALED_SWEEPS = 12
MOST_ANNEALING_PILOTS = 8

# ---- Calls that fail in the probe

# Of a step's failed points, so many of the likeliest are kept.
FAILURES_KEPT = 64
# They are passed over if their probability is below this share of the event's, and a tenth of `rel_error`.
NEGLIGIBLE_FAILURES = 0.01
# The probe's own draws weigh them if they are worth so many equal ones.
EFFECTIVE_FAILURES = 10
# Otherwise walkers find their regions, in at most so many waves, and so many draws weigh those.
FAILURE_WAVES, FAILURE_DRAWS = 3, 200
# That takes at most this share of the calls left.
FAILURE_SHARE = 0.4

# ---- Checks of the model itself. Their calls are not counted, as they must not change a seed's result.

# A worker's copy of the score is tried on so many points. Under max_calls, each call is taken to be dear.
TRIAL_POINTS, CAPPED_TRIAL_POINTS = 1024, 4
# A resumed run scores so many stored states again: with a vectorised or compiled score, and with one of single points.
RESCORED, RESCORED_POINTWISE = 8192, 512
# Under max_calls, they are at most this share of it, or else so many.
RESCORED_SHARE, FEWEST_RESCORED = 0.05, 32
