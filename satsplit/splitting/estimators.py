"""Walter's three estimators and their variances, as pure functions of what N increasing walks visited.

C. Walter, "Rare event simulation and splitting for discontinuous random variables", section 2.3.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from satsplit.splitting.population import Floats, Indices
from satsplit.splitting.stage import PerEstimator


@dataclass(frozen=True, eq=False)
class Visits:
    """The states of `walks` non-strict walks below a goal."""

    walks: int
    values: Floats  # distinct and sorted
    states: Indices  # states at each value, over all walks
    stays: Indices  # walks that visited each value
    poisson: int  # states whose uniform beat all earlier ones of their stay


def strict_factors(visits: Visits) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log1p(-visits.stays / visits.walks)


def non_strict_factors(visits: Visits) -> Floats:
    return -np.log1p(visits.states / (visits.walks - 1))


def log_estimates(visits: Visits) -> PerEstimator:
    """The strict, non-strict and pure-Poisson estimates."""
    pure_poisson = visits.poisson * math.log1p(-1 / visits.walks)
    return PerEstimator(float(strict_factors(visits).sum()), float(non_strict_factors(visits).sum()), pure_poisson)


# The variances below are relative (divided by p^2) and hold for exact conditional draws only.
# `jumps` holds P(score > d) / P(score >= d) for each atom d below the threshold.


def pure_poisson_variance(log_p: float, walks: int) -> float:
    return math.expm1(-log_p / walks)


def strict_variance(log_p: float, jumps: ArrayLike, walks: int) -> float:
    jump = np.asarray(jumps, dtype=float)
    inflation = np.log((jump * (walks - 1) + 1) / walks) - (1 - 1 / walks) * np.log(jump)
    return math.expm1(-log_p / walks + inflation.sum())


def non_strict_variance_bounds(log_p: float, jumps: ArrayLike, walks: int) -> tuple[float, float]:
    jump = np.asarray(jumps, dtype=float)
    continuous = (np.log(jump).sum() - log_p) / walks
    return math.expm1(continuous), math.expm1(continuous + jump.size * math.log1p(1 / (walks - 2)))
