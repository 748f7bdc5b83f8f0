"""The constants of annealing.

A level is a point on the path of the clauses' energies (`model.py`), and an energy is minus the logarithm of a weight.
A work unit is counted work that takes about a second on a recent core.
"""

# ---- The path

# The energy of a hard clause while the soft ones are rising, as a multiple of the largest soft energy. It is above 1,
# so that breaking a hard clause is never the cheaper way out of a soft one.
HARD_PER_SOFT = 2
# The energy of a hard clause at which a pilot stops waiting for its chains to mend their clauses. No chain breaks
# another one there.
HIGHEST_HARD = 40
# The multiple of the largest field that is added to `HIGHEST_HARD`, since mending a clause may take several rare
# values.
HIGHEST_HARD_PER_FIELD = 3

# ---- The start, with linear constraints

# The number of Newton steps towards the maximum-entropy distribution. Any distribution near it serves as well.
NEWTON_STEPS = 30
# The amount that is added to a row's variance in each step, which keeps a variable that is nearly forced from freezing.
LEAST_SLOPE = 0.1

# ---- The kernel

# The probability that a variable makes a move which nothing else vetoes. At 1, the copies of a particle would stay
# alike once the clauses are nearly hard, since they would flip in step.
MOVING = 7 / 8
# The share of the soft clauses that must have the same energy for it to get a counter of its own. Its rounding error
# would otherwise add up over all of them.
COMMON_ENERGY_SHARE = 1 / 16
# The other soft energies are rounded to multiples of about `ROUNDING_SCALE / sqrt(n)`, where n is their number. The
# remainders then add a variance of about 1/50 to a particle's log weight.
ROUNDING_SCALE = 1.0
# The cost of the sweeps in a step, as a multiple of the cost of counting the broken clauses after them. Successive
# sweeps are correlated, so counting more often would add little.
SWEEPS_PER_COUNT = 4

# ---- The first pilot

# The variance of the log weights that the first pilot aims at in each stage. Its 512 particles then measure it well.
PILOT_VARIANCE = 0.3
# The fewest sweeps in a stage of the first pilot. With fewer, it would not see the chains' autocorrelation.
PILOT_SWEEPS = 4
# The largest rise of the level in one stage of the first pilot, which is a share of the level once that is above 1.
# Equal weights in one stage do not show that nothing happens in the next.
LONGEST_STAGE = 0.25
# The factor by which a stage of the first pilot may be shorter than its first. It bounds the number of stages.
MOST_SLOWING = 30
# The mean number of broken hard clauses below which the first pilot makes them infinite. Half its chains are then
# models.
FEW_BROKEN = 0.5
# The number of stages that the first pilot is expected to have, divided by the number that would reach the level 1 at
# the length of its first. Only the pilot's predicted cost depends on it.
STAGES_PER_FIRST = 2
# The limit on that number with linear constraints, for each unit of the square root of the variables. Constraints that
# overlap make the first stage very short, but the stages then grow geometrically.
STAGES_PER_ROOT_VARIABLE = 4

# ---- The schedule

# The number of stretches of the path over each of which the genealogy's estimate of the variance is averaged.
STRETCHES = 6
# The factor by which a replicate's variance may exceed the task's goal. A run that needs a few more than the least
# number of replicates wastes nothing, and one that needs fewer does.
VARIANCE_FACTOR = 1.3
# The cost of one replicate, in work units, above which it gets fewer sweeps and a higher variance, so that a first
# interval comes sooner.
LONG_REPLICATE = 2
# The numbers of stages that the tuner compares, as multiples of a first guess.
STAGE_FACTORS = (1 / 4, 3 / 8, 1 / 2, 3 / 4, 1, 1.5, 2, 3, 5, 8)
# The highest variance of the log weights in one stage. Beyond it the weights are too skewed to measure.
MOST_STAGE_VARIANCE = 0.8
# The variance of the log weights in a pilot's stages below which they are not divided further.
LEAST_STAGE_VARIANCE = 0.1
# The number of stages that is allowed besides, so that a short path can still be taken at an even speed.
SPARE_STAGES = 8
# The largest factor by which a pilot has more sweeps than the last. A noisy pilot may overstate the need many times.
MOST_GROWTH = 4
# The growth of the path's squared length from one pilot to the next at which the particles are doubled too.
STUCK_GROWTH = 1.5

# ---- The round trip

# The largest excess of log weight that a round trip may show. On mean-field Potts models at their transition, intervals
# held in only 85% of the runs at twice this value.
MOST_EXCESS = 1.0
# The limit that replaces `MOST_EXCESS` while a replicate is cheap.
MOST_CHEAP_EXCESS = 0.25
# The largest `RoundTrip.excess_variance` that passes the test for a heavy tail. Without that test, estimates on
# mean-field Potts models are up to 39% too low, and a quarter of their intervals miss.
MOST_EXCESS_VARIANCE = 0.5
# The cost of a replicate, in work units, that counts as cheap. Twenty of them take less than planning a graphical
# model.
CHEAP_REPLICATE = 0.025
# The margin for noise in the excess, in standard errors. It is the largest over several starts and stretches.
ERRORS = 2.5
# The factor by which the sweeps grow after a round trip has failed.
SLOWING = 3
# The sweeps that chains make before they go back, as a share of those of the path. A start that melts sooner is no
# mode.
BURN_IN_SHARE = 0.25
# The fewest sweeps of a burn-in or of overcooling.
LEAST_BURN_IN = 16
# The factor by which overcooling multiplies the energies. The disordered phase of a mean-field Potts model of 20 values
# is metastable up to about this multiple of its transition.
OVERCOOLING = 3
# The sweeps of overcooling, as a share of those of the path.
OVERCOOLING_SHARE = 0.25

# ---- Costs in work units, fitted on one AVX2 core

# The expected cost of importing and setting up the method on a tiny formula, and the amount that each literal adds.
SETUP_COST = 0.008
SETUP_COST_PER_LITERAL = 3e-7
# The cost of a tick of the compiled code that prepares a formula.
COST_PER_TICK = 1.5e-9
# The cost of loading one vector for a block of chains, with its share of the logic, if the slots fit in the nearest
# cache.
COST_PER_LOAD = 0.5e-9
# A load costs `(1 + slots / CACHED_SLOTS) ** CROWDING_POWER` times as much, as the slots spill into slower caches.
CACHED_SLOTS = 2000
CROWDING_POWER = 0.3
# The cost of updating the probability of one class of coins in a step, and the fixed cost of a block's sweep.
COST_PER_CLASS = 1e-9
COST_PER_SWEEP = 1e-7
# The costs, for one particle in one stage, of each 64-bit word of its row and of each counter.
COST_PER_ROW_WORD = 3e-9
COST_PER_COUNTER = 5e-9
