"""TODO: policy numbers."""

# ---- Judging the rivals

# With a tree decomposition this narrow, search is `hopeful`: it will most likely soon have the exact count.
NARROW = 24
# How far the logarithm of an offer's estimate may be from the truth, if it is settled and if not.
SETTLED_MARGIN, UNSETTLED_MARGIN = 0.5, 2.5

# ---- The shape of a formula

# Where this share of the clauses spell XORs, solvers get them as XORs, as they do those of XOR lines.
LINEAR_SHARE = 0.8

# ---- The audit

# It reads the habits of so many survivors, and tests so many habits for a mode.
AUDIT_SAMPLE, MOST_INVARIANTS = 256, 48
# With more variables than this it reads fewer survivors, or unpacking them would be most of its work.
MANY_VARIABLES, SMALL_SAMPLE = 4000, 64
# A part with a smaller share of the count needs no tuned estimator.
NEGLIGIBLE = 0.003

# ---- Cut sets

# The draws of a first pilot of Karp and Luby's estimator.
KARP_LUBY_PILOT = 256
# The variance that one draw is taken to have at least, in units of the ceiling over the count.
PROVING_SPREAD = 0.15

# ---- Other starts

# The logarithm of such an estimator's pilots may be so many standard deviations too low.
PILOT_DOUBT = 1.5

# ---- Gibbs splitting

# A scout's chains have so many sweeps, and each of its steps aims to be passed at so many of a chain's looks.
ADAPTIVE_PILOT_SWEEPS, ADAPTIVE_PILOT_HITS = 8, 2.0

# ---- Splitting on a circuit's inputs

# With a smaller share of gates among the variables, single flips do the same for less.
LEAST_GATES = 0.3
# The first level is the highest that so many of so many draws from the law reach.
FIRST_HITS, FIRST_DRAWS = 12, 4096
# Moves that redraw many inputs are often refused, so a sweep has at least this many.
LEAST_MOVES = 32
# A scout's steps aim at this logarithm of the pass rate, and its moves at an acceptance between these.
GATES_LOG_PASS, LOW_ACCEPTANCE, HIGH_ACCEPTANCE = -2.5, 0.25, 0.5

# ---- Tempering

# It gives up if so few draws find no model.
FEW_DRAWS = 8
# The particles of a scout, and of a trial. A trial whose weights are too uneven has another with so many times more.
TEMPERING_PARTICLES, LARGER_TRIAL = 48, 6
# The weights of a trial's draws must be worth so many even ones.
LEAST_EFFECTIVE = 3
# It starts at the highest of these levels at which models are common...
LATER_STARTS = (0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.7, 1.0)
# ...which is that they have this probability.
COMMON_MODELS = 0.05
# If they are rare even at level 0, it tries these.
EARLIER_STARTS = (-0.25, -0.5, -1.0, -1.5, -2.0, -3.0)
# Beside cut sets, uneven first draws are fitted in rounds of so many draws...
FITTING_DRAWS = (64, 2048, 2048, 2048, 2048, 256)
# ...for at most so many seconds.
FITTING = 0.5
# The fitting ends once the logarithms of their weights have less than this variance.
EVEN_ENOUGH = 1.5
# There is none with more inputs than this, which so few draws could not tell apart.
MOST_FITTED = 800
# A step aims at this relative variance of the weights.
STEP_VARIANCE = 0.15
# It is at most this share of the way...
LONGEST_STEP = 0.1
# ...and changes no log odds by more than this.
LOG_ODDS_STEP = 2.5
# A region that no survivor reached is taken to hold so many families' share.
UNSEEN_LINEAGES = 2

# ---- Guided splitting

# It has no family tree, so its variance comes from the spread of six replicates, which start small and triple.
GUIDED_REPLICATES, GUIDED_PARTICLES, GUIDED_GROWTH = 6, 24, 3
# Replicates that agree this well can be believed, if those of the round before did not contradict them.
GUIDED_CREDIBLE = 0.08
# One replicate of this size tells what a strategy's first pilot will cost, where the formula's size does not.
SIZING_PARTICLES = 4
# The share of the best strategy's work that each other gets, while the best has a variance above 1 and after that.
OPEN_SHARE, BEATEN_SHARE = 0.5, 0.15

# ---- Listing

# Models come so many times quicker as it goes on, since the solver has learnt and the first was the hardest to find.
SPEEDING_UP = 2
# The further it is past so many, the less likely it is to end. With weights, no hashing can tell how many there are.
PROMISING_MODELS, PROMISING_WEIGHTED = 50_000, 3000

# ---- Hashing

# It starts once so many models are known, and leaves fewer than the second number to a listing.
WORTH_HASHING, FEWEST_HASHED = 64, 600
# XORs are so long that one of them misses a cube of models with about this chance, which it adds to the variance.
MISSING_XOR = 0.01
# The bisection for the depth ends at this gap. A cell tells the count well enough if its size is between the next two.
SOUNDED_BITS, SMALLEST_CELL, LARGEST_CELL = 3, 6, 48
PILOT_CELL = 24
# Dearer than this, it tries so many cells of shorter XORs, which may add so much to the variance.
CHEAP_HASHING, SHORT_CELLS, SHORTENING_VARIANCE = 0.5, 3, 0.06
# Those have at least so many variables, and at most this share of the long ones'.
SHORTEST_XOR, WORTH_SHORTENING = 4, 0.6

# ---- Marginals

# They take about so many times the replicates of a count, so exact methods are worth a longer wait.
MARGINALS_COST_FACTOR = 10
# Guided splitting has at least so many particles: it may need few for a count, but they are its only samples.
GUIDED_FOR_MARGINALS = 128
