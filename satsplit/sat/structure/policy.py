"""The thresholds by which `shape.py` classifies a formula."""

# A share of the clauses. A formula does not look random if more than this are binary, or if more than this are on the
# same variables as another clause. Encodings of gates and of cardinality constraints make both kinds.
STRUCTURED_SHARE = 0.1
# A plain factor. A high degree is at least the square root of this times the number of clauses, which the variables of
# ordinary encodings stay below.
HIGH_DEGREE_FACTOR = 8
# A multiple of the median degree, which a high degree must reach as well. In a dense formula every degree is large.
HIGH_DEGREE_RATIO = 4
# A share of the clauses. A high-degree variable that is in so many is dominant: it most likely selects between modes.
DOMINANT_SHARE = 0.1
