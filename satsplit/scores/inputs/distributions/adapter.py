"""One interface to SciPy's two families of distribution classes, arranged by tail.

The older classes (`rv_continuous` and `rv_discrete`) and the newer random variables (such as `stats.Normal`) give the
same functions different names. This module hides that difference. It also groups the functions by the tail that they
describe, so that the same code can treat the lower tail and the upper one.

A distribution need implement only some of its functions. SciPy derives the others by differences, sums, quadrature or
root finding, which are slow or lose all precision far out. So each tail also records which functions the distribution
implements itself.

`tails.py` and `discrete.py` use these functions to build a *table* of each far tail, which maps a standard normal value
to the distribution's value with the same tail probability. The constants here govern the checks of those tables.
"""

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

# The standard normal values at which a table of a tail is compared with the distribution's functions. They are closely
# spaced up to 8, because a tail that is computed as 1 - cdf is lost in rounding near there. They go on, more widely
# spaced, to 125, which is about where the tables end.
CHECKED_NORMALS = np.concatenate((np.arange(3, 8, 0.25), np.geomspace(8, 125, 30)))
# The tolerance within which two values of a log tail probability are taken to agree. It is a relative error of 0.5% in
# the probability, which is small beside the usual error of an estimate.
TOLERANCE = 0.005
# The log probability below which a probability is close to underflow. A function that computes so small a probability
# as a plain float, and not as a logarithm, cannot be relied on.
LOG_UNDERFLOW = -700
# The margin, in log probability, by which the trusted range of a table stops short of the table's end. The mass m
# beyond the end is only extrapolated. So the table is trusted only where the tail probability exceeds
# `exp(END_MARGIN) * m`, which is about 20 m.
END_MARGIN = 3
# The standard normal values at which the accuracy of a random variable's `icdf` is tested. (`icdf` is the quantile
# function of SciPy's newer classes.) They are the highest values for which `icdf` is used, since the table of the upper
# tail (`tails.py`) normally takes over at 5.
ICDF_TEST_NORMALS = np.linspace(4.5, 5, 4)


@dataclass(frozen=True)
class Tail:
    """The functions that describe the lower or the upper tail of a distribution."""

    # The direction of the tail, which is -1 for the lower tail and 1 for the upper one.
    sign: int
    # The end of the support in this direction, which may be infinite.
    end: float
    # The logarithm of the density, or of the mass function if the distribution is discrete.
    log_density: Function
    # The logarithm of the tail function, which is P(X <= x) for the lower tail and P(X > x) for the upper one.
    log_tail: Function
    # The inverse of the tail function. It takes a probability, and not its logarithm.
    inverse: Function
    # Whether the distribution implements the density or the mass function itself.
    has_density: bool
    # Whether the distribution has a formula for the tail function, so that SciPy need not integrate or sum the density.
    # For the upper tail, 1 - cdf counts as a formula.
    has_tail_function: bool
    # Whether the distribution implements `inverse` itself, so that SciPy need not find it by root finding.
    has_inverse: bool

    def quantile(self, normals: ArrayLike) -> Floats:
        """For each z of `normals`, return the value x such that the probability beyond x in this tail is P(Z > z).

        Z is a standard normal. All the values are NaN if SciPy's root finding raises.
        """
        try:
            return np.asarray(self.inverse(special.ndtr(-np.asarray(normals))), float)
        except (ArithmeticError, RuntimeError, ValueError):
            return np.full(np.shape(normals), math.nan)


@dataclass(frozen=True)
class Distribution:
    """A one-dimensional SciPy distribution of either family, as its median and its two tails."""

    # The SciPy object whose class implements the functions. For a frozen distribution, that is its `dist` attribute.
    family: Any
    discrete: bool
    median: float
    lower: Tail
    upper: Tail

    @classmethod
    def of(cls, variable: Any, median: float) -> "Distribution":
        """Wrap a SciPy distribution or random variable, whose median the caller has already computed."""
        family = getattr(variable, "dist", variable)
        if hasattr(variable, "icdf"):  # Only SciPy's newer classes have this name.
            discrete = any(base.__name__ == "DiscreteDistribution" for base in type(variable).__mro__)
            logcdf, logsf = variable.logcdf, variable.logccdf
            ppf, isf = variable.icdf, variable.iccdf
            if not discrete and _only_iccdf_is_accurate(variable):
                ppf = partial(_at_complement, isf)
                median = float(isf(0.5))
        else:
            discrete = hasattr(variable, "logpmf")
            # Use the logarithm of `cdf` or `sf` unless the class has its own `logcdf` or `logsf`. SciPy's default
            # versions are slow, since they search for the median anew at every point.
            logcdf = variable.logcdf if _implements(family, "_logcdf") else partial(_log_of, variable.cdf)
            logsf = variable.logsf if _implements(family, "_logsf") else partial(_log_of, variable.sf)
            ppf, isf = variable.ppf, variable.isf
        log_density = variable.logpmf if discrete else variable.logpdf
        has_density = _implements(family, *(("_pmf", "_logpmf") if discrete else ("_pdf", "_logpdf")))
        has_cdf = _implements(family, "_cdf", "_logcdf")
        has_sf = has_cdf or _implements(family, "_sf", "_logsf")
        has_ppf = _implements(family, "_ppf") and not _is_folded(variable)
        has_isf = _implements(family, "_isf") and not _is_folded(variable)
        low, high = variable.support()
        lower = Tail(-1, float(low), log_density, logcdf, ppf, has_density, has_cdf, has_ppf)
        upper = Tail(1, float(high), log_density, logsf, isf, has_density, has_sf, has_isf)
        return cls(family, discrete, median, lower, upper)

    @property
    def upper_by_lower_inverse(self) -> Tail:
        """The upper tail, with `ppf(1 - q)` in place of its own inverse.

        This version is for a variable that is truncated to the far lower tail of its parent distribution. SciPy's
        inverse of the upper tail (`isf`) is lost in rounding for such a variable, while its quantile function (`ppf`)
        is not.
        """
        return replace(self.upper, inverse=partial(_at_complement, self.lower.inverse), has_inverse=False)


def _log_of(function: Function, values: ArrayLike) -> Floats:
    return np.log(function(values))


def _at_complement(function: Function, probabilities: ArrayLike) -> Floats:
    return function(1 - np.asarray(probabilities))


def _only_iccdf_is_accurate(variable: Any) -> bool:
    """Return whether rounding spoils `icdf` but not `iccdf`, as for a variable truncated to its far upper tail."""
    probabilities = special.ndtr(-ICDF_TEST_NORMALS)

    def are_right(quantiles: Floats) -> bool:
        return bool((np.abs(variable.logccdf(quantiles) - np.log(probabilities)) < TOLERANCE).all())

    return not are_right(variable.icdf(1 - probabilities)) and are_right(variable.iccdf(probabilities))


def _is_folded(variable: Any) -> bool:
    """Return whether the variable is built on the `abs` of another. SciPy then finds its quantiles by root finding."""
    return type(variable).__name__ == "FoldedDistribution" or (
        hasattr(variable, "_dist") and _is_folded(variable._dist)
    )


def _implements(family: Any, *names: str) -> bool:
    """Return whether the family's class overrides any of these methods of `rv_continuous` or `rv_discrete`.

    The result is always True for SciPy's newer classes, which derive from neither.
    """
    for base in (stats.rv_continuous, stats.rv_discrete):
        if isinstance(family, base):
            return any(getattr(type(family), name) is not getattr(base, name) for name in names)
    return True


def last_passed(normals: Floats, passed: ArrayLike) -> float:
    """Return the largest of the increasing `normals` up to which every check has passed, or 0 if the first failed."""
    return float(normals[np.logical_and.accumulate(np.asarray(passed, bool))].max(initial=0))
