"""The sizes and budgets for drawing models and for computing marginals.

A work unit is counted work that takes about a second on a recent core. No budget is read from the clock, so the same
seed always gives the same result. Memory is measured in truth values: each variable of each model takes one byte.

A *sample* is one random model, and a *batch* here is a set of models that are drawn or verified at once. To *recount* a
component is to count it exactly again, without eliminating the variables whose marginals are missing. One *attempt* at
a recount simplifies and counts the component, while protecting some of those variables from elimination.
"""

# ---- Samples from an estimator

# The largest number of survivors that one replicate adds to the pool from which samples are drawn. A replicate's
# survivors share ancestors, so more would make the samples more correlated. Fewer would need more replicates. The
# constant has a second use: when n samples are wanted, the count of an estimator in a sum is estimated anew from
# `n / KEPT_SURVIVORS` replicates, or from `MIN_REPLICATES` if that is more.
KEPT_SURVIVORS = 32
# The minimum size of the pool of survivors, as a multiple of the number of samples to be drawn from it. Survivors have
# unequal weights, so in a smaller pool the heavier ones would be drawn twice.
POOL_FACTOR = 1.5

# ---- The memory and time that samples take

# The size of the largest request for samples that is accepted, in truth values (samples times variables). A larger one
# would take over 2 GB.
MOST_VALUES = 2 * 10**9
# The largest number of models that are drawn or verified in one batch. The time limit and Ctrl-C are checked between
# batches.
LARGEST_BATCH = 2**20
# The memory, in bytes, for verifying one batch of samples, which takes a bit for each literal of the formula in each
# sample. The size of the batch is chosen to fit.
VERIFIED_BYTES = 10**7

# ---- Distinct samples

# The average number of draws per new model above which the sampler blocks the models found so far and plans the formula
# again. A much lower limit would plan too often, and a much higher one would mostly draw repeats.
REPEATED_DRAWS = 20
# The smallest number of models in a batch, when distinct models are wanted. Without a minimum, each of the last few
# missing models would cost a batch of its own.
SMALLEST_BATCH = 64
# The largest number of models in the first batch, when distinct models are wanted. The user may ask for far more models
# than exist, so the batches start small and grow with the number of draws made.
FIRST_BATCH = 4096
# The size, in truth values (models times variables), of the largest batch when distinct models are wanted. This bounds
# the memory taken by draws that may be discarded. A batch still has at least `SMALLEST_BATCH` models.
BATCH_VALUES = 10**8

# ---- Estimated marginals

# The smallest number of models that are drawn for each replicate whose estimate of the count is not 0. Several are
# useful even if the replicate has only one survivor, because the variables in no clause and the exactly counted
# components vary from draw to draw.
FEWEST_SAMPLES = 32
# The largest number of survivors that a replicate keeps, and of models that are drawn for it. Survivors share
# ancestors, so more would cost memory and add little information. The number must fit in 16 bits, because the models in
# which a variable is true are tallied in 16-bit integers.
MOST_SAMPLES = 512
# The limit, in truth values, on the models of all the replicates that are processed together. It bounds their memory.
# Two replicates may be processed together even if they exceed the limit.
VALUES_AT_ONCE = 1 << 26
# The limit, in work units, on the cost of the replicates that are processed together, since all of them are lost if the
# time limit interrupts them. Two replicates may be processed together even if they exceed the limit.
WORK_AT_ONCE = 0.5

# ---- Counting again for the exact marginals of eliminated variables

# The base budget, in work units, for all the attempts to recount one component. Marginals that are not found within the
# budget remain estimates.
RECOUNT_BUDGET = 3.0
# The factor by which a component's recount budget grows with its difficulty. The budget is
# `RECOUNT_BUDGET + RECOUNT_FACTOR * (setup + count)`, where setup is the cost of simplifying the component (see
# `SETUP_COST`), and count is the work that its first count took. A component that was hard to count is harder to count
# again.
RECOUNT_FACTOR = 20
# The share of a component's recount budget that is spent before the missing marginals are estimated by sampling. The
# rest is spent afterwards, so that a run which reaches its time limit while recounting still has estimates.
RECOUNT_BEFORE_ESTIMATES = 0.15
# The base cost, in work units, that each attempt at a recount is charged for simplifying the component.
SETUP_COST = 1e-3
# The work units that are added to `SETUP_COST` for each literal of the component, since simplification reads them all.
SETUP_COST_PER_LITERAL = 2e-6
# The weight of the setup cost in an attempt's first budget, which is
# `ATTEMPT_PER_SETUP * setup + ATTEMPT_PER_COUNT * count`. Here setup is the cost of simplifying the component (see
# `SETUP_COST`), and count is the work that its first count took. With a much smaller weight, most of the time would be
# spent on simplifying and not on counting.
ATTEMPT_PER_SETUP = 5
# The weight of the original count's work in an attempt's first budget, which includes `ATTEMPT_PER_COUNT` times that
# work. A recount is seldom easier than the original count, since it may eliminate fewer variables.
ATTEMPT_PER_COUNT = 2
# The factor by which the budget grows after each failed attempt to recount for a single variable. Every attempt starts
# afresh, so with a small factor the failed attempts would take most of the work.
RETRY_GROWTH = 4
