"""The constants by which the portfolio shares its work among the counting methods.

`methods.py` gives each method its share of the work and its *patience*. The *leader* is the method that has the
cheapest tuned estimator so far, leaving out any whose estimate is below another's by more than their two margins of
error together (`log_margin` in `sat/methods/protocol.py`). The leader's cost is its work so far plus the predicted cost
of its replicates. Any other method is usually dropped once its own work reaches its patience times the leader's cost.
`EXPECTED_EXACT_PATIENCE` and `LONG_REPLICATES` adjust that limit.
"""

# The default minimum length of a time slice, in work units. Shorter slices would be spent mostly on switching methods.
SHORTEST_SLICE = 0.003
# The work units that importing a method and setting it up are taken to cost. A method is loaded only once its share of
# the work comes to that much.
LOADING = 0.005
# The fraction of a phase's largest share from which a method is loaded at the start of the phase.
LOADED_AT_ONCE = 0.5
# The growth rate of time slices. A method that has spent w work units gets a next slice of `SLICE_GROWTH * w`, or of
# the phase's minimum length if that is greater. Slices thus grow geometrically, and a long run makes few switches.
SLICE_GROWTH = 0.2

# The factor that raises a method's share of the work while it expects to have the exact count soon. An exact count is
# worth more than an estimate.
EXPECTED_EXACT_SHARE = 4
# The factor that raises a method's patience while it expects to have the exact count soon, so that it is not dropped
# just before it finishes.
EXPECTED_EXACT_PATIENCE = 10
# The share of a phase below which a method's patience is lowered in proportion. It seldom wins on such a formula.
FULL_PATIENCE_SHARE = 0.3
# The factor that raises the patience of the methods with at least that share while the leader's pilots are unfinished,
# and its predicted cost is above `LONG_REPLICATES`.
DOUBTED_LEADER_PATIENCE = 3
# A method trails if its replicates would cost more than `TRAILING_COST` times another method's way to a result, or if
# its estimate is far below a proved lower bound. Its share is then multiplied by `TRAILING_SHARE`. It is not dropped,
# since larger pilots may do far better.
TRAILING_COST = 20
TRAILING_SHARE = 0.25
# A method that predicts r more work units to the exact count gets `(HORIZON * w / r)**2` times the largest share of
# the phase, if that is above its usual share. Here w is the work of the other methods so far. The longer they have all
# failed, the longer they are likely to go on failing, and so the longer a sure wait is worth.
HORIZON = 10
# The cap on that factor, which leaves the other methods about a quarter of the time in case the prediction is wrong.
LARGEST_SHARE = 10
# The cost of the leader's replicates, in work units, above which the other methods get proportionally less time. A
# higher cost c counts only as `sqrt(LONG_REPLICATES * c)` in the leader's cost. A long run of replicates gives a first
# interval well before it ends, so it should start soon.
LONG_REPLICATES = 3.0

# The factor in a safety margin for noisy pilots, whose estimates are usually too low. When a component's count is one
# term of a sum, the portfolio stops tuning if that term is negligible beside the others. Before that test, it adds
# `DOUBT_PER_VARIANCE * v` to the logarithm of the pilot's estimate, where v is the pilot's relative variance.
DOUBT_PER_VARIANCE = 5
# The factor in a further safety margin, for a pilot whose relative variance exceeds 1. The pilot's survivors then
# descend from about one ancestor, and its estimate may be far too low. Before the portfolio tests whether that estimate
# is negligible in a sum, it adds `COALESCED_DOUBT * -log(p)` to the estimate's logarithm, where p is the probability
# that the pilot estimated.
COALESCED_DOUBT = 0.1

# The amount of work, in work units, after which the log first reports that a method still has no result. The message is
# repeated each time that the method's work doubles.
FIRST_REPORT = 1.0
# The number of literals below which a component's phases of the kind "exact" are logged at the level DEBUG and not
# INFO, because a formula may have very many small components. A component that is the whole formula is always logged at
# INFO.
LOGGED_LITERALS = 1000
