"""The thresholds by which `shape.py` classifies a formula. The degree of a variable is the number of its clauses."""

# The share of binary clauses, or of clauses on repeated sets of variables, that marks a formula as structured. A
# formula looks random only if at most `STRUCTURED_SHARE` of its clauses are binary, and less than `STRUCTURED_SHARE` of
# them have the same variables as an earlier clause. Encodings of gates and of cardinality constraints produce many
# clauses of both kinds.
STRUCTURED_SHARE = 0.1
# The factor in the threshold for a high degree: a variable's degree counts as high only if it is at least
# sqrt(HIGH_DEGREE_FACTOR * number of clauses). The variables of ordinary encodings stay below that threshold.
HIGH_DEGREE_FACTOR = 8
# A variable's degree counts as high only if it is at least `HIGH_DEGREE_RATIO` times the median degree. This test is
# needed because in a dense formula every variable has a large degree. The audit (`audit/candidates.py`) reuses the
# ratio. For each literal, it counts the clauses that could be satisfied by other literals than in the sampled models,
# if that literal were made true. A literal stands out only if that count is at least `HIGH_DEGREE_RATIO` times the
# median count.
HIGH_DEGREE_RATIO = 4
# A high-degree variable is called dominant if it occurs in at least `DOMINANT_SHARE` of all the clauses. Such a
# variable most likely switches between two sub-formulas, and Markov moves then seldom pass from the models of one to
# the models of the other.
DOMINANT_SHARE = 0.1
