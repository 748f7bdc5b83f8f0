"""TODO: policy numbers."""

# ---- The survey, which fits a density to the event

# It may fail, so it takes at most this share of splitting's calls, or else this many...
SURVEY_SHARE, LEAST_SURVEY = 0.2, 2500
# The effects of a subset's items are fitted to so many draws for each, and used if they leave under this share of the
# scores' variance. Noise alone would leave two thirds.
DRAWS_PER_ITEM = 3
UNEXPLAINED_BY_ITEMS = 0.3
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
# A density is refused if it seldom reaches more than this share of the scout's survivors. It misses a lower level,
# of which the scout keeps fewer states, at the second share.
MISSED_SHARE, MISSED_AT_LEVEL = 0.03, 0.1

# ---- Modes

MOST_MODES = 64
# Two modes are at least the root of this apart, besides what noise explains.
LEAST_GAP = 1.5
# If caps leave more of the event than this uncovered, it lies all around, and one Gaussian takes it.
DIFFUSE = 0.3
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
