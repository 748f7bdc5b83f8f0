"""The numbers that the pilots of all front ends share. Variances are relative, and of one replicate."""

# ---- What to aim at

# The fewest replicates that may converge then give about +-10%.
VARIANCE_GOAL = 0.035
# Long replicates get up to this instead, which costs the same in the end and gives an interval sooner.
# Noisier ones are skewed, and averaging them wastes work.
HIGHEST_VARIANCE = 0.15
# An estimator of a small part of the answer may be as noisy as this.
NOISIEST_PART = 0.2
# A stage of walks draws until enough pass. It gives up at this multiple of the draws expected.
DRAWS_MARGIN = 50

# ---- Ladders, tuned by their family trees. Costs are nominal seconds.

# Two show whether the traced variance is too low; more would cost as much as they tell.
PILOT_REPLICATES = 2
# Above this, so few families are left that the traced variance is only a lower bound.
CREDIBLE = 0.1
# By Markov's inequality, an earlier pilot that was so many times higher saw models that the latest missed.
SURPRISE = 100
# The next three act only on very large formulas and long processes.
# After pilots this dear, credible ones would cost as much as the answer, so the last is scaled up...
DEAR_PILOTS = 5.0
# ...unless its traced variance shows that a single family took it over.
ONE_LINEAGE = 0.9
# A replicate that costs more than this is made noisier instead.
LONG_REPLICATE = 0.5
# A stage's variance for each particle is taken to be the first at least. Above the second, its sweeps double.
LEAST_SPREAD, ROUGH = 0.02, 1.0
