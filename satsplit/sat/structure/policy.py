"""The thresholds by which `shape.py` classifies a formula. The degree of a variable is the number of its clauses."""

# The share of a formula's clauses above which it counts as structured rather than random. The test is applied
# separately to the binary clauses, and to the clauses that have the same variables as another clause. Encodings of
# gates and of cardinality constraints produce many clauses of both kinds.
STRUCTURED_SHARE = 0.1
# The factor in the threshold for a high degree: a variable's degree counts as high only if it is at least
# sqrt(HIGH_DEGREE_FACTOR * number of clauses). The variables of ordinary encodings stay below that threshold.
HIGH_DEGREE_FACTOR = 8
# The smallest ratio of a variable's degree to the median degree at which the degree can count as high. This test is
# needed because in a dense formula every variable has a large degree.
HIGH_DEGREE_RATIO = 4
# The smallest share of all the clauses that a high-degree variable must occur in to be called dominant. Such a variable
# most likely switches between two sub-formulas, whose models form separate modes.
DOMINANT_SHARE = 0.1
