"""The constants by which guided splitting decides whether to run, and sizes its pilots.

Guided splitting extends partial assignments by branching, and resamples them to keep their number within a limit. A
strategy is one way to choose what to branch on and to steer the resampling. The tuner compares four strategies by their
full pilots. A full pilot has `PILOT_REPLICATES` replicates, unlike the single small replicate that may first measure a
strategy's cost.
"""

# The method refuses a formula that has a clause of more than `LONGEST_CLAUSE` literals. Its unit propagation uses no
# watched literals, so one propagation can take time quadratic in a clause's length, and cannot be interrupted.
LONGEST_CLAUSE = 10_000

# The expected cost, in work units, of finding the exactly-one constraints of a tiny formula. The portfolio needs a
# guess of this cost before it starts the method.
SETUP_COST = 0.005
# The expected cost of finding the exactly-one constraints, in work units per literal, which is added to `SETUP_COST`.
# Finding them takes a unit propagation from every literal.
SETUP_COST_PER_LITERAL = 1e-6

# The number of replicates in a full pilot. The variance is read from the spread of the replicates' estimates, and fewer
# replicates would too often agree by luck.
PILOT_REPLICATES = 6
# The number of particles in a strategy's first full pilot. It is small, so that all four strategies can be tried
# cheaply.
FIRST_PARTICLES = 24
# The largest factor by which the number of particles grows from one pilot of a strategy to the next. At that rate, all
# the earlier pilots together cost less than half as much as the last. Tuning gives the tuned estimator at least
# `1 / PARTICLE_GROWTH` as many particles as its strategy's last pilot had.
PARTICLE_GROWTH = 3
# The number of particles in the single replicate that measures a strategy's cost before its first full pilot. That
# replicate runs only if the cost is hard to predict, as it is for any formula with a projection. It can be small
# because its estimate is not used.
SIZING_PARTICLES = 4
# Tuning is settled once the best strategy has run at least two full pilots, and one replicate has a relative variance
# of at most `CREDIBLE_VARIANCE`. Replicates that agree so closely are unlikely to come from a very skewed distribution.
# After two full pilots, tuning also settles if the particles have reached their memory limit.
CREDIBLE_VARIANCE = 0.08
# The limit that replaces `CREDIBLE_VARIANCE` from the third pilot on, once a pilot costs `COSTLY_PILOT` work units. The
# next would cost as much as the first replicates, which are as large, and whose spread is checked in any case.
CREDIBLE_IF_COSTLY = 0.25
COSTLY_PILOT = 1.0
# The relative variance that a strategy's next pilot aims at, if that needs less than `PARTICLE_GROWTH`. It is enough
# below `CREDIBLE_VARIANCE` for that pilot to be the last.
PILOT_VARIANCE = 0.04

# The ratio of the pilot work that each losing strategy gets to the work that the best strategy gets, while the best has
# a relative variance above 1. The share is large because so noisy a pilot says little about which strategy is really
# best.
SHARE_WHILE_UNCERTAIN = 0.5
# The ratio of the pilot work that each losing strategy gets to the work that the best strategy gets, once the best has
# a relative variance of at most 1. The losing strategies keep running in case they do better with more particles.
SHARE_ONCE_BEATEN = 0.15

# The smallest number of particles that tuning chooses when marginals are wanted. A count may need fewer, but the final
# particles are the only samples from which marginals can be estimated.
FEWEST_FOR_MARGINALS = 128
