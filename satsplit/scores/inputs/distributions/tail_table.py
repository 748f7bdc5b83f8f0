"""A table of one far tail of a continuous distribution, and its checks against the distribution's own functions.

A table gives the value at each *depth*, which is minus the logarithm of the share of the table's mass that lies beyond
that value. It stores each value as a *position*, which is 0 at the table's start. Positions are logarithmic in the
distance from that start, or in the distance that is left if the support has a finite end. So power laws and exponential
tails are both smooth in them.

`tails.py` fills a table in from the density or from the tail function, and either may be wrong far out. Rounding shows
as roughness between nearby points, and an approximate formula shows as a disagreement with the other function. A table
is *verified* up to the last check before either sign appears.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray
from scipy import special

from satsplit.scores.inputs.distributions.adapter import CHECKED_NORMALS, END_MARGIN, TOLERANCE, Tail, last_passed
from satsplit.splitting.population import Floats

# A difference in depth. A function's smoothness is judged on five points this far apart, which is close enough for a
# sound function to be nearly linear across them.
STENCIL_STEP = 1e-3
# The offsets in depth of those five points.
STENCIL = STENCIL_STEP * np.arange(-2, 3)
# Steps between adjacent floats. A table that starts within this many of a finite end is too narrow to be checked.
NARROW_TAIL_FLOATS = 1e5
# Steps between adjacent floats. A value within this many of a finite end is not checked, since the rounding of the
# stencil's points would look like roughness.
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
    # The signed unit of distance for positions. It is `end - start` if the end is finite, and otherwise the change in
    # value over the last standard deviation before `start_normal`.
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
        """Return whether each value is more than `floats` floats from the end. That is true if the end is infinite."""
        return ~(np.abs(self.end - values) <= floats * np.spacing(abs(self.end)))

    @property
    def is_narrow(self) -> bool:
        """Whether the table starts so near a finite end that floats are too coarse to check it."""
        return not self.clear_of_end(np.array(self.start), NARROW_TAIL_FLOATS)


class Comparison:
    """A comparison of a table with the distribution's own functions, at some standard normal values.

    Each attribute has a Boolean for each of those values. A function that the distribution does not implement counts as
    neither smooth nor in agreement.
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
        # Below a probability of exp(-1000), the tolerance grows in proportion to the logarithm.
        tolerance = TOLERANCE * np.maximum(1, -expected / 1000)
        # Each scale is the distance over which the table's tail probability falls by a factor of e. A density times its
        # scale should equal that probability. Scales are only finite differences, so that test is ten times looser.
        scales = np.abs(far - near) / (STENCIL[-1] - STENCIL[0])
        self.density_smooth = _is_smooth(log_densities)
        self.density_agrees = np.abs(log_densities[:, centre] + np.log(scales) - expected) < 10 * tolerance
        self.tail_smooth = _is_smooth(log_tails) & (np.diff(log_tails) < 0).all(axis=1)
        self.tail_agrees = np.abs(log_tails[:, centre] - expected) < tolerance
        self.inverse_agrees = np.abs(quantiles - table(normals)) < tolerance * scales

    def supports_density(self) -> NDArray[np.bool_]:
        """Return where a table that was made from the density passes.

        The density must be smooth. A smooth tail function that disagrees fails the table, unless the inverse agrees.
        """
        return self.density_smooth & (self.tail_agrees | ~self.tail_smooth | self.inverse_agrees)

    def supports_tail_function(self) -> NDArray[np.bool_]:
        """Return where a table that was made from the tail function passes.

        That function must be smooth and agree. A smooth density that disagrees fails the table, unless the inverse
        agrees.
        """
        return self.tail_smooth & self.tail_agrees & (self.density_agrees | ~self.density_smooth | self.inverse_agrees)


def _is_smooth(logs: Floats) -> NDArray[np.bool_]:
    """Return for each row of values on the stencil whether its second differences are all negligible."""
    return np.asarray((np.abs(np.diff(logs, 2)) < STENCIL_STEP / 10).all(axis=1))


def checked(table: TailTable, tail: Tail, passes: Callable[[Comparison], NDArray[np.bool_]]) -> TailTable:
    """Return the table with `verified` set to how far out it `passes` the comparison with the distribution.

    A value that is too near a finite end to be checked passes. A table that gets there is verified without limit.
    """
    normals = CHECKED_NORMALS[table.start_normal <= CHECKED_NORMALS]
    checkable = table.clear_of_end(table(normals), UNCHECKED_FLOATS)
    inside = table.depth_of(normals) < table.depths[-1] - END_MARGIN
    passed = ~checkable
    if (compared := checkable & inside).any():
        passed[compared] = passes(Comparison(table, tail, normals[compared]))
    return replace(table, verified=math.inf if passed.all() and not checkable[-1] else last_passed(normals, passed))


def values_or_nan(function: Callable[[Floats], Floats], arguments: Floats) -> Floats:
    """Call a vectorised function. If it raises, bisect the arguments, and return NaN from where it starts to fail."""
    try:
        return np.asarray(function(arguments), float)
    except (ArithmeticError, RuntimeError, ValueError):
        if len(arguments) < 2:
            return np.full(arguments.shape, math.nan)
    first, second = np.array_split(arguments, 2)
    early = values_or_nan(function, first)
    late = np.full(second.shape, math.nan) if np.isnan(early).any() else values_or_nan(function, second)
    return np.concatenate((early, late))
