"""TODO: policy numbers."""

# ---- Samples from an estimator

# A replicate's survivors are relatives, so few are taken from each, and the pool is larger than the sample.
KEPT_SURVIVORS, POOL_FACTOR = 32, 1.5
# Distinct samples come from one plan until it has drawn so many for each new one. Then those found are blocked.
REPEATED_DRAWS = 20

# ---- Marginals

# A replicate gives as many samples as it has survivors, between these.
FEWEST_SAMPLES, MOST_SAMPLES = 32, 512
# Eliminated variables get exact marginals if that takes at most the first number of seconds, and the second for each
# that the count took. A group of them is halved if its search takes the third times its simplification.
RECOUNT, RECOUNT_FACTOR, GROUP_RECOUNT = 3.0, 20, 5
# After this share of that, they are estimated before it goes on.
FIRST_RECOUNT = 0.15
