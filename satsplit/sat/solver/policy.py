"""The tuning numbers of the SAT solver's Python interface. Those of the search itself are in the C++ headers.

A work unit is counted work that takes about a second on a recent core.
"""

# XOR constraints in the Gaussian elimination. The solver visits every row at every step, which costs more than it gains
# beyond about this number.
MOST_XORS = 600
# Conflicts for which the solver follows a decision order that its caller gave. A fixed order is poor on a hard formula,
# so the solver's own heuristic then takes over.
DECISION_ORDER_CONFLICTS = 100
# Work units for the trial draws that tell whether tempering, or Karp and Luby's estimator, suits a formula. They are
# few, since these estimators only pay where a draw is cheap.
TRIAL_DRAWS_BUDGET = 0.02
# Work units more for each literal of the formula, since each draw propagates through all of it.
TRIAL_DRAWS_PER_LITERAL = 4e-6
