"""The numbers by which guided splitting decides whether to run, and sizes its pilots."""

# Literals. A formula with a longer clause is refused. Propagation keeps no watches, so one pass can take the square of
# a clause's length, and it cannot be interrupted.
LONGEST_CLAUSE = 10_000

# Work units that finding the exactly-one groups is expected to take on a tiny formula. The portfolio needs a guess
# beforehand.
SETUP_COST = 0.005
# Work units more for each literal, since the search for groups probes every literal.
SETUP_COST_PER_LITERAL = 1e-6

# Replicates in each pilot. The method traces no genealogy level by level, so the variance has to be read from their
# spread, and fewer would too often agree by luck.
PILOT_REPLICATES = 6
# Particles in a strategy's first full pilot. They are few, so that all four strategies can be tried cheaply.
FIRST_PARTICLES = 24
# A factor on the particles from one pilot of a strategy to the next. The earlier pilots then cost half of the last.
PARTICLE_GROWTH = 3
# Particles in a single replicate that measures what a strategy's first full pilot will cost, where the formula's size
# does not tell. They are few because its estimate is not used.
SIZING_PARTICLES = 4
# A relative variance of one replicate. Tuning is settled below it, since the replicates then agree too well for their
# spread to hide much skew.
CREDIBLE_VARIANCE = 0.08

# A share of the best strategy's work, which each other strategy gets while the best has a relative variance above 1.
# It is large because so noisy a pilot says little about which is really best.
SHARE_WHILE_UNCERTAIN = 0.5
# A share of the best strategy's work, which each other gets after that, in case it does better with more particles.
SHARE_ONCE_BEATEN = 0.15

# Particles. A job for marginals gets at least this many. A count may need few, but they are the only samples.
FEWEST_FOR_MARGINALS = 128
