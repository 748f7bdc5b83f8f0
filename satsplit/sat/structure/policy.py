"""The thresholds by which `shape.py` classifies a formula. The degree of a variable is the number of its clauses."""

# A share of the clauses. A formula does not look random if more than this are binary, or if more than this are on the
# same variables as another clause. Encodings of gates and of cardinality constraints make both kinds.
STRUCTURED_SHARE = 0.1
# A plain factor. A degree counts as high only from sqrt(HIGH_DEGREE_FACTOR * clauses) up. The variables of ordinary
# encodings stay below that.
HIGH_DEGREE_FACTOR = 8
# A multiple of the median degree, which a high degree must reach as well. In a dense formula every degree is large.
HIGH_DEGREE_RATIO = 4
# A share of the clauses. A high-degree variable that is in this share of them is called dominant. It most likely
# selects between modes.
DOMINANT_SHARE = 0.1
