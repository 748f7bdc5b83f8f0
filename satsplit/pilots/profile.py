"""Divides the work of a replicate among the stages of a ladder.

Each stage adds a variance that is inversely proportional to its size, and a cost that is proportional to its size. The
cheapest way to reach a given total variance is then Neyman's allocation from stratified sampling, which makes each size
proportional to sqrt(v / c), where v and c are the stage's variance and cost with a single particle.
"""

import numpy as np

from satsplit.pilots import policy
from satsplit.splitting.population import Floats
from satsplit.structs import struct


@struct
class Profile:
    """The variance and the cost that each stage would have with a single particle.

    With n particles, stage i adds `unit_variances[i] / n` to a replicate's relative variance, and `n * costs[i]` to its
    cost.
    """

    unit_variances: Floats
    costs: Floats

    @property
    def variance_times_cost(self) -> float:
        """A replicate's relative variance times its cost, when the particles are divided optimally among the stages.

        The product does not depend on the total number of particles, so it measures how inefficient the ladder is.
        """
        return float(np.sqrt(self.unit_variances * self.costs).sum()) ** 2

    def sizes(self, variance: float) -> Floats:
        """Return the sizes of the stages that give a replicate this relative variance at the least cost."""
        return np.sqrt(self.unit_variances / self.costs * self.variance_times_cost) / variance


def replicate_variance(variance_times_cost: float, long_replicate: float, goal: float = policy.VARIANCE_GOAL) -> float:
    """Return the relative variance that one replicate should be sized for.

    A replicate that is sized for a variance v costs `variance_times_cost / v` work units. The result is `goal`, unless
    the replicate would then cost more than `long_replicate` work units. In that case the variance is raised to bring
    the cost down to `long_replicate`, but by no more than the factor `policy.HIGHEST_VARIANCE / policy.VARIANCE_GOAL`.
    """
    return min(max(variance_times_cost / long_replicate, goal), goal * policy.HIGHEST_VARIANCE / policy.VARIANCE_GOAL)


def smoothed(values: Floats) -> Floats:
    """Return each stage's value averaged with those of its two neighbours, with the weights 1/4, 1/2 and 1/4.

    This reduces the noise in the variances that a pilot's genealogy gives. The genealogy assigns variance to the stages
    at which pairs of final survivors have their latest common ancestor (see `splitting/ancestry.py`). In one pilot
    those ancestors fall at a few stages by chance, although the neighbouring stages have about the same true variance.
    """
    return np.convolve(np.pad(values, 1, "edge"), [0.25, 0.5, 0.25], "valid")
