"""The sizes and budgets for drawing models and for computing marginals.

A work unit is counted work that takes about a second on a recent core. No budget is read from the clock, so a seed
repeats. A value, where one is the unit, is the truth value of one variable in one model, which takes a byte.
"""

# ---- Samples from an estimator

# Survivors that each replicate adds to the pool from which samples are drawn. One replicate's survivors share
# ancestors, so taking more would make the samples more correlated, and taking fewer would need more replicates.
KEPT_SURVIVORS = 32
# A multiple of the number of samples, which is the least size of that pool. Survivors have unequal weights, so in a
# smaller pool the heavier ones would be drawn twice.
POOL_FACTOR = 1.5

# ---- The memory and time that samples take

# Values. A larger request is refused, as it would take over 2 GB.
MOST_VALUES = 2 * 10**9
# Models that are drawn or verified at once. The time limit and Ctrl-C are checked between such batches.
LARGEST_BATCH = 2**20
# Bytes of the table of literals' values in a batch that is being verified. This bounds the memory that it takes.
VERIFIED_BYTES = 10**7

# ---- Distinct samples

# Draws for each new model, on average, beyond which the models found are blocked by clauses and the rest is planned
# again. A much lower number would plan too often, and a much higher one would mostly draw repeats.
REPEATED_DRAWS = 20
# Models in the smallest batch, so that the fixed cost of a batch is not paid for each of the last few models.
SMALLEST_BATCH = 64
# Models in the first batch, at most. Far more may be asked for than exist, so batches grow only as the draws add up.
FIRST_BATCH = 4096
# Values in the largest batch, which bounds the memory taken by draws that may be discarded.
BATCH_VALUES = 10**8

# ---- Estimated marginals

# Models drawn for each replicate, at least. The free and exactly counted variables vary from draw to draw even if the
# replicate has only one survivor.
FEWEST_SAMPLES = 32
# Models drawn for each replicate, at most, which is also how many survivors it keeps. They share ancestors, so more
# would cost memory and add little information. The sums over these models are held in 16 bits.
MOST_SAMPLES = 512
# Values in the models of the replicates that are processed together. This bounds the memory that they take.
VALUES_AT_ONCE = 1 << 26
# Work units of the replicates that are processed together, all of which are lost if the time limit comes first.
WORK_AT_ONCE = 0.5

# ---- Counting again for the exact marginals of eliminated variables

# Work units that a component may spend on this in any case. Beyond its budget, the marginals stay estimates.
RECOUNT_BUDGET = 3.0
# Work units more for each one that the count took, since a component that was hard to count is harder to count again.
RECOUNT_FACTOR = 20
# A share of that budget, after which the marginals are estimated before the count goes on. A time limit then leaves
# estimates, and not NaN.
RECOUNT_BEFORE_ESTIMATES = 0.15
# Work units that are charged for simplifying the component at the start of each attempt.
SETUP_COST = 1e-3
# Work units more for each literal, since simplification reads them all.
SETUP_COST_PER_LITERAL = 2e-6
# A multiple of that cost of setting up, which is one part of an attempt's first budget. With much less, the time would
# go on simplifying and not on counting.
ATTEMPT_PER_SETUP = 5
# A multiple of the work of the original count, which is the other part. Keeping variables seldom makes a count easier.
ATTEMPT_PER_COUNT = 2
# The factor by which the budget of a single variable grows after each attempt that fails. Attempts start from nothing,
# so with a small factor the failed ones would take most of the work.
RETRY_GROWTH = 4
