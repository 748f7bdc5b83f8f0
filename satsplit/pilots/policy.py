"""The targets and thresholds that the tuners of all the front ends share.

A variance here is that of one replicate's estimate, divided by the square of its mean. The *traced* variance is the
estimate of it that comes from a pilot's genealogy (see `splitting/ancestry.py`). A tuner *settles* when it accepts its
current estimator and runs no more pilots. A work unit is a number of counted operations that takes about a second.
"""

# ---- The variance that the final replicates are sized for

# The relative variance that tuners aim at for one replicate. At this variance, 20 replicates reach the default relative
# error of 10%, and a run needs at least 20 replicates to converge in any case (`intervals.MIN_REPLICATES`).
VARIANCE_GOAL = 0.035
# The highest relative variance that a tuner accepts when it shrinks a replicate, either because the replicate is
# expensive or to fit the user's limit on calls. More and smaller replicates cost the same in total, and give a first
# interval sooner. But above this variance their estimates are so skewed that averaging them wastes work. For a task
# with its own variance goal, `profile.replicate_variance` scales this limit in proportion to that goal.
HIGHEST_VARIANCE = 0.15
# The highest relative variance that a tuner accepts for an estimator that supplies only a small part of a sum. Such an
# estimator may be noisy, since little of its error carries over to the total.
NOISIEST_PART = 0.2
# The factor by which a stage may exceed its expected number of draws under the rule "walks" (Walter's increasing random
# walks). A stage with n walks and an expected pass rate p needs about n / p draws, and may make about
# `DRAWS_MARGIN * n / p`. Such a stage draws until all its walks have reached its goal, so without a limit it might
# never end.
DRAWS_MARGIN = 50

# ---- The tuning of a ladder

# The number of replicates in each pilot that runs a ladder, except for a `LadderTuner`'s first pilot, which has one.
# Two replicates that disagree can reveal that the traced variance is too low, and more replicates would add little.
PILOT_REPLICATES = 2
# The relative variance of a pilot's replicate at or below which the tuner settles. At a higher variance, the survivors
# descend from so few ancestors that the traced variance is only a lower bound. If the estimator supplies only a part of
# a sum, just the fraction of its variance that carries over to the sum is compared with this limit.
SETTLED_VARIANCE = 0.1
# The factor by which an earlier pilot's estimate must exceed the latest pilot's for the tuner to distrust the latest,
# and take its relative variance to be at least 1. By Markov's inequality an unbiased estimate is seldom too high by
# such a factor, so the latest pilot has probably missed a part of the event.
MISSED_RATIO = 100
# The smallest unit variance (a stage's variance times its number of particles) that the tuner assumes for any stage.
# Without this minimum, a stage that showed no variance in a pilot would get almost no particles.
LEAST_UNIT_VARIANCE = 0.02
# The unit variance (a stage's variance times its number of particles) at or above which a stage's Markov chains are
# taken to mix poorly. The next pilot may then double that stage's sweeps.
POOR_MIXING_VARIANCE = 1.0
# The largest factor by which a stage's size may grow in one resizing, if the stage is crossed by increasing random
# walks or by any other rule but "chains". The limit keeps one noisy estimate of the variance from making the stage
# enormous.
MOST_WALK_GROWTH = 16

# ---- Limits that only very large formulas and long processes reach

# The total cost of the pilots, in work units, above which the tuner may settle although its last pilot's variance is
# still above `SETTLED_VARIANCE`. The final replicates are then sized from that noisy pilot, because a pilot large
# enough to reach `SETTLED_VARIANCE` would cost as much as the final estimate.
EXPENSIVE_PILOTS = 5.0
# The coalescence (the probability that two survivors share an ancestor) at or above which the tuner may not settle on a
# noisy pilot, even when the pilots have cost more than `EXPENSIVE_PILOTS`. Nearly all the pilot's survivors then
# descend from one particle, so the pilot says too little about the variance.
ONE_LINEAGE = 0.9
# The cost of one replicate, in work units, above which the tuner gives it fewer particles. The replicate shrinks until
# it meets this cost or its variance reaches `HIGHEST_VARIANCE`.
LONG_REPLICATE = 0.5
