"""The budgets and thresholds of simplification.

A work unit is counted work that takes about a second on a recent core.
"""

# ---- Components

# The smallest number of components that a formula must have for its identical tiny components to be grouped, so that
# each group is counted once. With fewer components, counting each one separately costs little.
MANY_COMPONENTS = 32

# ---- The budget of the compiled techniques

# The fixed part of the budget for simplification, in work units. It is shared among the components that are simplified
# together, in proportion to their numbers of literals. With a much smaller budget, the techniques that call the SAT
# solver would prove little. With a much larger one, they would waste time on formulas that they cannot reduce.
SIMPLIFICATION = 0.6
# The work units that each literal of a component adds to its budget for simplification, so that a large formula can
# afford the passes that visit every clause.
SIMPLIFICATION_PER_LITERAL = 1e-6

# ---- Each technique's share of the budget
#
# A share is the most that one run of a technique may spend, as a fraction of the component's whole budget for
# simplification. A technique checks its limit only between operations, so it can overrun its share. The shares add up
# to more than 1, because a run that finishes early leaves the rest to later ones. The shares exist so that a technique
# that makes no progress cannot starve the techniques after it.

# The largest share of the simplification budget that the first Gaussian elimination on XORs may spend. This first run
# has the whole system of XORs to reduce.
FIRST_PARITY_SHARE = 0.1
# The largest share of the simplification budget that each Gaussian elimination after the first may spend. The share is
# small because a system of XORs that was too large for the first run is likely to remain too large.
LATER_PARITY_SHARE = 0.02
# The largest share of the simplification budget for finding the backbone, the literals that are true in every model.
# The share is large because this technique must first find one model, which may be the hardest SAT call of all.
BACKBONE_SHARE = 0.3
# The largest share of the simplification budget for substituting equivalent literals. The value 1 sets no limit beyond
# the budget itself. None is needed, since the technique takes linear time and, once started, always runs to its end.
EQUIVALENCES_SHARE = 1.0
# The largest share of the simplification budget for finding the inputs of the circuit that the formula encodes. That
# search tries up to three orders of the variables, each in about linear time.
INPUTS_SHARE = 0.15
# The largest share of the simplification budget that one run of subsumption may spend. After its first run, subsumption
# looks only at the clauses that have changed.
SUBSUMPTION_SHARE = 0.1
# The largest share of the simplification budget that one run of variable elimination may spend. It is large because
# elimination is the main way to remove the output variables of gates.
ELIMINATION_SHARE = 0.25
# The largest share of the simplification budget that one run of blocked clause elimination may spend. The share is
# small because the technique tests clauses only on their existential literals, and calls no solver.
BLOCKED_SHARE = 0.05
# The largest share of the simplification budget for the first run of vivification, which shortens clauses by unit
# propagation. The shorter clauses may let variable elimination remove more variables afterwards.
FIRST_VIVIFICATION_SHARE = 0.1
# The largest share of the simplification budget for the second run of vivification. It is smaller than the first run's
# share because many of the clauses have been vivified already.
LATER_VIVIFICATION_SHARE = 0.05
# The largest share of the simplification budget for finding the existential variables whose values the projection
# variables determine. A modest share is enough, because one SAT call can show that many variables are not determined.
DEFINABILITY_SHARE = 0.1
# The largest share of the simplification budget for shrinking the independent support. It is fairly large because every
# variable of the support needs a SAT call of its own.
SUPPORT_SHARE = 0.2

# ---- When shorter clauses do harm
#
# More assignments falsify a shorter clause, so shortening the clauses can halve the speed of Gibbs splitting. So if
# simplifying a formula without a projection removes many literals (`SHORTENED_SHARE`) and yet leaves most of the
# variables (`KEPT_SHARE`), the formula is simplified again without the techniques that shorten clauses.

# The share of a formula's literals whose removal as redundant is taken to slow Gibbs moves down. `deep.only_shortens`
# rejects a simplification that removes at least this share, if the largest remaining component still has at least
# `KEPT_SHARE` of the variables.
SHORTENED_SHARE = 0.2
# The threshold for saying that simplification removed few variables: the largest remaining component still has at least
# `KEPT_SHARE` of the formula's variables. `deep.only_shortens` rejects such a result if at least `SHORTENED_SHARE` of
# the literals were also removed as redundant, because the small gain does not make up for the slower Gibbs moves.
KEPT_SHARE = 0.8

# ---- When simplification achieves nothing

# The share of a formula's literals, and of its independent support, that must be left for the counting methods to go on
# with the unsimplified formula. Starting them again would lose more than so small a change can gain.
UNCHANGED_SHARE = 0.9
