"""The constants of the sequential estimator. A work unit is counted work that takes about a second on a recent core."""

# ---- The tables

# The number of cells that the tables of all the entries may have together. They take 4 bytes and 25 ns each.
TOTAL_CELLS = 1 << 21
# The limits on the cells of one table. With fewer, interpolation would be poor near the end of a row.
FEWEST_CELLS = 64
MOST_CELLS = 1 << 14

# ---- The pilots

# The number of particles that the kernel advances together.
BLOCK = 32
# The number of particles of the first pilot in each order, which is enough to rank the orders.
FIRST_PARTICLES = 512
# The most stages of a first pilot. Later ladders only join these.
MOST_STAGES = 64
# The standard deviation of the log weights up to which consecutive stages are joined. Resampling sooner would cost more
# time than it saves variance, and much later the weights would be too skewed for an interval.
JOINED_DEVIATION = 0.8
# Another order is tried only while the best so far would take this many times the cost of a try to reach the error.
WORTH_AN_ORDER = 6
# The largest factor by which the second pilot has more particles than the first.
MOST_FIRST_GROWTH = 4
# The fewest particles in a stage of a replicate. A few hundred cost no more than the Python code around them.
FEWEST_PARTICLES = 256

# ---- Costs in work units, fitted on one AVX2 core

# The expected cost of importing and setting up the method on a tiny formula, and the amount that each literal adds.
SETUP_COST = 0.003
SETUP_COST_PER_LITERAL = 2e-6
# The cost of a tick of the kernel, while it makes the tables.
COST_PER_TICK = 1.5e-9
# The costs, for one particle, of assigning a variable, and of each row that the variable is in.
COST_PER_VARIABLE = 4e-9
COST_PER_ENTRY = 2.5e-9
# The costs, for one particle in one stage, of copying each of its words, and of resampling it.
COST_PER_WORD = 0.3e-9
COST_PER_PARTICLE = 30e-9
