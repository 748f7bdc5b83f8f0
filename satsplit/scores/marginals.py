"""Maps from a standard normal coordinate to a scipy.stats distribution, accurate far into both tails.

SciPy's `isf` often computes `ppf(1 - q)`, which fails below 1e-16, and no `q` exists below 1e-308. So far
tails are tabulated in logarithms from the density or the mass function, which are accurate much further out.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy import special

from satsplit.errors import InputError
from satsplit.splitting.population import Floats

Marginal = Callable[[Floats], Floats]

BULK = 5.0  # SciPy's own inverses serve up to this many standard deviations
DEEPEST = -8000.0  # tables end at this log-density
TAIL_POINTS = 1 << 15
WIDEST_TABLE = 1 << 19


def marginal(distribution: Any, place: str) -> Marginal:
    """`place` names the distribution in errors."""
    if not hasattr(distribution, "support") or not (hasattr(distribution, "ppf") or hasattr(distribution, "icdf")):
        raise InputError(f"{place} must be a one-dimensional scipy.stats distribution, not {distribution!r}")
    try:
        median = distribution.median()
    except TypeError as error:
        raise InputError(f"{place} lacks its parameters: {error}") from error
    if np.ndim(median) or np.isnan(median):
        raise InputError(f"{place} must have valid, scalar parameters, but its median is {median}")
    if getattr(getattr(distribution, "dist", distribution), "name", "") == "norm":
        return _Normal(float(median), float(distribution.std()))
    if hasattr(distribution, "icdf"):
        return _from_random_variable(distribution, median)
    return _Discrete(distribution) if hasattr(distribution, "logpmf") else _Continuous(distribution)


def _from_random_variable(variable: Any, median: float) -> Marginal:
    """SciPy's newer classes, such as `stats.Normal`, name the same functions differently."""
    renamed = SimpleNamespace(ppf=variable.icdf, isf=variable.iccdf, support=variable.support, median=variable.median)
    if hasattr(variable, "pmf") and variable.pmf(median) > 0:
        vars(renamed).update(logpmf=variable.logpmf, logcdf=variable.logcdf, logsf=variable.logccdf)
        return _Discrete(renamed)
    renamed.logpdf = variable.logpdf
    return _Continuous(renamed)


@dataclass(frozen=True)
class _Normal:
    mean: float
    deviation: float

    def __call__(self, normals: Floats) -> Floats:
        return self.mean + self.deviation * normals


class _Continuous:
    def __init__(self, distribution: Any) -> None:
        self.distribution = distribution

    def __call__(self, normals: Floats) -> Floats:
        values = np.empty_like(normals)
        bulk = np.abs(normals) <= BULK
        if bulk.any():
            values[bulk] = self.distribution.ppf(special.ndtr(normals[bulk]))
        if (high := normals > BULK).any():
            values[high] = self._upper(normals[high])
        if (low := normals < -BULK).any():
            values[low] = self._lower(-normals[low])
        return values

    @cached_property
    def _upper(self) -> "_FarTail":
        return _FarTail(self.distribution, 1)

    @cached_property
    def _lower(self) -> "_FarTail":
        return _FarTail(self.distribution, -1)


class _FarTail:
    """One tail beyond `BULK`, on a coordinate that is the logarithm of the distance gone, or left to go."""

    def __init__(self, distribution: Any, side: int) -> None:
        inverse = distribution.isf if side > 0 else distribution.ppf
        self.start = float(inverse(special.ndtr(-BULK)))
        self.end = float(distribution.support()[side > 0])
        self.bounded = math.isfinite(self.end)
        self.span = self.end - self.start if self.bounded else self.start - float(inverse(special.ndtr(1 - BULK)))
        self.grid, self.depths = np.zeros(1), np.zeros(1)
        with np.errstate(all="ignore"):
            coarse = np.geomspace(1e-3, 700, 400)
            usable = self._log_density(distribution, coarse) > DEEPEST
            if self.bounded:
                usable &= np.abs(self.span) * np.exp(-coarse) > 64 * np.spacing(abs(self.end))
            if usable.any():
                self.grid = coarse[usable][-1] * np.linspace(0, 1, TAIL_POINTS) ** 2
                self.depths = _depths(self.grid, self._log_density(distribution, self.grid))

    def __call__(self, normals: Floats) -> Floats:
        depths = special.log_ndtr(-BULK) - special.log_ndtr(-normals)
        return self._value(np.interp(depths, self.depths, self.grid))

    def _value(self, grid: Floats) -> Floats:
        return self.end - self.span * np.exp(-grid) if self.bounded else self.start + self.span * np.expm1(grid)

    def _log_density(self, distribution: Any, grid: Floats) -> Floats:
        logs = distribution.logpdf(self._value(grid)) + np.log(abs(self.span)) + (-grid if self.bounded else grid)
        return np.where(np.isfinite(logs), logs, 2 * DEEPEST)


def _depths(grid: Floats, log_density: Floats) -> Floats:
    """-log of the share of the mass beyond each point, for a log-density that is straight between points."""
    falls = np.abs(np.diff(log_density))
    cells = np.maximum(log_density[:-1], log_density[1:]) + np.log(np.diff(grid) * special.exprel(-falls))
    back = len(grid) // 50
    last_slope = (log_density[-back] - log_density[-1]) / (grid[-1] - grid[-back])
    beyond = log_density[-1] - math.log(last_slope) if last_slope > 0 else cells[-1]
    tails = np.logaddexp.accumulate(np.append(cells, beyond)[::-1])[::-1]
    return tails[0] - tails


class _Discrete:
    """A table of the normal values at which the variable steps up. SciPy serves beyond a table that is too wide."""

    def __init__(self, distribution: Any) -> None:
        self.distribution = distribution
        with np.errstate(all="ignore"):
            self.values, masses = _atoms(distribution)
            before = np.nan_to_num(distribution.logcdf(self.values[0] - 1), nan=-np.inf, neginf=-np.inf)
            after = np.nan_to_num(distribution.logsf(self.values[-1]), nan=-np.inf, neginf=-np.inf)
        # Where the table ends on a negligible mass, what SciPy gives beyond it is rounding error.
        before, after = (-np.inf if masses[i] < -700 else log for i, log in ((0, before), (-1, after)))
        below = np.logaddexp.accumulate(np.append(before, masses))
        beyond = np.logaddexp.accumulate(np.append(masses, after)[::-1])[::-1]
        self.steps = np.where(below < beyond, 1, -1) * special.ndtri_exp(np.minimum(below, beyond))

    def __call__(self, normals: Floats) -> Floats:
        values = self.values[np.searchsorted(self.steps[1:-1], normals)]
        if (low := normals < self.steps[0]).any():
            values[low] = self.distribution.ppf(special.ndtr(normals[low]))
        if (high := normals > self.steps[-1]).any():
            values[high] = self.distribution.isf(special.ndtr(-normals[high]))
        return values


def _atoms(distribution: Any) -> tuple[Floats, Floats]:
    """The values around the median that hold nearly all the mass, and the logarithms of their masses."""
    low, high = distribution.support()
    family = getattr(distribution, "dist", distribution)
    if hasattr(family, "xk"):  # given by a list of values, which need not be whole
        return family.xk + float(low - family.xk[0]), np.log(family.pk)
    median, reach = float(distribution.median()), 64
    while reach < WIDEST_TABLE and np.max(distribution.logpmf([median - reach, median + reach])) > DEEPEST:
        reach *= 2
    values = median + np.arange(max(-reach, low - median), min(reach, high - median) + 1)
    return values, distribution.logpmf(values)
