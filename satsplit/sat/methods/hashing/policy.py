"""The constants by which hashing chooses the number and the length of its XORs.

A cell is the set of the formula's models that satisfy the random XORs, and its size is its number of models. Long XORs
are dense enough for any formula. Short XORs are easier for the solver, but may add variance.
"""

# ---- The search for the number of XORs

# The tolerance, in XORs, of the bisection for the largest number of XORs that leaves a nonempty cell. Cells are random,
# so a closer bracket would say no more. If the bisection finds m, the search then lists a cell of `m -
# XOR_COUNT_TOLERANCE` XORs, which should have about eight models or more.
XOR_COUNT_TOLERANCE = 3
# The smallest size of a cell from which the count is guessed. A smaller cell is too noisy, so both the search and the
# pilot of long XORs then list another cell, with fewer XORs.
SMALLEST_CELL = 6
# The size at which the search for the number of XORs stops listing a cell. It then tries again with more XORs, which is
# cheaper than listing the rest.
LARGEST_CELL = 48

# ---- Pilots

# The number of models that a pilot's cell should hold. It is near the size of a replicate's cell, so that the pilot
# predicts a replicate's cost.
PILOT_CELL = 24
# The cost to target, in work units, below which long XORs are accepted without trying short ones. A pilot of short XORs
# would not pay for itself.
CHEAP_REPLICATES = 0.5
# The number of cells in the pilot of short XORs. Several are needed, since the spread of their sizes shows the variance
# that short XORs add.
SHORT_XOR_CELLS = 3

# ---- The length of the XORs

# The accepted probability that at least one of a cell's long XORs has the same value in all the models. It sets the
# density of long XORs. The probability is computed for the worst case, in which the models form a cube, and an XOR is
# constant if it includes none of the cube's free variables. Constant XORs add about `MISS_PROBABILITY` to the relative
# variance.
MISS_PROBABILITY = 0.01
# The largest relative variance that short XORs may add to a replicate. The tuner tries the shortest length that is
# predicted to stay within this limit. A little more variance needs a few more replicates, which the solver time saved
# by short XORs can pay for.
MOST_ADDED_VARIANCE = 0.06
# The smallest number of variables in a short XOR. Shorter ones often fail to separate models that are close to each
# other.
SHORTEST_XOR = 4
# The largest length of short XORs that is worth trying, as a share of the mean length of long XORs. XORs above this
# length would save too little time.
WORTH_SHORTENING = 0.6

# ---- Weights

# The largest variance of the sum of all the errors that rounding makes in the log odds. Even a mode that differs from
# the others in every variable then has about e^1.4 times too many or too few copies, which a run's few hundred listed
# models make up for. On most formulas the errors add a third or less to the variance of the estimate.
MOST_ROUNDING_VARIANCE = 2.0
# The most new variables that rounding may add. Each one adds nearly an XOR to every cell.
MOST_ADDED = 600
# The amount by which the logarithm of a lower bound on the weighted count, in copies of typical weight, is lowered to
# give a likely bound on the number of copies. The models' own errors may differ that much from the typical one.
ROUNDING_MARGIN = 2.0
