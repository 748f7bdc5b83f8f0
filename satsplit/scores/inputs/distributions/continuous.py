"""The isoprobabilistic transform of a continuous distribution: SciPy's quantiles in the bulk, and tables beyond it.

The transform maps a standard normal value to the distribution's quantile with the same probability. Each far tail has a
table (`TailTable`), and the bulk is the range of standard normal values between the two tables, usually from -5 to 5.
If a distribution has a cdf but no quantile function, SciPy runs a root finder for each point in turn, which is far too
slow. The cdf is then inverted here, for all the points at once.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from satsplit.errors import InputError
from satsplit.scores.inputs.distributions.adapter import Distribution
from satsplit.scores.inputs.distributions.tail_table import TailTable
from satsplit.splitting.population import Floats

# The number of knots of the grid on which the cdf is inverted, if the distribution has no quantile function. The knots
# are quantiles that SciPy computes, once, at evenly spaced standard normal values across the bulk. There are few
# because each takes a root search.
KNOTS = 41
# The number of grid points from one knot (see `KNOTS`) to the next. It can be large, since one vectorised call gives
# the cdf at all the points.
POINTS_PER_KNOT = 128
# The number of iterations that refine a quantile after it has been interpolated on the grid of cdf values. Each
# iteration gains about three digits.
REFINEMENTS = 3


@dataclass(frozen=True)
class ContinuousTransform:
    """A map from standard normals to the values of a continuous distribution."""

    # How error messages name the input.
    name: str
    distribution: Distribution
    lower: TailTable
    upper: TailTable

    def __call__(self, normals: Floats) -> Floats:
        values = np.empty_like(normals)
        low, high = normals < -self.lower.start_normal, normals > self.upper.start_normal
        if (bulk := ~(low | high)).any():
            tail = self.distribution.lower
            if tail.has_tail_function and not tail.has_inverse:
                values[bulk] = self._inverted_cdf(normals[bulk])
            else:
                values[bulk] = self._scipy_quantiles(normals[bulk])
        if high.any():
            values[high] = self.upper(normals[high])
        if low.any():
            values[low] = self.lower(-normals[low])
        return values

    def _scipy_quantiles(self, normals: Floats) -> Floats:
        """Return the distribution's values at these standard normals, from SciPy's `ppf`.

        Where that gives NaN, try again with `ppf` for the negative normals and `isf` for the others. Raise `InputError`
        if some value is still NaN.
        """
        lower, upper = self.distribution.lower, self.distribution.upper
        values = lower.quantile(-normals)
        if (failed := np.isnan(values)).any():
            for tail, half in ((lower, normals < 0), (upper, normals >= 0)):
                values[failed & half] = tail.quantile(tail.sign * normals[failed & half])
            if np.isnan(values).any():
                raise InputError(f"{self.name} cannot be used: SciPy fails to compute some of its quantiles")
        return values

    def _inverted_cdf(self, normals: Floats) -> Floats:
        """Return the distribution's values at these standard normals, by inverting the cdf numerically.

        Each value is interpolated linearly in `_grid`. It is then refined by the chord method, which is Newton's method
        with the fixed slope of the value's grid cell.
        """
        grid_normals, grid_values = self._grid
        cells = np.clip(np.searchsorted(grid_normals, normals), 1, len(grid_normals) - 1)
        left, right = grid_values[cells - 1], grid_values[cells]
        slopes = (right - left) / np.maximum(grid_normals[cells] - grid_normals[cells - 1], 1e-300)
        values = np.clip(left + slopes * (normals - grid_normals[cells - 1]), left, right)
        for _ in range(REFINEMENTS):
            values = np.clip(values + slopes * np.nan_to_num(normals - self._to_normals(values)), left, right)
        return values

    @cached_property
    def _grid(self) -> tuple[Floats, Floats]:
        """A grid over the bulk, as increasing standard normal values and the distribution's values at them."""
        knots = self._scipy_quantiles(np.linspace(-self.lower.start_normal, self.upper.start_normal, KNOTS))
        values = np.append(np.linspace(knots[:-1], knots[1:], POINTS_PER_KNOT, endpoint=False, axis=1), knots[-1])
        return np.fmax.accumulate(self._to_normals(values)), values

    def _to_normals(self, values: Floats) -> Floats:
        """Map the distribution's values back to standard normals, which are clipped to stay finite.

        Values below the median use the cdf, and the others use the survival function.
        """
        normals, distribution = np.empty_like(values), self.distribution
        below, above = values < distribution.median, values >= distribution.median
        with np.errstate(all="ignore"):
            for tail, half in ((distribution.lower, below), (distribution.upper, above)):
                normals[half] = -tail.sign * special.ndtri_exp(tail.log_tail(values[half]))
        return np.clip(normals, -40, 40)
