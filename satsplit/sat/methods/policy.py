"""The numbers that belong to the protocol, or that several methods or other packages read.

Each method's own numbers are in its folder. A work unit is counted work that takes about a second on a recent core.
"""

# ---- Comparing estimates

# A natural logarithm. The estimate of settled pilots is taken to be within this distance of the true count. The
# portfolio distrusts an estimator that is further below another than their margins allow.
SETTLED_MARGIN = 0.5
# A natural logarithm. This margin applies to pilots that are not settled, which may still be out by a factor of ten.
UNSETTLED_MARGIN = 2.5
# Standard deviations. A noisy pilot of tempering is more often too low than too high, so the logarithm of its estimate
# is raised by this many before the models that it counts are judged to be few.
PILOT_DOUBT = 1.5
# A share of the count. A term of a sum that adds less than this is far within the default error, so it needs no tuning.
NEGLIGIBLE = 0.003
# A factor on the cost of an estimator's replicates. Marginals take about this many times the replicates of a count, so
# the exact methods are worth a longer wait.
MARGINALS_COST_FACTOR = 10

# ---- Solvers

# A share of the clauses. If at least this share encodes XORs, a solver runs Gaussian elimination on them. With a
# smaller share they are most likely gates of a circuit, on which elimination costs more than it gains.
LINEAR_SHARE = 0.8
# Draws in the first trial of a sampler that uses a solver. They are few so that a formula on which nearly every draw
# fails is dismissed cheaply.
FEW_DRAWS = 8

# ---- Between enumeration and hashing

# Models. Hashing starts only once another method has shown that there are this many. With fewer, a cell would hold most
# of the models, and so would only repeat the enumeration.
WORTH_HASHING = 64
# Models. Hashing leaves a smaller count to enumeration, since its replicates together would list about as many models.
FEWEST_HASHED = 600

# ---- The survivors that pilots keep for the audit

# Survivors from each replicate of a pilot. The audit looks for sample invariants, which are properties that all the
# survivors share, and a much smaller sample would show many by accident.
AUDIT_SAMPLE = 256
# Variables. On a larger formula, unpacking a full sample would be most of the audit's work.
MANY_VARIABLES = 4000
# Survivors from each replicate on such a formula. The sample is smaller so that unpacking it stays cheap.
SMALL_SAMPLE = 64
