"""The estimate that a run falls back on if it ends before its final experiment has a replicate.

A pilot is run to tune an experiment, but it also estimates the answer. When a limit comes early, that rough value is
more use than none, so it is reported, with the status `unreliable` and no interval.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from satsplit.splitting.experiment import Experiment
    from satsplit.splitting.record import Replicate


# The largest ratio of a pilot's variance to the smallest pilot variance at which the pilot may still be reported. A few
# replicates measure a variance only to within about this factor, so closer pilots count as equally good.
VARIANCE_TOLERANCE = 10


@dataclass(frozen=True, eq=False)
class PilotEstimate:
    """The replicates of a pilot, with its experiment scaled so that they estimate the whole answer."""

    experiment: Experiment
    replicates: list[Replicate]
    # The relative variance of the replicates' mean.
    variance: float = math.inf


def best_pilot(pilots: Sequence[PilotEstimate]) -> PilotEstimate:
    """Choose the pilot whose estimate to report.

    The candidates are the pilots that reached the event, and the last one whose variance is within a factor of
    `VARIANCE_TOLERANCE` of their smallest is chosen. If no pilot reached the event, the last pilot is chosen.

    The last is preferred because later pilots are larger. Choosing the least variance instead would favour estimates
    that are too low, since a skewed sample that happens to have no large value has both a low mean and a low variance.
    """
    reached = [pilot for pilot in pilots if any(replicate.reached for replicate in pilot.replicates)]
    noisiest = VARIANCE_TOLERANCE * min((pilot.variance for pilot in reached), default=math.inf)
    return [pilot for pilot in reached or pilots if pilot.variance <= noisiest][-1]
