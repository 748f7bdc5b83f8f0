"""The test for *promising misses*: points outside the event whose scores hint at a mode that is not yet known.

The adaptive pilot measured the probability of each of its levels. If the levels were parallel planes, those
probabilities would say how far the event lies beyond each level. So a point's score gives one estimate of its distance
from the event, and its position relative to the known modes gives another. If the estimate from the score is the
smaller by more than `PROMISING_DISCREPANCY`, the point is probably close to some other mode.
"""

import math
from collections.abc import Sequence

import numpy as np

from satsplit.scores.importance import policy
from satsplit.scores.importance.regions import HalfSpaces
from satsplit.splitting.population import Floats, Population


class LevelDistances:
    """The adaptive pilot's levels, each with the distance by which the event is taken to lie beyond it."""

    def __init__(self, pools: Sequence[tuple[Population, float]], log_tail: float) -> None:
        """Take the survivors and the log probability of each level from `pools`. `log_tail` is that of the event."""
        self.pools = [pool for pool, _ in pools]
        # The lowest score among each level's survivors.
        self.scores = np.array([pool.scores.min() for pool in self.pools])
        self._distances_to_event = math.sqrt(-2 * log_tail) - np.sqrt(-2 * np.array([log for _, log in pools]))

    def discrepancies(self, points: Population, known: HalfSpaces) -> Floats:
        """Return each point's distance from the `known` half-spaces, minus the distance to the event by its score.

        The distance by score is the event's estimated distance beyond the highest of the adaptive pilot's levels that
        the point reaches. A large result hints that the point lies near a mode that is not yet known.
        """
        levels = np.searchsorted(self.scores, points.scores, "right") - 1
        return known.distances(points.states) - self._distances_to_event[levels]

    def promising_share(self, known: HalfSpaces) -> float:
        """Return the largest share of any level's survivors whose scores hint at an unknown mode."""
        return max(
            float(np.mean(self.discrepancies(pool, known) > policy.PROMISING_DISCREPANCY)) for pool in self.pools
        )
