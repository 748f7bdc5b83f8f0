"""The targets and thresholds that the tuners of all the front ends share.

A variance here is that of one replicate's estimate, divided by the square of its mean. The *traced* variance is the one
that a pilot's genealogy shows (see `splitting/ancestry.py`). A work unit is counted work that takes about a second.
"""

# ---- The variance that the final replicates are sized for

# A variance. With it, the 20 replicates that a run needs in any case give the default error of about 10%.
VARIANCE_GOAL = 0.035
# A variance. Expensive replicates are made smaller, up to this variance, which costs the same in the end and gives a
# first interval sooner. Noisier replicates are too skewed, and averaging them wastes work.
HIGHEST_VARIANCE = 0.15
# A variance. An estimator of a small part of a sum may be this noisy, since little of its error reaches the total.
NOISIEST_PART = 0.2
# A multiple of the expected number of draws. A stage of walks draws until enough have passed, but stops at this limit,
# so that a replicate whose particles are stuck still ends.
DRAWS_MARGIN = 50

# ---- The tuning of a ladder

# Replicates in each pilot after the first. Two can show that the traced variance is too low, and more would add little.
PILOT_REPLICATES = 2
# A variance. The tuner is settled once a pilot's is this low. Above it, so few lineages survive that the traced
# variance is only a lower bound.
SETTLED_VARIANCE = 0.1
# A ratio of estimates. By Markov's inequality, a pilot is seldom this many times too high. So if an earlier pilot was
# this much higher than the latest, the latest has probably missed a part of the event, and is not trusted.
MISSED_RATIO = 100
# A stage's variance times its number of particles. No stage is assumed to have less, since one that showed no variance
# in a pilot would otherwise get almost no particles.
LEAST_UNIT_VARIANCE = 0.02
# A stage's variance times its number of particles. From this value up, the stage's chains are taken to mix poorly, and
# the next pilot doubles their sweeps.
POOR_MIXING_VARIANCE = 1.0
# A ratio. From one pilot to the next, a stage of walks grows by at most this factor, so that one noisy variance cannot
# make it enormous.
MOST_WALK_GROWTH = 16

# ---- Limits that only very large formulas and long processes reach

# Work units. Once the pilots have cost this much, one that was large enough to settle the tuner would cost as much as
# the estimate itself. So the tuner settles early, and scales up its last pilot.
EXPENSIVE_PILOTS = 5.0
# A probability that two survivors share an ancestor. From this value up, a single lineage has taken over the pilot,
# which then says too little about the variance for the tuner to settle early on it.
ONE_LINEAGE = 0.9
# Work units. A replicate that would cost more is made smaller, up to `HIGHEST_VARIANCE`.
LONG_REPLICATE = 0.5
