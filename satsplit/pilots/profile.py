"""Divides the work of a replicate among the stages of a ladder.

Each stage adds a variance that is inversely proportional to its size, and a cost that is proportional to its size. The
cheapest way to reach a given total variance is then Neyman's allocation from stratified sampling, which makes each size
proportional to the square root of the stage's variance over its cost.
"""

from dataclasses import dataclass

import numpy as np

from satsplit.pilots import policy
from satsplit.splitting.population import Floats


@dataclass(frozen=True, eq=False)
class Profile:
    """The variance and the cost of each stage at a size of 1.

    At size n, stage i adds `unit_variances[i] / n` to a replicate's relative variance, and `n * costs[i]` to its cost.
    """

    unit_variances: Floats
    costs: Floats

    @property
    def variance_times_cost(self) -> float:
        """A replicate's relative variance times its cost, under the best allocation. It is the same at any scale."""
        return float(np.sqrt(self.unit_variances * self.costs).sum()) ** 2

    def sizes(self, variance: float) -> Floats:
        """Return the sizes of the stages that give a replicate this relative variance at the least cost."""
        return np.sqrt(self.unit_variances / self.costs * self.variance_times_cost) / variance


def replicate_variance(variance_times_cost: float, long_replicate: float, goal: float = policy.VARIANCE_GOAL) -> float:
    """Return the relative variance that one replicate should be sized for.

    That is `goal`, unless the replicate would then cost more than `long_replicate`. In that case the variance is raised
    to bring the cost down, though only by the ratio of `policy.HIGHEST_VARIANCE` to `policy.VARIANCE_GOAL`.
    """
    return min(max(variance_times_cost / long_replicate, goal), goal * policy.HIGHEST_VARIANCE / policy.VARIANCE_GOAL)


def smoothed(values: Floats) -> Floats:
    """Return each stage's value averaged with those of the stages before and after it.

    In one pilot, lineages happen to coalesce at a few stages, though the neighbouring stages are as much at risk.
    """
    return np.convolve(np.pad(values, 1, "edge"), [0.25, 0.5, 0.25], "valid")
