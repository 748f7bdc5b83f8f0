"""The constants by which the portfolio shares its work among the counting methods.

`methods.py` gives each method its share of the work and its *patience*. The *leader* is the method that has the best
tuned estimator so far. Another method is dropped once its own work, as a fraction of the leader's cost, reaches its
patience.
"""

# The default minimum length of a time slice, in work units. Shorter slices would be spent mostly on switching methods.
SHORTEST_SLICE = 0.003
# The length of a method's next time slice, as a fraction of the work that the method has spent so far. Slices thus grow
# geometrically, and a long run makes few switches.
SLICE_GROWTH = 0.2

# The factor that raises a method's share of the work while it expects to have the exact count soon. An exact count is
# worth more than an estimate.
EXPECTED_EXACT_SHARE = 4
# The factor that raises a method's patience while it expects to have the exact count soon, so that it is not dropped
# just before it finishes.
EXPECTED_EXACT_PATIENCE = 10
# The cost of the leader's replicates, in work units, above which the work allowed to the other methods grows only as
# the square root of that cost. Long replicates give a first interval well before they end, so they should start soon.
LONG_REPLICATES = 3.0

# The safety margin that is added to the logarithm of a pilot's estimate, per unit of the pilot's relative variance,
# before the estimate is judged negligible in its sum and tuning stops. A noisy pilot is usually too low.
DOUBT_PER_VARIANCE = 5
# A further safety margin for judging an estimate negligible, as a fraction of -log(p), where p is the probability that
# the pilot estimated. It applies if the pilot's relative variance exceeds 1, since its particles then descend from
# about one ancestor, and its estimate may be far too low.
COALESCED_DOUBT = 0.1

# The work units after which the log first reports that a method still has no result. The report is repeated each time
# that the method's work doubles.
FIRST_REPORT = 1.0
# The number of literals below which a component's short exact phases are logged at the level DEBUG and not INFO. A
# formula may have very many small components.
LOGGED_LITERALS = 1000
