"""The sequential stopping rule, which decides when a run has enough replicates.

The rule tests the replicates only at certain sample sizes, which sequential analysis calls looks. Each look fixes the
sample size of the next one, so all the replicates up to the next look are known to be needed, and can run in parallel.
A look at size n always tests the replicates numbered 0 to n - 1, so the number of workers has no effect on where the
run stops.

Counts, probabilities, quantiles and marginals all stop by this rule, and each supplies its own test of precision.
`splitting/intervals.py` widens the intervals to allow for the repeated looks.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from satsplit.splitting.intervals import MIN_REPLICATES

# The number of replicates after which the run gives up if none has reached the event. More replicates of the same
# experiment would be unlikely to give an interval.
GIVE_UP_AFTER = 2 * MIN_REPLICATES
# The share of the replicates still needed that are run before the next test of precision (a look). With n replicates
# done and about N needed in all, the next look comes after `STEP_SHARE * (N - n)` more, within the limits that
# `StoppingRule.update` applies. N is a noisy estimate, so running all N - n at once would often overshoot.
STEP_SHARE = 1 / 2
# The smallest gap between two looks, as a share of the replicates so far: a look at n replicates is followed by at
# least `SMALLEST_STEP * n` more before the next. Each look reads all the replicates, so with much smaller gaps a long
# run would spend its time on looks.
SMALLEST_STEP = 1 / 32


@dataclass(frozen=True)
class Precision:
    """The result of a test of precision on the replicates so far."""

    # Whether any replicate has reached the event, so that the estimate is above 0.
    reached: bool
    # Whether the interval can be trusted, and is as narrow as the user asked.
    sufficient: bool
    # An estimate of how many replicates in all would make the interval that narrow. It may be infinite.
    needed: float


class StoppingRule:
    """The schedule of looks for one sequence of replicates, and the decision to stop.

    If the user has fixed the number of `replicates`, the rule stops at that number and tests nothing.
    """

    def __init__(self, replicates: int | None) -> None:
        self._is_fixed = replicates is not None
        # The number of replicates at which the rule will next decide.
        self.next_look = replicates or MIN_REPLICATES
        # Whether to stop. This becomes true when the replicates are precise enough, when the user's fixed number is
        # reached, or when at least `GIVE_UP_AFTER` replicates have finished and none has reached the event.
        self.done = False

    def update(self, count: int, test: Callable[[], Precision]) -> None:
        """Note that `count` replicates are finished. If a look is due, call `test`, and stop or set the next look."""
        if count < self.next_look:
            return
        if self._is_fixed:
            self.done = True
            return
        precision = test()
        self.done = precision.sufficient or (count >= GIVE_UP_AFTER and not precision.reached)
        if not self.done:
            # Schedule the next look, after `step` more replicates. `step` is `STEP_SHARE` of those that still seem to
            # be needed, but at least `max(SMALLEST_STEP * count, 2)` and at most `count`. It is then rounded up to an
            # even number, so that two workers can share the replicates equally.
            step = min(max(STEP_SHARE * (precision.needed - count), SMALLEST_STEP * count, 2), count)
            self.next_look = count + 2 * math.ceil(step / 2)
