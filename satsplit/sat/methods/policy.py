"""Constants of the counting methods that are used by `protocol.py`, by several methods, or by other packages.

Each method's own constants are in its folder. A work unit is counted work that takes about a second on a recent core.
"""

# ---- Comparing estimates

# The assumed bound on |log(pilots' estimate) - log(true count)| for a settled estimator, which is one whose tuning is
# finished. A margin of 0.5 allows a factor of about 1.6 either way. The portfolio uses the margin to recognise an
# estimate that probably misses models, because chance cannot explain how far it is below another method's.
SETTLED_MARGIN = 0.5
# The assumed bound on |log(pilots' estimate) - log(true count)| for an estimator that is still being tuned. Such an
# estimate may still be out by a factor of ten.
UNSETTLED_MARGIN = 2.5
# The safety margin, in standard deviations, on a tempering pilot's estimate. Before that estimate is judged to be small
# beside the whole count, its logarithm is raised by `PILOT_DOUBT * sqrt(v)`, where v is the relative variance of one
# replicate. A noisy pilot is more often too low than too high.
PILOT_DOUBT = 1.5
# The share of the total count below which a term of a sum, or a set of missed models, is negligible. Such a term is far
# smaller than the default error, so its estimator needs no more tuning, and the audit need not pursue it.
NEGLIGIBLE = 0.003
# The factor by which an estimator's expected cost is multiplied when marginals are wanted, because marginals need about
# that many times the replicates of a count. The higher cost makes the portfolio wait longer for the exact methods. The
# planner multiplies its limits on the cost of tempering by the same factor.
MARGINALS_COST_FACTOR = 10

# ---- Solvers

# The smallest share of the clauses that must encode XORs for a solver to run Gaussian elimination on those XORs. Below
# this share, the XORs are most likely gates of a circuit, on which elimination costs more than it gains.
LINEAR_SHARE = 0.8
# The number of draws in a quick first test of a sampler that completes each draw with a SAT solver. Tempering, and the
# audit's estimator for cut sets, make `FEW_DRAWS` draws before any larger test, so that a formula on which nearly every
# draw fails is dismissed cheaply. (On a formula with cut sets, tempering starts with a full-sized trial instead.)
# Tempering also measures the cost of a sweep on at most this many models.
FEW_DRAWS = 8

# ---- Between enumeration and hashing

# Hashing starts only once another method has shown that the count is probably at least `WORTH_HASHING`. With fewer
# models, a cell (the models that satisfy the random XORs) would hold most of them, and hashing would only repeat the
# enumeration. The constant has a second use: until the enumeration of a weighted formula finds a model, it guesses that
# there are `WORTH_HASHING` models.
WORTH_HASHING = 64
# The smallest count that is estimated by hashing. A smaller count is left to enumeration, since hashing's replicates
# together would list about as many models. If the user asks for hashing, the enumeration gives up once it has listed
# this many models.
FEWEST_HASHED = 600

# ---- The survivors that pilots keep for the audit

# The number of survivors that each replicate of a pilot keeps for the audit, on a formula of at most `MANY_VARIABLES`
# variables. The audit looks for sample invariants, which are properties that all the survivors share, and a much
# smaller sample would show many by accident.
AUDIT_SAMPLE = 256
# The number of variables above which a pilot keeps `SMALL_SAMPLE` survivors instead of `AUDIT_SAMPLE`. On so large a
# formula, unpacking the full sample would be most of the audit's work.
MANY_VARIABLES = 4000
# The number of survivors that each replicate of a pilot keeps for the audit if the formula has more than
# `MANY_VARIABLES` variables. The sample is small so that unpacking it stays cheap.
SMALL_SAMPLE = 64
