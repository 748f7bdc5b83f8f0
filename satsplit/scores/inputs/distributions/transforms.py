"""Checks a user's SciPy distribution, and builds its isoprobabilistic transform.

The isoprobabilistic transform of a distribution with cdf F maps a standard normal z to the quantile F^-1(Phi(z)), which
then has that distribution. With it, all the sampling and all the moves can work in standard normal space.

A rare event needs the transform far out in the tails, where SciPy's quantiles often fail. So `discrete.py` and
`tails.py` tabulate the tails, and check the tables against the distribution's functions. The range of z in which the
checks pass is called *verified*. A run is refused if more than 1% of a level's particles lie beyond that range
(`MOST_UNVERIFIED_SHARE`), since its answer could be wrong.
"""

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
from satsplit.scores.inputs.distributions.adapter import TOLERANCE, Distribution
from satsplit.scores.inputs.distributions.continuous import ContinuousTransform
from satsplit.scores.inputs.distributions.discrete import DiscreteTransform
from satsplit.scores.inputs.distributions.tails import tabulate
from satsplit.splitting.population import Floats

# The largest share of a level's particles that may lie beyond a transform's verified range before the run is refused.
# Wrong values for so few particles can change the estimate only a little.
MOST_UNVERIFIED_SHARE = 0.01
# The smallest eigenvalue that a correlation matrix may have without counting as singular. It is about the size of
# rounding error.
SMALLEST_EIGENVALUE = 1e-13


@dataclass(frozen=True, eq=False)
class Marginal:
    """The marginal distribution of one input. Calling it maps standard normals to the input's values."""

    # The place where the user first gave the distribution, such as "inputs[2]", for error messages.
    label: str
    # The name of the distribution, such as "gamma", for error messages.
    title: str
    transform: Callable[[Floats], Floats]
    # The lowest and the highest standard normal value between which the transform is verified.
    verified: tuple[float, float] = (-math.inf, math.inf)
    # Whether the distribution is a normal one, whose transform is linear.
    is_normal: bool = False
    # The family and its exact parameters as text, or an empty string if SciPy does not expose them.
    parameters: str = ""

    @property
    def name(self) -> str:
        """The name of the input in error messages, such as "inputs[2] (gamma)"."""
        return f"{self.label} ({self.title})"

    @property
    def discrete(self) -> DiscreteTransform | None:
        """The transform with its table of values if the distribution is discrete, and otherwise None."""
        return self.transform if isinstance(self.transform, DiscreteTransform) else None

    @property
    def steps(self) -> Floats:
        """The standard normal values at which a discrete input jumps to its next value. A continuous input has none."""
        return np.empty(0) if self.discrete is None else self.discrete.steps

    def __call__(self, normals: Floats) -> Floats:
        return self.transform(normals)

    def require_verified(self, normals: Floats, weights: Floats | None, labels: Sequence[str]) -> None:
        """Raise `InputError` if the share of particles beyond either end of `verified` exceeds `MOST_UNVERIFIED_SHARE`.

        `normals` has a row for each particle, and a column for each of the inputs that have this distribution. `labels`
        names those inputs, and `weights` are the particles' weights, or None if they are equal.
        """
        for side, sign, limit in (("lower", -1, self.verified[0]), ("upper", 1, self.verified[1])):
            beyond = sign * normals > sign * limit
            if np.average(beyond.any(axis=1), weights=weights) > MOST_UNVERIFIED_SHARE:
                name = f"{labels[beyond.sum(axis=0).argmax()]} ({self.title})"
                mass = scientific(float(special.log_ndtr(-abs(limit))) / math.log(10), 1)
                raise InputError(
                    f"{name} is needed beyond {self(np.array([limit]))[0]:.6g}, where its {side} tail holds "
                    f"{mass}. Its own functions give no checked value there, as they are missing, lost in "
                    "rounding or in conflict; give a distribution with an exact logpdf or logpmf, or transform a "
                    "normal input in the score"
                )


def marginal(variable: Any, label: str) -> Marginal:
    """Check a one-dimensional SciPy distribution, and build its transform. `label` names the input in errors."""
    return replace(_without_parameters(variable, label), parameters=_parameters(variable))


def _without_parameters(variable: Any, label: str) -> Marginal:
    """Build the `Marginal` of a normal, a discrete or a continuous distribution, and leave its `parameters` empty."""
    median = _checked_median(variable, label)
    family, title = getattr(variable, "dist", variable), _title(variable)
    if type(family) is type(stats.norm):
        return Marginal(label, title, _NormalTransform(float(median), float(variable.std())), is_normal=True)
    # Replace `vonmises` by `vonmises_line`, which is the same distribution with one turn as its support. The density of
    # `vonmises` repeats along the whole line, although its quantiles lie within one turn.
    if type(family) is type(stats.vonmises) and family.name == "vonmises":
        variable = stats.vonmises_line(*variable.args, **variable.kwds)
    variable, shift = _without_fractional_loc(variable)
    if shift:
        median = variable.median()
    # Silence the warnings, since the checks call SciPy's functions at points where they are expected to fail.
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        distribution = Distribution.of(variable, float(median))
        return (
            _discrete(label, title, distribution, shift)
            if distribution.discrete
            else _continuous(label, title, distribution)
        )


def _checked_median(variable: Any, label: str) -> Any:
    """Return the median, or raise `InputError` unless the variable is a distribution with valid, scalar parameters."""
    if not hasattr(variable, "support") or not (hasattr(variable, "ppf") or hasattr(variable, "icdf")):
        raise InputError(f"{label} must be a scipy.stats distribution or a real number, not {variable!r}")
    try:
        median = variable.median()
    except TypeError as error:
        raise InputError(f"{label} lacks its parameters: {error}") from error
    except RecursionError:
        # SciPy derives the density from the cdf and the cdf from the density, so a subclass with neither recurses.
        raise InputError(f"{label} ({_title(variable)}) has no median: give it a density or a cdf") from None
    if np.ndim(median) or np.isnan(median):
        raise InputError(f"{label} must have valid, scalar parameters, but its median is {median}")
    return median


def _discrete(label: str, title: str, distribution: Distribution, shift: float) -> Marginal:
    """Tabulate a discrete distribution, or raise `InputError` if its masses cannot be trusted."""
    name = f"{label} ({title})"
    transform = DiscreteTransform(distribution, shift)
    if not abs(transform.log_total) < TOLERANCE:
        raise InputError(f"{name} has masses that add up to {math.exp(transform.log_total):.4g}, not 1")
    if 0 in transform.verified:
        raise InputError(f"{name} cannot be used: its masses and its cdf disagree, or its tail is too heavy to sum")
    return Marginal(label, title, transform, transform.verified)


def _continuous(label: str, title: str, distribution: Distribution) -> Marginal:
    """Tabulate both tails of a continuous distribution, or raise `InputError` if either cannot be tabulated."""
    name = f"{label} ({title})"
    lower = tabulate(distribution.lower)
    upper = tabulate(distribution.upper) or tabulate(distribution.upper_by_lower_inverse)
    if lower is None or upper is None:
        side = "lower" if lower is None else "upper"
        raise InputError(f"{name} cannot be used: its density, cdf and quantiles disagree in its {side} tail")
    transform = ContinuousTransform(name, distribution, lower, upper)
    # Older releases of SciPy have no `Normal`.
    is_normal = isinstance(distribution.family, getattr(stats, "Normal", ()))
    return Marginal(label, title, transform, (-lower.verified, upper.verified), is_normal)


def multivariate_normal(variable: Any, label: str) -> tuple[list[Marginal], Marginal, Floats]:
    """Check a multivariate distribution, which must be a normal one that is not singular.

    For k columns, return a list of their k marginals, one `Marginal` that transforms all the columns at once, and their
    (k, k) correlation matrix.
    """
    title = type(variable).__name__.removesuffix("_frozen").removesuffix("_gen")
    if isinstance(variable, type(stats.multivariate_normal)):
        raise InputError(f"{label} lacks its parameters: write stats.multivariate_normal(mean, cov)")
    if not isinstance(variable, type(stats.multivariate_normal())):
        raise InputError(
            f"{label} is a {title}, but the only multivariate distribution taken is multivariate_normal; "
            "build it in the score from one-dimensional inputs, or pass your own sampler"
        )
    means, covariance = np.array(variable.mean, float), np.array(variable.cov, float)
    if not (np.isfinite(means).all() and np.isfinite(covariance).all()):
        raise InputError(f"{label} must have a finite mean and covariance")
    deviations = np.sqrt(np.maximum(np.diag(covariance), 0))
    # SciPy reads only the lower triangle of a covariance matrix, so the upper one is ignored here too.
    lower = np.tril(covariance, -1) / np.outer(deviations, deviations) if deviations.all() else None
    correlation = None if lower is None else lower + lower.T + np.eye(len(means))
    if correlation is None or np.linalg.eigvalsh(correlation)[0] < SMALLEST_EIGENVALUE:
        raise InputError(
            f"{label} has a singular covariance: leave out the columns that the others fix, "
            "and compute them in the score"
        )
    each = [
        Marginal(label, title, _NormalTransform(*pair), is_normal=True) for pair in zip(means, deviations, strict=True)
    ]
    return each, Marginal(label, title, _NormalTransform(means, deviations), is_normal=True), correlation


def sharing_key(variable: Any) -> Any:
    """Return a key that is equal for two inputs only if they have the same distribution, and so can share a transform.

    For a frozen distribution of a built-in SciPy family, the key is a text of the family and its parameters. For
    anything else it is the object's id.
    """
    family = getattr(variable, "dist", None)
    built_in = type(family) is type(getattr(stats, str(getattr(family, "name", "")), None))
    return (built_in and _parameters(variable)) or id(variable)


def _parameters(variable: Any) -> str:
    """Return a frozen distribution's family and parameters as text, or an empty string for any other distribution.

    The text is exact to the last bit, and does not depend on whether a parameter was passed by position or by name.
    """
    if (arguments := _frozen_arguments(variable)) is None:
        return ""
    family = variable.dist
    shapes, loc, scale = arguments
    values = [np.asarray(value, float).tolist() for value in (*shapes, loc, scale)]
    # The ends of the support and the parameterization are attributes of the family, which a user may have changed.
    variant = [getattr(family, name, None) for name in ("a", "b", "parameterization")]
    return repr([family.name, values, [float(x) if isinstance(x, np.number) else x for x in variant]])


def _frozen_arguments(variable: Any) -> tuple[Sequence[Any], Any, Any] | None:
    """Return the shapes, `loc` and `scale` of a frozen `rv_continuous` or `rv_discrete`, or None for anything else."""
    family = getattr(variable, "dist", None)
    if not isinstance(family, stats.rv_continuous | stats.rv_discrete):
        return None
    return family._parse_args(*variable.args, **variable.kwds)


def _without_fractional_loc(variable: Any) -> tuple[Any, float]:
    """If a discrete distribution's `loc` is not whole, return the distribution with a `loc` of 0, and the old `loc`.

    Any other distribution is returned as it is, with 0. The `loc` is removed because SciPy subtracts it from a value
    before looking up the mass, and finds no mass if rounding leaves the difference slightly off a whole number.
    """
    if (arguments := _frozen_arguments(variable)) is None or not isinstance(variable.dist, stats.rv_discrete):
        return variable, 0.0
    shapes, loc, _ = arguments
    return (variable.dist(*shapes), float(loc)) if loc % 1 else (variable, 0.0)


def _title(variable: Any) -> str:
    """Return a short name of the distribution for error messages."""
    if hasattr(variable, "icdf"):  # SciPy's newer classes print as the expression that made them.
        return textwrap.shorten(str(variable), 100, placeholder="...")
    family = getattr(variable, "dist", variable)
    name = getattr(family, "name", None)
    return type(family).__name__ if name in (None, "Distribution") else str(name)


@dataclass(frozen=True)
class _NormalTransform:
    """The transform of a normal distribution. With arrays as its parameters, it transforms several columns at once."""

    mean: float | Floats
    deviation: float | Floats

    def __call__(self, normals: Floats) -> Floats:
        return self.mean + self.deviation * normals
