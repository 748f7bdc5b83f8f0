"""The tuning constants of the SAT solver's Python interface. The C++ headers hold the solver's other constants.

A work unit is counted work that takes about a second on a recent core.
"""

# The largest number of XOR constraints that the solver propagates by Gaussian elimination. Each round of propagation
# scans the rows of the matrix, so with more XORs the elimination costs more than it gains. Above `MOST_XORS`, `Oracle`
# first leaves out the XORs of three variables, and then gives up the elimination if more than `MOST_XORS` still remain.
MOST_XORS = 600
# The number of conflicts for which the solver follows a fixed order of decisions that its caller gave, as the search
# for cut sets does. After that, the solver returns to its own VSIDS heuristic, because a fixed order performs poorly on
# a hard formula.
DECISION_ORDER_CONFLICTS = 100
# The fixed part, in work units, of the budget for drawing a few models to see whether an estimator that samples with
# the solver (`methods/tempering` or `methods/karp_luby`) suits a formula. This trial budget is
# `TRIAL_DRAWS_BUDGET + TRIAL_DRAWS_PER_LITERAL * literals` in all. It is small, because these estimators are only
# worthwhile where drawing a model is cheap. `methods/tempering` also uses `TRIAL_DRAWS_BUDGET` alone, to limit the
# draws and the one sweep from which it predicts the cost of its pilot. `audit/cut_sets.py` also gives its first search
# for cut sets a share of the trial budget.
TRIAL_DRAWS_BUDGET = 0.02
# The work units that each literal of the formula adds to the trial budget, which pays for drawing a few models to see
# whether an estimator suits the formula. The budget must grow with the formula, because each draw propagates through
# all of the clauses.
TRIAL_DRAWS_PER_LITERAL = 4e-6
