"""Walter's three unbiased estimators of a probability from N increasing random walks, and their variances.

An increasing random walk draws each state from the distribution conditioned on scoring at least as much as the last
state. The number of states that the walks take to reach a goal shows how rare the goal is. The estimators differ in how
they count states whose scores tie, and they coincide if there are no ties. The source is C. Walter, "Rare event
simulation and splitting for discontinuous random variables", section 2.3.

The variances are relative, which means divided by the square of the probability p, and they hold only for exact
conditional draws. Their argument `jumps` has P(score > d) / P(score >= d) for each atom d below the threshold.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from satsplit.splitting.population import Floats, Indices
from satsplit.splitting.stage import PerEstimator


@dataclass(frozen=True, eq=False)
class Visits:
    """A summary of the states that some non-strict walks visited before they reached a goal."""

    walks: int
    # The distinct scores that were visited, in increasing order.
    values: Floats
    # For each of those scores, the number of states with that score in all the walks together.
    states: Indices
    # For each of those scores, the number of walks that visited it.
    stays: Indices
    # The count of the pure-Poisson estimator. Each state gets a uniform number, and counts if that number exceeds those
    # of all the earlier states of its walk with the same score.
    poisson: int


def strict_factors(visits: Visits) -> Floats:
    """Return log(1 - r / N) for each score, where r of the N walks visited it."""
    with np.errstate(divide="ignore"):
        return np.log1p(-visits.stays / visits.walks)


def non_strict_factors(visits: Visits) -> Floats:
    """Return log((N - 1) / (N - 1 + r)) for each score, where the N walks had r states with it."""
    return -np.log1p(visits.states / (visits.walks - 1))


def log_estimates(visits: Visits) -> PerEstimator:
    """Return the logarithms of the strict, non-strict and pure-Poisson estimates of the goal's probability."""
    pure_poisson = visits.poisson * math.log1p(-1 / visits.walks)
    return PerEstimator(float(strict_factors(visits).sum()), float(non_strict_factors(visits).sum()), pure_poisson)


def pure_poisson_variance(log_p: float, walks: int) -> float:
    """Return the relative variance of the pure-Poisson estimator, which ties do not affect."""
    return math.expm1(-log_p / walks)


def strict_variance(log_p: float, jumps: ArrayLike, walks: int) -> float:
    """Return the relative variance of the strict estimator."""
    jump = np.asarray(jumps, dtype=float)
    inflation = np.log((jump * (walks - 1) + 1) / walks) - (1 - 1 / walks) * np.log(jump)
    return math.expm1(-log_p / walks + inflation.sum())


def non_strict_variance_bounds(log_p: float, jumps: ArrayLike, walks: int) -> tuple[float, float]:
    """Return a lower and an upper bound on the relative variance of the non-strict estimator."""
    jump = np.asarray(jumps, dtype=float)
    continuous = (np.log(jump).sum() - log_p) / walks
    return math.expm1(continuous), math.expm1(continuous + jump.size * math.log1p(1 / (walks - 2)))
