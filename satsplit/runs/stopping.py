"""The sequential stopping rule, which decides when a run has enough replicates.

The rule tests the replicates only at certain sample sizes, which sequential analysis calls looks. It fixes each look in
advance, so all the replicates up to that look can run at once and none is wasted. It always sees the first n replicates
by number, so the workers have no effect on where it stops.

Counts, probabilities, quantiles and marginals all stop by this rule. They differ only in the test of precision that
they give it. `splitting/intervals.py` widens the intervals to allow for the repeated looks.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from satsplit.splitting.intervals import MIN_REPLICATES

# Replicates. If none of this many has reached the event, more of the same experiment are unlikely to give an interval.
GIVE_UP_AFTER = 2 * MIN_REPLICATES
# A share of the replicates that still seem to be needed, which are run before the next look. That number is a noisy
# estimate, so going all the way would often overshoot.
STEP_SHARE = 1 / 2
# A share of the replicates so far, which is the least step between looks. Each look reads all the replicates, so much
# smaller steps would make a long run spend its time on looks.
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
        # Whether no more replicates should be run, either because they are enough or because the rule has given up.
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
            # The replicates at most double between looks. The step is even, so that two workers end it together.
            step = min(max(STEP_SHARE * (precision.needed - count), SMALLEST_STEP * count, 2), count)
            self.next_look = count + 2 * math.ceil(step / 2)
