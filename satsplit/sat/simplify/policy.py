"""TODO: policy numbers."""

# ---- The heats, in the order in which a component meets them

# With more components than this, tiny ones with the same models are counted once.
MANY_COMPONENTS = 32
# For all the components together. Each gets a part in proportion to its literals.
SIMPLIFICATION, SIMPLIFICATION_PER_LITERAL = 0.6, 1e-6
# Clauses stay long if it would cut the first share of the literals, yet keep the second share of the variables.
SHORTENED_SHARE, KEPT_SHARE = 0.2, 0.8
