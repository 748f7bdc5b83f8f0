"""TODO: policy numbers."""

import math

# ---- The scout, which places the levels

# The share that passes each level. The calls for a given error change little from 0.05 to 0.3.
SURVIVAL = 0.1
# States at each level: enough to place the next and fit a guide.
ADAPTIVE_PILOT_DRAWS = 1000
# A survey corrects the scout, so fewer will do before one, and two more for each dimension.
SHORT_ADAPTIVE_PILOT_DRAWS = 400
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
# ...times this once it has shown that splitting is misled, and never more than this share of the calls left.
MISLED_FACTOR, SURVEY_ALLOWANCE = 10, 0.65
# algorithm="importance" has nothing to fall back on, so it takes splitting to cost this much at least.
INSISTING_PRICE = 200_000
# Where the scout has stalled, splitting is taken to cost this much.
STALLED_PRICE = 4e6
# The second scout, among the normals behind a sampler, takes this share of splitting's calls, or else so many.
DRIVEN_SHARE = 0.1
LEAST_DRIVEN = 10_000
# Splitting gets no interval if a survey that has shown it to be misled estimates this many times its upper end.
SUSPECT = 2.0
# With less than this share of its calls, splitting would have a relative error of about 1.
HOPELESS = 0.005

# ---- Modes

# A region with less of the probability gets no mode.
NEGLIGIBLE = 2e-3
# With fewer effective draws, a mode is round.
FEWEST_FOR_SHAPE = 8
# The search for design points takes this share of the replicates' calls.
DESIGN_SHARE = 0.15
# It takes so many calls for each input, if that is more.
DESIGN_CALLS_PER_INPUT = 12
# Under max_calls, it takes at most this share of the calls that are left.
CAPPED_DESIGN_SHARE = 0.08

# ---- The probe

# Above this logarithm of the probability, the plain draws of splitting see all that the probe would.
PROBE_BELOW = math.log(1e-3)
# The steps in which a walker comes to rest, and its points at each besides one for each dimension.
WALKER_STEPS, CLOUD = 24, 16
# Under max_calls, a survey that only checks splitting takes this share of the calls left. With fewer than so many
# calls it can show nothing.
PROBE_SHARE, FEWEST_SURVEY_CALLS = 0.25, 400

# ---- Checks of the model itself. Their calls are not counted, as they must not change a seed's result.

# A worker's copy of the score is tried on so many points. Under max_calls, each call is taken to be dear.
TRIAL_POINTS, CAPPED_TRIAL_POINTS = 1024, 4
# A resumed run scores so many stored states again: with a vectorised or compiled score, and with one of single points.
RESCORED, RESCORED_POINTWISE = 8192, 512
# Under max_calls, they are at most this share of it, or else so many.
RESCORED_SHARE, FEWEST_RESCORED = 0.05, 32
