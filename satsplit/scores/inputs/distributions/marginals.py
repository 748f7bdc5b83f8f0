"""Maps from a standard normal coordinate to a scipy.stats distribution, and how far out each is known to be right."""

import math
import textwrap
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special, stats

from satsplit.errors import InputError
from satsplit.results.notation import scientific
from satsplit.scores.inputs.distributions.atoms import Atoms
from satsplit.scores.inputs.distributions.continuous import Continuous
from satsplit.scores.inputs.distributions.law import TOLERANCE, Law
from satsplit.scores.inputs.distributions.tails import tabulate
from satsplit.splitting.population import Floats

# So much of a level's mass may lie where a map is only a best guess.
UNKNOWN_SHARE = 0.01
SINGULAR = 1e-13  # an eigenvalue of a correlation matrix that is only rounding


@dataclass(frozen=True, eq=False)
class Marginal:
    place: str
    title: str
    function: Callable[[Floats], Floats]
    known: tuple[float, float] = (-math.inf, math.inf)  # in standard normal values
    corrected: bool = False  # its tails are not those under which checkpoints of format 1 were written
    normal: bool = False
    parameters: str = ""  # its family and their exact values, where SciPy tells them

    @property
    def name(self) -> str:
        return f"{self.place} ({self.title})"

    @property
    def discrete(self) -> bool:
        return isinstance(self.function, Atoms)

    @property
    def atoms(self) -> Atoms | None:
        """The table of a discrete law."""
        return self.function if isinstance(self.function, Atoms) else None

    @property
    def steps(self) -> Floats:
        """The standard normal values at which a discrete law steps up."""
        return self.function.steps if isinstance(self.function, Atoms) else np.empty(0)

    def __call__(self, normals: Floats) -> Floats:
        return self.function(normals)

    def require_known(self, normals: Floats, weights: Floats | None, places: Sequence[str]) -> None:
        """`normals` has a row for each particle of a level, and a column for each place."""
        for side, sign, limit in (("lower", -1, self.known[0]), ("upper", 1, self.known[1])):
            beyond = sign * normals > sign * limit
            if np.average(beyond.any(axis=1), weights=weights) > UNKNOWN_SHARE:
                name = f"{places[beyond.sum(axis=0).argmax()]} ({self.title})"
                mass = scientific(float(special.log_ndtr(-abs(limit))) / math.log(10), 1)
                raise InputError(
                    f"{name} is needed beyond {self(np.array([limit]))[0]:.6g}, where its {side} tail holds "
                    f"{mass}. Its own functions give no checked value there, as they are missing, lost in "
                    "rounding or in conflict; give a "
                    "distribution with an exact logpdf or logpmf, or transform a normal input in the score"
                )


def marginal(distribution: Any, place: str) -> Marginal:
    """`place` names the distribution in errors."""
    return replace(_marginal(distribution, place), parameters=_parameters(distribution))


def _marginal(distribution: Any, place: str) -> Marginal:
    if not hasattr(distribution, "support") or not (hasattr(distribution, "ppf") or hasattr(distribution, "icdf")):
        raise InputError(f"{place} must be a scipy.stats distribution or a real number, not {distribution!r}")
    try:
        median = distribution.median()
    except TypeError as error:
        raise InputError(f"{place} lacks its parameters: {error}") from error
    except RecursionError:
        raise InputError(f"{place} ({_title(distribution)}) has no median: give it a density or a cdf") from None
    if np.ndim(median) or np.isnan(median):
        raise InputError(f"{place} must have valid, scalar parameters, but its median is {median}")
    family, title = getattr(distribution, "dist", distribution), _title(distribution)
    if type(family) is type(stats.norm):
        return Marginal(place, title, _Normal(float(median), float(distribution.std())), normal=True)
    # Its density repeats along the whole line, while its quantiles lie in one turn.
    circular = type(family) is type(stats.vonmises) and family.name == "vonmises"
    if circular:
        distribution = stats.vonmises_line(*distribution.args, **distribution.kwds)
    # SciPy subtracts `loc` from a value and then finds no mass there, unless rounding has left a whole number.
    distribution, shift = _unshifted(distribution)
    median = distribution.median() if shift else median
    # The checks call SciPy where it is expected to fail.
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        law = Law.of(distribution, float(median))
        if law.discrete:
            return _discrete(place, title, law, family, shift)
        return _continuous(place, title, law, circular, normal=isinstance(family, getattr(stats, "Normal", ())))


def joint_normal(distribution: Any, place: str) -> tuple[list[Marginal], Marginal, Floats]:
    """A multivariate normal's law for each column, one map for all the columns, and their correlation."""
    title = type(distribution).__name__.removesuffix("_frozen").removesuffix("_gen")
    if isinstance(distribution, type(stats.multivariate_normal)):
        raise InputError(f"{place} lacks its parameters: write stats.multivariate_normal(mean, cov)")
    if not isinstance(distribution, type(stats.multivariate_normal())):
        raise InputError(
            f"{place} is a {title}, but the only multivariate distribution taken is multivariate_normal; "
            "build it in the score from one-dimensional inputs, or pass your own sampler"
        )
    means, covariance = np.array(distribution.mean, float), np.array(distribution.cov, float)
    if not (np.isfinite(means).all() and np.isfinite(covariance).all()):
        raise InputError(f"{place} must have a finite mean and covariance")
    deviations = np.sqrt(np.maximum(np.diag(covariance), 0))
    # SciPy reads only the lower triangle.
    lower = np.tril(covariance, -1) / np.outer(deviations, deviations) if deviations.all() else None
    if lower is None or np.linalg.eigvalsh(correlation := lower + lower.T + np.eye(len(means)))[0] < SINGULAR:
        raise InputError(
            f"{place} has a singular covariance: leave out the columns that the others fix, "
            "and compute them in the score"
        )
    laws = [Marginal(place, title, _Normal(*pair), normal=True) for pair in zip(means, deviations, strict=True)]
    return laws, Marginal(place, title, _Normal(means, deviations), normal=True), correlation


def identity(distribution: Any) -> Any:
    """Equal for equal distributions of SciPy's named families, whose columns can then share each slow call."""
    family = getattr(distribution, "dist", None)
    named = type(family) is type(getattr(stats, str(getattr(family, "name", "")), None))
    return (named and _parameters(distribution)) or id(distribution)


def _parameters(distribution: Any) -> str:
    """A frozen distribution's family and parameters, to the last bit and however they were passed. Otherwise empty."""
    if (arguments := _arguments(distribution)) is None:
        return ""
    family, (shapes, loc, scale) = distribution.dist, arguments
    values = [np.asarray(value, float).tolist() for value in (*shapes, loc, scale)]
    # These belong to the family's instance, and a user may have changed them.
    variant = [getattr(family, name, None) for name in ("a", "b", "parameterization")]
    return repr([family.name, values, [float(x) if isinstance(x, np.number) else x for x in variant]])


def _arguments(distribution: Any) -> tuple[Sequence[Any], Any, Any] | None:
    """The shapes, `loc` and `scale` of a frozen distribution of SciPy's older classes."""
    family = getattr(distribution, "dist", None)
    if not isinstance(family, stats.rv_continuous | stats.rv_discrete):
        return None
    return family._parse_args(*distribution.args, **distribution.kwds)


def _unshifted(distribution: Any) -> tuple[Any, float]:
    """Split a discrete distribution whose `loc` is not whole into the same one at 0, and that `loc`."""
    if (arguments := _arguments(distribution)) is None or not isinstance(distribution.dist, stats.rv_discrete):
        return distribution, 0.0
    shapes, loc, _ = arguments
    return (distribution.dist(*shapes), float(loc)) if loc % 1 else (distribution, 0.0)


def _title(distribution: Any) -> str:
    if hasattr(distribution, "icdf"):  # SciPy's newer classes print as the expression that made them
        return textwrap.shorten(str(distribution), 100, placeholder="...")
    family = getattr(distribution, "dist", distribution)
    name = getattr(family, "name", None)
    return type(family).__name__ if name in (None, "Distribution") else str(name)


def _discrete(place: str, title: str, law: Law, family: Any, shift: float) -> Marginal:
    name, atoms = f"{place} ({title})", Atoms(law, family, shift)
    if not abs(atoms.log_total) < TOLERANCE:
        raise InputError(f"{name} has masses that add up to {math.exp(atoms.log_total):.4g}, not 1")
    if not all(atoms.known):
        raise InputError(f"{name} cannot be used: its masses and its cdf disagree, or its tail is too heavy to sum")
    return Marginal(place, title, atoms, atoms.known, atoms.corrected)


def _continuous(place: str, title: str, law: Law, circular: bool, *, normal: bool) -> Marginal:
    name = f"{place} ({title})"
    lower, upper = tabulate(law.lower), tabulate(law.upper) or tabulate(law.upper_by_lower_inverse)
    if lower is None or upper is None:
        side = "lower" if lower is None else "upper"
        raise InputError(f"{name} cannot be used: its density, cdf and quantiles disagree in its {side} tail")
    corrected = circular or lower.corrected or upper.corrected
    return Marginal(place, title, Continuous(name, law, lower, upper), (-lower.known, upper.known), corrected, normal)


@dataclass(frozen=True)
class _Normal:
    mean: float | Floats
    deviation: float | Floats

    def __call__(self, normals: Floats) -> Floats:
        return self.mean + self.deviation * normals
