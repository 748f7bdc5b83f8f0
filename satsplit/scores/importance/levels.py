"""Reads a score as a distance from the event, by the scout's levels, to tell which points hint at another mode."""

import math
from collections.abc import Sequence

import numpy as np

from satsplit.scores.importance import policy
from satsplit.scores.importance.probe import HalfSpaces
from satsplit.splitting.population import Floats, Population


class Levels:
    """From the scout's survivors at each level, with the logarithm of its probability. `log_tail` is the event's."""

    def __init__(self, pools: Sequence[tuple[Population, float]], log_tail: float) -> None:
        self.pools = [pool for pool, _ in pools]
        self.scores = np.array([pool.scores.min() for pool in self.pools])
        # How far the event lies beyond each level, were they all parallel planes.
        distances = np.sqrt(-2 * np.array([log for _, log in pools]))
        self._gaps = math.sqrt(-2 * log_tail) - distances

    def oddness(self, points: Population, known: HalfSpaces) -> Floats:
        """How much nearer the event each point's score says that it is than the known modes do."""
        return known.shortfalls(points.states) - self._gaps[np.searchsorted(self.scores, points.scores, "right") - 1]

    def odd_share(self, known: HalfSpaces) -> float:
        """Of the scout's survivors, at the level where it is largest."""
        return max(float(np.mean(self.oddness(pool, known) > policy.ODD)) for pool in self.pools)
