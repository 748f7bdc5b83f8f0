"""The estimate that a run falls back on if it ends before its final experiment has a replicate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from satsplit.splitting.experiment import Experiment
from satsplit.splitting.record import Replicate

# A ratio of variances. A few replicates measure a variance no better than this, so closer pilots count as equally good.
NOISIER = 10


@dataclass(frozen=True, eq=False)
class PilotEstimate:
    """A pilot, with its experiment scaled so that it estimates the whole answer."""

    experiment: Experiment
    replicates: list[Replicate]
    # The relative variance of the replicates' mean.
    variance: float = math.inf


def best_pilot(pilots: Sequence[PilotEstimate]) -> PilotEstimate:
    """Return the last pilot that reached the event and is not far noisier than another.

    Later pilots are larger. The one with the least variance would err low, since a skewed sample that happens to have
    no large value looks steady.
    """
    reached = [pilot for pilot in pilots if any(replicate.reached for replicate in pilot.replicates)]
    noisiest = NOISIER * min((pilot.variance for pilot in reached), default=math.inf)
    return [pilot for pilot in reached or pilots if pilot.variance <= noisiest][-1]
