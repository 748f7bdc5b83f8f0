"""The estimate that a run falls back on if it ends before its final experiment has a replicate.

A pilot is run to tune an experiment, but it also estimates the answer. When a limit comes early, that rough value is
more use than none, so it is reported, with the status `unreliable` and no interval. `estimate.py` also falls back on a
pilot if the planner chose no experiment, or if `max_calls` ended the run before any final replicate had reached the
event.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from satsplit.structs import struct

if TYPE_CHECKING:
    from satsplit.splitting.experiment import Experiment
    from satsplit.splitting.record import Replicate


# A pilot's estimate may be reported only if its relative variance is at most `VARIANCE_TOLERANCE` times the smallest
# among the pilots. A few replicates measure a variance only to within about this factor, so pilots that differ by less
# count as equally good.
VARIANCE_TOLERANCE = 10


@struct
class PilotEstimate:
    """The replicates of one pilot, which can stand in for the final estimate.

    The answer may be a product, such as that of the counts of a formula's components, of which the pilot estimated only
    one factor. The other factors are then included in `experiment.log_scale`, so that the scaled replicates estimate
    the whole answer.
    """

    experiment: Experiment
    replicates: list[Replicate]
    # The relative variance of the replicates' mean.
    variance: float = math.inf


def best_pilot(pilots: Sequence[PilotEstimate]) -> PilotEstimate:
    """Choose the pilot whose estimate to report.

    Among the pilots that reached the event, choose the last one whose variance is at most `VARIANCE_TOLERANCE` times
    the smallest. If no pilot reached the event, the last pilot is chosen.

    The last is preferred because later pilots are larger. Choosing the least variance instead would favour estimates
    that are too low, since a skewed sample that happens to have no large value has both a low mean and a low variance.
    """
    reached = [pilot for pilot in pilots if any(replicate.reached for replicate in pilot.replicates)]
    noisiest = VARIANCE_TOLERANCE * min((pilot.variance for pilot in reached), default=math.inf)
    return [pilot for pilot in reached or pilots if pilot.variance <= noisiest][-1]
