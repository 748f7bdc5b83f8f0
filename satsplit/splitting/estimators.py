"""Walter's three unbiased estimators of a probability from N increasing random walks, and their variances.

A *non-strict* increasing random walk draws each state from the distribution conditioned on scoring at least as much as
the last state, and a *strict* walk conditions on scoring more. The number of states that the walks take to reach a goal
shows how rare the goal is. All three estimators can be computed from non-strict walks, and they differ only in how they
count a walk's run of equal scores. The strict estimator counts the run once, the non-strict estimator counts every
state, and the pure-Poisson estimator breaks the ties at random. The source is C. Walter, "Rare event simulation and
splitting for discontinuous random variables", section 2.3.

The variances are relative, which means divided by the square of the probability p, and they hold only for exact
conditional draws. In the functions that compute them, `log_p` is log(p) and `walks` is N. `jumps` has an entry for each
score d below the threshold that has a positive probability of its own. That entry is P(score > d) / P(score >= d).
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from satsplit.splitting.population import Floats, Indices
from satsplit.splitting.stage import PerEstimator
from satsplit.structs import struct


@struct
class Visits:
    """A summary of the states that some non-strict walks visited before they reached a goal."""

    walks: int
    # The distinct scores that were visited, in increasing order.
    values: Floats
    # For each of those scores, the number of states with that score in all the walks together.
    states: Indices
    # For each of those scores, the number of walks that visited it.
    stays: Indices
    # The number of states that the pure-Poisson estimator counts. To break ties, each state gets a uniform random
    # number, and is counted if its number exceeds those of all the earlier states of its walk with the same score.
    poisson: int


def strict_factors(visits: Visits) -> Floats:
    """Return the strict estimator's log factor at each score: log(1 - r / N), where r of the N walks visited it."""
    with np.errstate(divide="ignore"):
        return np.log1p(-visits.stays / visits.walks)


def non_strict_factors(visits: Visits) -> Floats:
    """Return the non-strict estimator's log factor at each score.

    The factor is (N - 1) / (N - 1 + r), where the N walks together had r states with that score.
    """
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
