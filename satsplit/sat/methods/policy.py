"""Constants of the counting methods that are used by `protocol.py`, by several methods, or by other packages.

Each method's own constants are in its folder. A work unit is counted work that takes about a second on a recent core.
"""

# ---- Comparing estimates

# The assumed largest error in the natural logarithm of the pilots' estimate, once the tuner is settled. The portfolio
# distrusts an estimator whose estimate is below another's by more than the sum of their two margins.
SETTLED_MARGIN = 0.5
# The assumed largest error in the natural logarithm of the pilots' estimate, while the tuner is not yet settled. Such
# an estimate may still be out by a factor of ten.
UNSETTLED_MARGIN = 2.5
# The number of standard deviations that are added to the logarithm of a tempering pilot's estimate, before judging
# whether that estimate is small beside the whole count. A noisy pilot is more often too low than too high.
PILOT_DOUBT = 1.5
# The share of the total count below which one term of a sum of counts is negligible. Such a term is far smaller than
# the default error, so its estimator needs no tuning.
NEGLIGIBLE = 0.003
# The factor by which an estimator's expected cost is multiplied when marginals are wanted. Marginals take about this
# many times as many replicates as a count, so the exact methods are worth a longer wait.
MARGINALS_COST_FACTOR = 10

# ---- Solvers

# The smallest share of the clauses that must encode XORs for a solver to run Gaussian elimination on those XORs. Below
# this share, the XORs are most likely gates of a circuit, on which elimination costs more than it gains.
LINEAR_SHARE = 0.8
# The number of draws in the first trial of an importance sampler that completes each draw with a SAT solver. The number
# is small, so that a formula on which nearly every draw fails is dismissed cheaply.
FEW_DRAWS = 8

# ---- Between enumeration and hashing

# The number of models that another method must have shown to be likely before hashing starts. With fewer, a cell (the
# models that satisfy the random XORs) would hold most of the models, and hashing would only repeat the enumeration.
WORTH_HASHING = 64
# The smallest count that is estimated by hashing. A smaller count is left to enumeration, since hashing's replicates
# together would list about as many models.
FEWEST_HASHED = 600

# ---- The survivors that pilots keep for the audit

# The number of survivors that each replicate of a pilot keeps for the audit. The audit looks for sample invariants,
# which are properties that all the survivors share, and a much smaller sample would show many by accident.
AUDIT_SAMPLE = 256
# The number of variables above which a pilot keeps `SMALL_SAMPLE` survivors instead of `AUDIT_SAMPLE`. On so large a
# formula, unpacking the full sample would be most of the audit's work.
MANY_VARIABLES = 4000
# The number of survivors that each replicate of a pilot keeps for the audit if the formula has more than
# `MANY_VARIABLES` variables. The sample is small so that unpacking it stays cheap.
SMALL_SAMPLE = 64
