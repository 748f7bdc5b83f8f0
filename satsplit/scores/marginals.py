"""Maps from a standard normal coordinate to a scipy.stats distribution, and how far out each is known to be right."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special, stats

from satsplit.errors import InputError
from satsplit.scores.atoms import Atoms
from satsplit.scores.continuous import Continuous
from satsplit.scores.law import TOLERANCE, Law
from satsplit.scores.tails import tabulate
from satsplit.splitting.notation import scientific
from satsplit.splitting.population import Floats

# So much of a level's mass may lie where a map is only a best guess.
UNKNOWN_SHARE = 0.01


@dataclass(frozen=True, eq=False)
class Marginal:
    name: str
    function: Callable[[Floats], Floats]
    known: tuple[float, float] = (-math.inf, math.inf)  # in standard normal values
    corrected: bool = False  # its tails are not those under which checkpoints of format 1 were written
    discrete: bool = False

    def __call__(self, normals: Floats) -> Floats:
        return self.function(normals)

    def require_known(self, normals: Floats, weights: Floats | None) -> None:
        """`normals` has a row for each particle of a level."""
        for side, sign, limit in (("lower", -1, self.known[0]), ("upper", 1, self.known[1])):
            if np.average((sign * normals > sign * limit).any(axis=1), weights=weights) > UNKNOWN_SHARE:
                mass = scientific(float(special.log_ndtr(-abs(limit))) / math.log(10), 1)
                raise InputError(
                    f"{self.name} is needed beyond {self(np.array([limit]))[0]:.6g}, where its {side} tail holds "
                    f"{mass}. Its own functions give no checked value there, as they are missing, lost in "
                    "rounding or in conflict; give a "
                    "distribution with an exact logpdf or logpmf, or transform a normal input in the score"
                )


def marginal(distribution: Any, place: str) -> Marginal:
    """`place` names the distribution in errors."""
    if not hasattr(distribution, "support") or not (hasattr(distribution, "ppf") or hasattr(distribution, "icdf")):
        raise InputError(f"{place} must be a one-dimensional scipy.stats distribution, not {distribution!r}")
    try:
        median = distribution.median()
    except TypeError as error:
        raise InputError(f"{place} lacks its parameters: {error}") from error
    except RecursionError:
        raise InputError(f"{place} ({_title(distribution)}) has no median: give it a density or a cdf") from None
    if np.ndim(median) or np.isnan(median):
        raise InputError(f"{place} must have valid, scalar parameters, but its median is {median}")
    family, name = getattr(distribution, "dist", distribution), f"{place} ({_title(distribution)})"
    if type(family) is type(stats.norm):
        return Marginal(name, _Normal(float(median), float(distribution.std())))
    # Its density repeats along the whole line, while its quantiles lie in one turn.
    circular = type(family) is type(stats.vonmises) and family.name == "vonmises"
    if circular:
        distribution = stats.vonmises_line(*distribution.args, **distribution.kwds)
    # The checks call SciPy where it is expected to fail.
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        law = Law.of(distribution, float(median))
        return _discrete(name, law, family) if law.discrete else _continuous(name, law, circular)


def _title(distribution: Any) -> str:
    family = getattr(distribution, "dist", distribution)
    name = getattr(family, "name", None)
    return type(family).__name__ if name in (None, "Distribution") else str(name)


def _discrete(name: str, law: Law, family: Any) -> Marginal:
    atoms = Atoms(law, family)
    if not abs(atoms.log_total) < TOLERANCE:
        raise InputError(f"{name} has masses that add up to {math.exp(atoms.log_total):.4g}, not 1")
    if not all(atoms.known):
        raise InputError(f"{name} cannot be used: its masses and its cdf disagree, or its tail is too heavy to sum")
    return Marginal(name, atoms, atoms.known, atoms.corrected, discrete=True)


def _continuous(name: str, law: Law, circular: bool) -> Marginal:
    lower, upper = tabulate(law.lower), tabulate(law.upper)
    if lower is None or upper is None:
        side = "lower" if lower is None else "upper"
        raise InputError(f"{name} cannot be used: its density, cdf and quantiles disagree in its {side} tail")
    corrected = circular or lower.corrected or upper.corrected
    return Marginal(name, Continuous(name, law, lower, upper), (-lower.known, upper.known), corrected)


@dataclass(frozen=True)
class _Normal:
    mean: float
    deviation: float

    def __call__(self, normals: Floats) -> Floats:
        return self.mean + self.deviation * normals
