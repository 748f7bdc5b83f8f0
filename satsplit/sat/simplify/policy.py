"""The budgets and thresholds of simplification.

A work unit is counted work that takes about a second on a recent core.
"""

# ---- Components

# Components. In a formula with more than this, tiny components with the same truth table are grouped and counted once.
# With fewer, counting each one separately costs little.
MANY_COMPONENTS = 32

# ---- The budget of the compiled techniques

# Work units for all the components together, which share them in proportion to their literals. With much less, the
# techniques that call the solver would prove little. With much more, they would delay formulas that they cannot reduce.
SIMPLIFICATION = 0.6
# Work units more for each literal, so that a large formula can afford the passes that visit every clause.
SIMPLIFICATION_PER_LITERAL = 1e-6

# ---- Each technique's share of the budget
#
# A share is the most that one run of a technique may spend, as a fraction of the whole budget. The shares add up to
# more than 1, because a run that finishes early leaves the rest to later ones. Each is capped so that a technique that
# gets nowhere cannot starve those after it.

# The share of the budget for the first Gaussian elimination, which has the whole system of XORs to reduce.
FIRST_PARITY_SHARE = 0.1
# The share of the budget for each later Gaussian elimination. It is small because a system of XORs that was too large
# for the first is likely to remain so.
LATER_PARITY_SHARE = 0.02
# The share of the budget for the backbone. It is large because this step must find a first model, which may be the
# hardest call.
BACKBONE_SHARE = 0.3
# The share of the budget for equivalent literals. It sets no limit, since the technique takes linear time and never
# stops early.
EQUIVALENCES_SHARE = 1.0
# The share of the budget for finding a circuit's inputs, which takes up to three passes over the clauses.
INPUTS_SHARE = 0.15
# The share of the budget for subsumption, which after its first run looks only at the clauses that have changed.
SUBSUMPTION_SHARE = 0.1
# The share of the budget for variable elimination. It is large because this is the main way to remove the variables of
# gates.
ELIMINATION_SHARE = 0.25
# The share of the budget for blocked clause elimination. It is small because only existential variables are tried, with
# no solver.
BLOCKED_SHARE = 0.05
# The share of the budget for the first vivification, whose shorter clauses may let the next round eliminate more
# variables.
FIRST_VIVIFICATION_SHARE = 0.1
# The share of the budget for the second vivification. It is smaller because many of the clauses have been vivified
# already.
LATER_VIVIFICATION_SHARE = 0.05
# The share of the budget for proving existential variables defined, where one model can rule out many candidates.
DEFINABILITY_SHARE = 0.1
# The share of the budget for shrinking the independent support. It is larger because every candidate needs its own
# solver call.
SUPPORT_SHARE = 0.2

# ---- When shorter clauses do harm
#
# More assignments falsify a shorter clause, which can halve the speed of Gibbs splitting. So a formula keeps its long
# clauses if simplification reaches both of these thresholds.

# A share of the literals. Removing at least this many of them as redundant is enough to slow Gibbs moves down.
SHORTENED_SHARE = 0.2
# A share of the variables. If the largest component still has this many, too few were removed to make up for slower
# Gibbs moves.
KEPT_SHARE = 0.8
