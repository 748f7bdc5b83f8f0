"""The numbers by which the portfolio shares its work. `methods.py` has each method's own shares."""

# Work units. A shorter time slice would be spent mostly on switching between methods.
SHORTEST_SLICE = 0.003
# A share of what a method has spent so far. Its slices grow by this, so a long run makes few switches.
SLICE_GROWTH = 0.2

# A factor on the share of a method that expects the exact count soon, since that is worth more than an estimate.
EXPECTED_EXACT_SHARE = 4
# A factor on the patience of such a method, for the same reason.
EXPECTED_EXACT_PATIENCE = 10
# Work units. Where the leading estimator's replicates cost more than this, the others' patience grows only as the
# square root of that cost, because replicates give a first interval long before they end.
LONG_REPLICATES = 3.0

# Natural logarithms for each unit of a pilot's relative variance. A noisy pilot is usually too low, so its estimate
# must be this much further below the negligible share before its tuning is skipped.
DOUBT_PER_VARIANCE = 5
# A share of the logarithm of a pilot's probability. A pilot whose particles all descend from one ancestor may be too
# low by this much more.
COALESCED_DOUBT = 0.1

# Work units. The log first reports a method that has no result after so much, and again each time that doubles.
FIRST_REPORT = 1.0
# Literals. The short exact phases of a smaller component are logged only at the level DEBUG.
LOGGED_LITERALS = 1000
