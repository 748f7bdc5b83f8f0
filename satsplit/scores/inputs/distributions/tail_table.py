"""A table of one far tail of a continuous distribution, and its checks against the distribution's own functions.

A table covers the tail beyond a value called `start`, and gives the distribution's value x at each *depth*. The depth
of x is -log(P(beyond x) / P(beyond start)). The value x is stored as a *position*, which is 0 at the start. In an
unbounded tail the position is `log(1 + (x - start) / span)`, where `span` is a unit of distance. If the support has a
finite `end`, the position is `-log((end - x) / span)`. So the position is a smooth function of the depth for both power
laws and exponential tails.

`tails.py` fills a table in from the density or from the tail function (the cdf or the survival function), and either
function may be wrong far out. Rounding error shows as roughness between nearby points, and an approximate formula shows
as a disagreement with the other function. A table is *verified* up to the last checked point before either symptom
appears.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray
from scipy import special

from satsplit.scores.inputs.distributions.adapter import CHECKED_NORMALS, END_MARGIN, TOLERANCE, Tail, last_passed
from satsplit.splitting.population import Floats

# The spacing, in depth, of the five points (the stencil) on which a function's smoothness is judged. The points are so
# close that an accurate function is nearly linear across them.
STENCIL_STEP = 1e-3
# The offsets in depth of the stencil's five points from its centre.
STENCIL = STENCIL_STEP * np.arange(-2, 3)
# The threshold for a *narrow* table, in floating-point spacings (ulps). A table is narrow if it starts within this
# distance of a finite end of the support. It then spans too few floats to be checked.
NARROW_TAIL_FLOATS = 1e5
# The distance from a finite end of the support, in floating-point spacings (ulps), within which a value is not checked.
# So near the end, the rounding of the stencil's points would look like roughness.
UNCHECKED_FLOATS = 1e6


@dataclass(frozen=True, eq=False)
class TailTable:
    """A table that maps the standard normals beyond `start_normal` to the values in one tail of a distribution.

    The standard normals are positive for either tail. A table that has not been filled in maps them all to `start`.
    """

    start_normal: float
    # The distribution's value at `start_normal`.
    start: float
    # The end of the support in this tail, which may be infinite.
    end: float
    # The signed unit of distance for positions. It is `end - start` if the end is finite. Otherwise it is `start` minus
    # the distribution's value at `start_normal - 1`.
    span: float
    # The position and the depth of each tabulated point, both in increasing order.
    positions: Floats = field(default_factory=lambda: np.zeros(1))
    depths: Floats = field(default_factory=lambda: np.zeros(1))
    # The standard normal value up to which the table has passed its checks, or 0 if it has passed none.
    verified: float = 0.0

    def __call__(self, normals: Floats) -> Floats:
        return self.at_depth(self.depth_of(normals))

    def depth_of(self, normals: Floats) -> Floats:
        """Return the depths that these standard normal values correspond to."""
        return special.log_ndtr(-self.start_normal) - special.log_ndtr(-normals)

    def at_depth(self, depths: Floats) -> Floats:
        """Return the distribution's values at these depths, by linear interpolation of the positions."""
        return self.at_position(np.interp(depths, self.depths, self.positions))

    def at_position(self, positions: Floats) -> Floats:
        """Return the distribution's values at these positions."""
        if math.isfinite(self.end):
            return self.end - self.span * np.exp(-positions)
        return self.start + self.span * np.expm1(positions)

    def clear_of_end(self, values: Floats, floats: float) -> NDArray[np.bool_]:
        """Return whether each value is more than `floats` ulps from the end of the support, which may be infinite."""
        return ~(np.abs(self.end - values) <= floats * np.spacing(abs(self.end)))

    @property
    def is_narrow(self) -> bool:
        """Whether the table starts so near a finite end of the support that floats are too coarse to check it."""
        return not self.clear_of_end(np.array(self.start), NARROW_TAIL_FLOATS)


class Comparison:
    """A comparison of a table with the distribution's own functions, at the standard normal values `normals`.

    Each attribute is a one-dimensional array with a Boolean for each of `normals`. It says whether the density, the
    tail function or the inverse is smooth there, or agrees with the table there. A function that the distribution does
    not implement counts as neither smooth nor in agreement.
    """

    def __init__(self, table: TailTable, tail: Tail, normals: Floats) -> None:
        expected = special.log_ndtr(-normals)
        depths = np.maximum(table.depth_of(normals), -STENCIL[0])
        near, far = table.at_depth(depths + STENCIL[0]), table.at_depth(depths + STENCIL[-1])
        values, centre = np.linspace(near, far, len(STENCIL), axis=1), len(STENCIL) // 2
        missing = np.full(values.shape, math.nan)
        log_densities = values_or_nan(tail.log_density, values) if tail.has_density else missing
        log_tails = values_or_nan(tail.log_tail, values) if tail.has_tail_function else missing
        quantiles = values_or_nan(tail.quantile, normals) if tail.has_inverse else missing[:, 0]
        # Loosen the tolerance below a probability of exp(-1000), in proportion to the size of the log probability.
        tolerance = TOLERANCE * np.maximum(1, -expected / 1000)
        # Each scale is the distance over which the table's tail probability falls by a factor of e. So the density
        # times the scale should equal the tail probability. The scales are only finite differences, so the test of the
        # density has ten times the tolerance.
        scales = np.abs(far - near) / (STENCIL[-1] - STENCIL[0])
        self.density_smooth = _is_smooth(log_densities)
        self.density_agrees = np.abs(log_densities[:, centre] + np.log(scales) - expected) < 10 * tolerance
        self.tail_smooth = _is_smooth(log_tails) & (np.diff(log_tails) < 0).all(axis=1)
        self.tail_agrees = np.abs(log_tails[:, centre] - expected) < tolerance
        self.inverse_agrees = np.abs(quantiles - table(normals)) < tolerance * scales

    def supports_density(self) -> NDArray[np.bool_]:
        """Return a mask of the points at which a table that was made from the density passes the check.

        The density must be smooth. The table also fails where the tail function is smooth but disagrees with the table,
        unless the inverse agrees with the table there.
        """
        return self.density_smooth & (self.tail_agrees | ~self.tail_smooth | self.inverse_agrees)

    def supports_tail_function(self) -> NDArray[np.bool_]:
        """Return a mask of the points at which a table that was made from the tail function passes the check.

        The tail function must be smooth and agree with the table. The table also fails where the density is smooth but
        disagrees with the table, unless the inverse agrees with the table there.
        """
        return self.tail_smooth & self.tail_agrees & (self.density_agrees | ~self.density_smooth | self.inverse_agrees)


def _is_smooth(logs: Floats) -> NDArray[np.bool_]:
    """Return whether a function is nearly linear across each stencil. `logs` is indexed by [stencil, point].

    A stencil is five closely spaced points (see `STENCIL`). All the second differences across it must be below a tenth
    of `STENCIL_STEP`, which is about the size of the first differences.
    """
    return np.asarray((np.abs(np.diff(logs, 2)) < STENCIL_STEP / 10).all(axis=1))


def checked(table: TailTable, tail: Tail, passes: Callable[[Comparison], NDArray[np.bool_]]) -> TailTable:
    """Compare the table with the distribution's own functions, and return it with `verified` set.

    The table is checked at those of `CHECKED_NORMALS` that it covers, and `passes` says which of these points pass.
    `verified` is the last point before the first failure. A point whose depth is within `END_MARGIN` of the table's
    greatest depth fails, since the mass beyond the table is only extrapolated. A point whose value is within
    `UNCHECKED_FLOATS` ulps of a finite end of the support cannot be checked, and passes. If every point passes and the
    last is of that kind, `verified` is infinite.
    """
    normals = CHECKED_NORMALS[table.start_normal <= CHECKED_NORMALS]
    checkable = table.clear_of_end(table(normals), UNCHECKED_FLOATS)
    inside = table.depth_of(normals) < table.depths[-1] - END_MARGIN
    passed = ~checkable
    if (compared := checkable & inside).any():
        passed[compared] = passes(Comparison(table, tail, normals[compared]))
    return replace(table, verified=math.inf if passed.all() and not checkable[-1] else last_passed(normals, passed))


def values_or_nan(function: Callable[[Floats], Floats], arguments: Floats) -> Floats:
    """Return a vectorised function's values. If it raises at some argument, that value and all later ones are NaN.

    If the call on all the arguments raises, they are split in halves recursively to find the first argument at which it
    raises.
    """
    try:
        return np.asarray(function(arguments), float)
    except (ArithmeticError, RuntimeError, ValueError):
        if len(arguments) < 2:
            return np.full(arguments.shape, math.nan)
    first, second = np.array_split(arguments, 2)
    early = values_or_nan(function, first)
    late = np.full(second.shape, math.nan) if np.isnan(early).any() else values_or_nan(function, second)
    return np.concatenate((early, late))
