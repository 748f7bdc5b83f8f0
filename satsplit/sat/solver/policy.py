"""The tuning constants of the SAT solver's Python interface. The search's own constants are in the C++ headers.

A work unit is counted work that takes about a second on a recent core.
"""

# The largest number of XOR constraints that the solver propagates by Gaussian elimination. Each round of propagation
# scans the rows of the matrix, so with more XORs the elimination costs more than it gains.
MOST_XORS = 600
# The number of conflicts after which the solver abandons a decision order that its caller gave, and returns to its own
# VSIDS heuristic. A fixed order performs poorly on a hard formula.
DECISION_ORDER_CONFLICTS = 100
# The fixed part of the budget, in work units, for drawing a few trial models by importance sampling. The trial shows
# whether tempering, or Karp and Luby's estimator, suits a formula. The budget is small, because these estimators are
# only worthwhile where drawing a model is cheap.
TRIAL_DRAWS_BUDGET = 0.02
# The work units that each literal of the formula adds to the budget for trial draws of models (`TRIAL_DRAWS_BUDGET`).
# The budget must grow with the formula, because each draw propagates through all of the clauses.
TRIAL_DRAWS_PER_LITERAL = 4e-6
