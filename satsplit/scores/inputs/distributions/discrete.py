"""The isoprobabilistic transform of a discrete distribution, which is a step function of a standard normal.

The distribution's values and the logarithms of their masses are tabulated around the median. Summing the masses from
each end gives the standard normal values at which the variable steps up. The sums are taken in logarithms, so the steps
stay accurate for tail probabilities far below the smallest float. Each tail of the table is then compared with the
distribution's own tail function (its cdf or survival function), if it has one, to find how far out the table can be
trusted. A distribution that was made from a list of values and masses is tabulated in full, and needs no such check.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from satsplit.scores.inputs.distributions.adapter import (
    CHECKED_NORMALS,
    END_MARGIN,
    LOG_UNDERFLOW,
    TOLERANCE,
    Distribution,
    Tail,
    last_passed,
)
from satsplit.splitting.population import Floats

# The log mass below which a value is negligible, so that a table may end there. It matches a standard normal value of
# about 126, which is just beyond the last point at which tables are checked (`CHECKED_NORMALS` in `adapter.py`).
LOG_LEAST_MASS = -8000.0
# The largest number of values that a table has on each side of the median, even if the tail is heavy. It does not apply
# to a distribution that lists its values. The limit keeps each of the table's arrays to 8 MB.
LARGEST_RADIUS = 1 << 19
# The log probability below which a tail probability that was computed as 1 - cdf has too few correct digits to use.
LOG_ROUNDING = math.log(1e-12)


class DiscreteTransform:
    """A map from standard normals to the values of a discrete distribution, by a table of where it steps up."""

    def __init__(self, distribution: Distribution, shift: float = 0.0) -> None:
        """Tabulate the distribution. The map adds `shift` to each of its values."""
        self.distribution = distribution
        self.shift = shift
        family = distribution.family
        if is_listed(distribution):
            values = family.xk + (distribution.lower.end - family.xk[0])
            log_masses = np.log(family.pk)
            log_before = log_after = -math.inf
        else:
            # The masses of SciPy's built-in families fall away from one mode, so their tables can end where the masses
            # become negligible. A user's subclass may have gaps with more mass beyond them, so its table is always as
            # wide as possible.
            built_in = type(family).__module__.endswith("._discrete_distns")
            values = _values_within(distribution, negligible_radius(distribution) if built_in else LARGEST_RADIUS)
            log_masses = _log_masses(distribution, values)
            log_before, log_after = _log_masses_outside(distribution, values, log_masses)
        log_below = np.logaddexp.accumulate(np.append(log_before, log_masses))
        log_above = np.logaddexp.accumulate(np.append(log_masses, log_after)[::-1])[::-1]
        # The tabulated values in increasing order, without the shift, and the logarithms of their masses.
        self.values = values
        self.log_masses = log_masses
        # The logarithm of all the mass, within the table and outside it. It is 0 for a valid distribution.
        self.log_total = float(np.logaddexp(log_before, log_above[0]))
        # The `len(values) + 1` standard normal values at which the variable steps up: it is `values[i]` from `steps[i]`
        # to `steps[i + 1]`. Each is computed from the mass below it or the mass above it, whichever is smaller, since
        # the smaller mass is the more accurate.
        self.steps = np.where(log_below < log_above, 1, -1) * special.ndtri_exp(np.minimum(log_below, log_above))
        # The lowest and the highest standard normal value between which the map has passed its checks.
        self.verified = (-math.inf, math.inf)
        if not is_listed(distribution):
            self.verified = (-self._verified_limit(distribution.lower), self._verified_limit(distribution.upper))

    def __call__(self, normals: Floats) -> Floats:
        return self._unshifted(normals) + self.shift

    def interval(self, indices: Any) -> tuple[Floats, Floats]:
        """Return the lower and upper ends of the standard normal intervals that map to the values at these indices."""
        bounds = np.concatenate(([-math.inf], self.steps[1:-1], [math.inf]))
        return bounds[indices], bounds[indices + 1]

    def _unshifted(self, normals: Floats) -> Floats:
        """Return the distribution's values at these standard normals, without the shift.

        For a normal beyond the table, the value is SciPy's quantile if that can be computed, and otherwise the value at
        the nearer end of the table.
        """
        values = self.values[np.searchsorted(self.steps[1:-1], normals)]
        lower, upper = self.distribution.lower, self.distribution.upper
        for tail, outside in ((lower, normals < self.steps[0]), (upper, normals > self.steps[-1])):
            # Ask SciPy only if the distribution has its own tail function. Otherwise SciPy would sum the masses, and
            # for a heavy tail that would fill the memory.
            if tail.has_tail_function and outside.any():
                far = tail.quantile(tail.sign * normals[outside])
                values[outside] = np.where(np.isfinite(far), far, values[outside])
        return values

    def _verified_limit(self, tail: Tail) -> float:
        """Return how many standard deviations into this tail the map can be trusted, or infinity if every check passes.

        The map is checked at `CHECKED_NORMALS`, and the result is the last of them before the first failure, or 0.
        Wherever the distribution's tail function is precise, the map must agree with it. Elsewhere the table is trusted
        if its masses came from the distribution's own mass function, except near the table's end.
        """
        table_end = tail.sign * self.steps[-1 if tail.sign > 0 else 0]
        log_tails = special.log_ndtr(-CHECKED_NORMALS)
        inside = log_tails > special.log_ndtr(-table_end) + END_MARGIN
        passed = inside & tail.has_density
        compared = (inside | (log_tails > LOG_UNDERFLOW)) & tail.has_tail_function
        if compared.any():
            # Check the value x that the map gives for each standard normal z. In the upper tail, x is right if
            # `P(X > x) < P(Z > z) < P(X >= x)`, to within `TOLERANCE`, and the lower tail is the mirror image. The
            # lower tail function is P(X <= x), so P(X < x) is found at x - 1.
            values = self._unshifted(tail.sign * CHECKED_NORMALS[compared])
            arguments = values - 1 if tail.sign < 0 else values
            beyond, at_or_beyond = tail.log_tail(arguments), tail.log_tail(arguments - tail.sign)
            agrees = (beyond < log_tails[compared] + TOLERANCE) & (log_tails[compared] - TOLERANCE < at_or_beyond)
            precise = _is_precise(at_or_beyond) & (_is_precise(beyond) | (values == tail.end))
            passed[compared] = np.where(precise, agrees, passed[compared])
        return math.inf if passed.all() else last_passed(CHECKED_NORMALS, passed)


def is_listed(distribution: Distribution) -> bool:
    """Return whether the distribution was made from a list of values and their masses. The values need not be whole."""
    return hasattr(distribution.family, "xk")


def negligible_radius(distribution: Distribution) -> int:
    """Return a distance from the median at which the masses on both sides are negligible, or else `LARGEST_RADIUS`."""
    radius = 64
    while radius < LARGEST_RADIUS:
        if not np.max(_log_masses(distribution, distribution.median + np.array([-radius, radius]))) > LOG_LEAST_MASS:
            break
        radius *= 2
    return radius


def _values_within(distribution: Distribution, radius: int) -> Floats:
    """Return the values of the support that are at most `radius` from the median, in increasing order."""
    median = distribution.median
    first = max(-radius, distribution.lower.end - median)
    last = min(radius, distribution.upper.end - median)
    return median + np.arange(first, last + 1)


def _log_masses(distribution: Distribution, values: Floats) -> Floats:
    """Return the logarithm of each value's mass, with minus infinity in place of NaN."""
    lower, upper = distribution.lower, distribution.upper
    if upper.has_density:
        return np.nan_to_num(upper.log_density(values), nan=-np.inf, neginf=-np.inf)
    # Without a mass function, take differences of the cdf below the median and of the survival function above it. SciPy
    # would use the cdf throughout, and its differences are lost in rounding in the upper tail.
    above_median = values > distribution.median
    at_or_beyond = np.where(above_median, upper.log_tail(values - 1), lower.log_tail(values))
    beyond = np.where(above_median, upper.log_tail(values), lower.log_tail(values - 1))
    return np.nan_to_num(at_or_beyond + np.log(-np.expm1(beyond - at_or_beyond)), nan=-np.inf, neginf=-np.inf)


def _log_masses_outside(distribution: Distribution, values: Floats, log_masses: Floats) -> tuple[float, float]:
    """Return the logarithms of the total mass below the tabulated values, and of the total mass above them."""
    lower, upper = distribution.lower, distribution.upper
    # Compute a fallback for a tail that has no tail function. Take the mass that the table lacks, and divide it by the
    # number of sides (one or two) on which the support extends beyond the table.
    open_ends = int(values[0] > lower.end) + int(values[-1] < upper.end)
    log_missing = float(np.log(-np.expm1(special.logsumexp(log_masses)) / max(open_ends, 1)))
    return (
        _log_mass_beyond(lower, values[::-1], log_masses[::-1], log_missing),
        _log_mass_beyond(upper, values, log_masses, log_missing),
    )


def _log_mass_beyond(tail: Tail, values: Floats, log_masses: Floats, log_missing: float) -> float:
    """Return the logarithm of the mass beyond the last of `values`, which are ordered towards this tail.

    The result comes from the tail function if the distribution has one. Otherwise it is `log_missing`, the logarithm of
    this side's share of the mass that the table lacks. If either number is too small to be precise, the tabulated
    masses are extrapolated instead.
    """
    if values[-1] == tail.end:
        return -math.inf
    argument = values[-1] - 1 if tail.sign < 0 else values[-1]
    direct = np.atleast_1d(tail.log_tail(argument) if tail.has_tail_function else log_missing)
    if direct[0] > LOG_ROUNDING or (tail.has_tail_function and _is_precise(direct)[0]):
        return float(direct[0])
    # Extrapolate, on the assumption that the mass at a distance r from the table's other end is proportional to
    # `r**-power`. The power is fitted to the total masses of the last two blocks of values, each a twentieth of the
    # table, since single masses may be 0. The mass beyond is taken as 0 if the last block is near underflow, or if the
    # power is not above 1, since the sum would then diverge.
    size = len(values)
    block = max(size // 20, 1)
    last, earlier = special.logsumexp(log_masses[-block:]), special.logsumexp(log_masses[-2 * block : -block])
    power = (earlier - last) / math.log((size - block / 2) / (size - 1.5 * block))
    if last < LOG_UNDERFLOW or not power > 1:
        return -math.inf
    return float(last + math.log(size / block / (power - 1)) + power * math.log1p(-block / 2 / size))


def _is_precise(log_tails: Floats) -> NDArray[np.bool_]:
    """Return for each logarithm of a tail probability whether it shows no sign of rounding or underflow."""
    # Take a whole multiple of 2^-53 as a sign of rounding, since a small probability that was computed as 1 - cdf is
    # always such a multiple.
    multiples = np.exp(log_tails) * 2.0**53
    rounded = (np.abs(multiples - np.round(multiples)) < 1e-9) & (multiples > 0.5)
    # A probability from exp(-760) to exp(-700) is suspect, since as a plain float it may have lost digits to underflow.
    # A still smaller one is sound, since it can only have been computed in logarithms.
    clear_of_underflow = np.abs(log_tails + 730) > 30
    return (log_tails > LOG_ROUNDING) | (np.isfinite(log_tails) & ~rounded & clear_of_underflow)
