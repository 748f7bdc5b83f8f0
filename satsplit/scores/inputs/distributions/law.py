"""One face for SciPy's two kinds of distribution, which also tells whose functions are its own."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from satsplit.splitting.population import Floats

Function = Callable[[ArrayLike], Floats]

# The standard normal values at which a tail is checked, and how far two logarithms of its mass may differ there.
CHECKS = np.concatenate((np.arange(3, 8, 0.25), np.geomspace(8, 125, 30)))
TOLERANCE = 0.005
BULK_EDGE = np.linspace(4.5, 5, 4)  # the furthest that the inverse of the lower tail serves in the upper one


@dataclass(frozen=True)
class Side:
    """A tail. SciPy derives what a distribution leaves out, by differences or sums that fail far out."""

    sign: int
    end: float
    log_density: Function  # or log mass
    log_tail: Function  # log P(X > x), or log P(X <= x)
    inverse: Function  # of the tail
    own_density: bool
    own_tail: bool  # it does not come from the density
    own_inverse: bool

    def quantile(self, normals: ArrayLike) -> Floats:
        """NaN where SciPy's search for it fails."""
        try:
            return np.asarray(self.inverse(special.ndtr(-np.asarray(normals))), float)
        except (ArithmeticError, RuntimeError, ValueError):
            return np.full(np.shape(normals), math.nan)


@dataclass(frozen=True)
class Law:
    discrete: bool
    median: float
    lower: Side
    upper: Side

    @classmethod
    def of(cls, variable: Any, median: float) -> "Law":
        family, (low, high) = getattr(variable, "dist", variable), variable.support()
        if hasattr(variable, "icdf"):  # SciPy's newer classes, such as `stats.Normal`
            discrete = any(base.__name__ == "DiscreteDistribution" for base in type(variable).__mro__)
            icdf = variable.icdf
            if not discrete and _icdf_is_lost(variable):
                icdf, median = partial(_of_complement, variable.iccdf), float(variable.iccdf(0.5))
            tails = (variable.logcdf, icdf), (variable.logccdf, variable.iccdf)
        else:
            discrete = hasattr(variable, "logpmf")
            # SciPy's stand-ins for these search for the median anew at every point.
            logcdf = variable.logcdf if _defines(family, "_logcdf") else partial(_log_of, variable.cdf)
            logsf = variable.logsf if _defines(family, "_logsf") else partial(_log_of, variable.sf)
            tails = (logcdf, variable.ppf), (logsf, variable.isf)
        density = variable.logpmf if discrete else variable.logpdf
        own_density = _defines(family, *(("_pmf", "_logpmf") if discrete else ("_pdf", "_logpdf")))
        own_cdf = _defines(family, "_cdf", "_logcdf")
        own_sf = own_cdf or _defines(family, "_sf", "_logsf")
        folded = _is_folded(variable)
        return cls(
            discrete,
            median,
            Side(-1, float(low), density, *tails[0], own_density, own_cdf, _defines(family, "_ppf") and not folded),
            Side(1, float(high), density, *tails[1], own_density, own_sf, _defines(family, "_isf") and not folded),
        )

    @property
    def upper_by_lower_inverse(self) -> Side:
        """For a variable truncated far out in its lower tail, whose other inverse is lost in rounding."""
        return replace(self.upper, inverse=partial(_of_complement, self.lower.inverse), own_inverse=False)


def _log_of(function: Function, values: ArrayLike) -> Floats:
    return np.log(function(values))


def _of_complement(function: Function, masses: ArrayLike) -> Floats:
    return function(1 - np.asarray(masses))


def _icdf_is_lost(variable: Any) -> bool:
    """In rounding, while `iccdf` is not, as when a variable is truncated far out in its upper tail."""
    masses = special.ndtr(-BULK_EDGE)

    def are_right(quantiles: Floats) -> bool:
        return bool((np.abs(variable.logccdf(quantiles) - np.log(masses)) < TOLERANCE).all())

    return not are_right(variable.icdf(1 - masses)) and are_right(variable.iccdf(masses))


def _is_folded(variable: Any) -> bool:
    """Whether it is built on `abs`, whose quantiles SciPy searches for."""
    return type(variable).__name__ == "FoldedDistribution" or (
        hasattr(variable, "_dist") and _is_folded(variable._dist)
    )


def _defines(family: Any, *names: str) -> bool:
    for base in (stats.rv_continuous, stats.rv_discrete):
        if isinstance(family, base):
            return any(getattr(type(family), name) is not getattr(base, name) for name in names)
    return True


def last_passed(normals: Floats, passed: ArrayLike) -> float:
    """The deepest check before the first that failed, or 0."""
    return float(normals[np.logical_and.accumulate(np.asarray(passed, bool))].max(initial=0))
