"""The numbers that steer the planning of a score's run, each with its reason. Costs are calls of the score."""

import math

# ---- The scout, which places the levels

# The share that passes each level. The calls for a given error change little from 0.05 to 0.3.
SURVIVAL = 0.1
# States at each level: enough to place the next and fit a guide. Under max_calls, twice its square root.
SCOUT_DRAWS = 1000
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

# ---- The replicates

# Fewer at a level make a replicate skewed, whatever the variance says.
FEWEST_DRAWS, FEWEST_SURVIVORS = 100, 30
# A replicate that would cost more is made noisier instead, so that a loose rel_error saves time.
LONG_REPLICATE = 3e6
# Walks draw until enough pass, so they suit a stage that fewer draws pass than this.
STEEP = 0.02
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

# ---- The probe

# Above this logarithm of the probability, the first level's plain draws see all that the probe would.
PROBE_BELOW = math.log(1e-3)
# Points to find hits, and the fewest to weigh the event.
PROBE_POINTS = 4096
# Replicates cost calls in proportion to (log p)^2. Weighing takes about 3% of that, up to a limit...
WEIGHED_PER_SQUARE, MOST_WEIGHED = 40, 32_768
# ...and the walks to the origin up to this many times as much, which only hundreds of dimensions need.
WALKED_PER_WEIGHED = 4
# The most hidden regions that it follows, the steps in which a walker comes to rest, and its fewest points at each.
WALKERS, WALKER_STEPS, CLOUD = 8, 24, 16
# The chance that its bound exceeds the truth, and so withdraws a sound interval.
PROBE_RISK = 1e-3
# Under max_calls it shrinks to this share of the calls left. It may take more, up to a third, to have the fewest
# calls that can show anything.
PROBE_SHARE, FEWEST_PROBE_CALLS = 0.1, 400
