"""Shares the work among a ladder's stages."""

from dataclasses import dataclass

import numpy as np

from satsplit.pilots import policy
from satsplit.splitting.population import Floats


@dataclass(frozen=True, eq=False)
class Profile:
    """A stage of size n adds spread / n to a replicate's relative variance, and n x cost to its work."""

    spreads: Floats
    costs: Floats

    @property
    def unit_work(self) -> float:
        """For a variance of 1, with the sizes at their best. Any other variance takes this divided by it."""
        return float(np.sqrt(self.spreads * self.costs).sum()) ** 2

    def sizes(self, variance: float) -> Floats:
        """The cheapest that give this variance: in proportion to the root of spread over cost."""
        return np.sqrt(self.spreads / self.costs * self.unit_work) / variance


def aim(unit_work: float, long_replicate: float, goal: float = policy.VARIANCE_GOAL) -> float:
    """The variance for one replicate: the goal, or more where that would take over `long_replicate` of work."""
    return min(max(unit_work / long_replicate, goal), goal * policy.HIGHEST_VARIANCE / policy.VARIANCE_GOAL)


def smoothed(values: Floats) -> Floats:
    """One pilot's families merge at a few chance levels; their neighbours are as much at risk."""
    return np.convolve(np.pad(values, 1, "edge"), [0.25, 0.5, 0.25], "valid")
