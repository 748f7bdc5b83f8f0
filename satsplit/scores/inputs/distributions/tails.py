"""Tabulates the far tails of a continuous distribution.

SciPy's `isf(q)` often computes `ppf(1 - q)`, which fails below q = 1e-16, and no float holds a q below 1e-308. So a far
tail is tabulated in logarithms. The first choice is to integrate the log-density. If that table fails a check before 36
standard deviations (`UNDERFLOW_NORMAL`), or there is no density, a table is made from the tail function (`sf` or
`cdf`), and the one that is verified further out is kept.

`tail_table.py` has the table and the checks. A table starts at some standard normal value, and takes over from SciPy's
inverse beyond that start. It is *verified* as far out as it agrees with the distribution's functions. It has two axes,
both on logarithmic scales: a *position* stands for a value of the distribution, and a *depth* for the probability
beyond that value.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from satsplit.scores.inputs.distributions.adapter import TOLERANCE, Tail
from satsplit.scores.inputs.distributions.tail_table import Comparison, TailTable, checked, values_or_nan
from satsplit.splitting.population import Floats

# The standard normal values at which a table may take over from SciPy's inverse, in the order in which they are tried.
# The later ones serve distributions whose inverse is already inaccurate at 5, which is a probability of 3e-7.
START_NORMALS = (5.0, 4.0, 3.0)
# The log density, or log tail probability, at which a table ends. It matches a standard normal value of about 126,
# which is just beyond the last point at which tables are checked.
LOG_LEAST = -8000.0
# The largest position in a table. A position is converted to the distribution's value by `exp`, which overflows soon
# after 700.
LARGEST_POSITION = 700
# The standard normal value near which a tail probability underflows as a plain float. If the density's table is
# verified this far, no table is made from the tail function, which could seldom go further.
UNDERFLOW_NORMAL = 36.0
# The number of points in a table. With far fewer, the error of linear interpolation would exceed `TOLERANCE`.
TABLE_POINTS = 1 << 13
# The threshold for a discontinuity of the density. Let c be the change in the log-density between two adjacent points
# of a table, and n the larger of the changes just before and just after. There is a discontinuity if
# `c > SMALLEST_JUMP + 4 * n`, which does not happen for a smooth density.
SMALLEST_JUMP = 0.05
# The largest number of discontinuities of a density around which a table gets extra points. Each takes about 800
# points, and a density that is lost in rounding may seem to have very many discontinuities.
MOST_JUMPS = 40
# The gap, in floating-point spacings (ulps), that a table leaves before a finite end of the support. The density may be
# 0 or infinite at the end itself.
END_GAP_FLOATS = 64


def tabulate(tail: Tail) -> TailTable | None:
    """Return the best table of the tail, or None if the distribution's functions disagree at every possible start."""
    return verified_table(tail) or _fallback_table(tail)


def verified_table(tail: Tail) -> TailTable | None:
    """Try each of `START_NORMALS` in turn, and return the first acceptable table, or None if there is none.

    A table is acceptable if it passes at least its first check. It is also accepted if it cannot be checked, because it
    starts very near a finite end of the support, or the distribution has neither a density nor a tail function.
    """
    for empty in empty_tables(tail):
        if empty.is_narrow:
            # The table starts so near a finite end of the support that none of its values can be far from the true one.
            # So it counts as verified throughout.
            table = _integrated(empty, tail)[0] if empty.start_normal == START_NORMALS[0] else empty
            return replace(table, verified=math.inf)
        if not tail.has_density and not tail.has_tail_function:
            # The distribution implements only its inverse, so there is nothing from which to build or check a table.
            # Trust the inverse up to the table's start, and no further.
            return replace(empty, verified=empty.start_normal)
        best = table_from_density(empty, tail) if tail.has_density else empty
        if best.verified < UNDERFLOW_NORMAL and tail.has_tail_function:
            other = _table_from_tail_function(empty, tail)
            if other.verified > best.verified:
                best = other
        if best.verified:
            return best
    return None


def _fallback_table(tail: Tail) -> TailTable | None:
    """Return a table from the tail function, for a tail in which no table passes a check.

    The table counts as verified only up to the standard normal value 3, which still lets a run use the bulk.

    The tail function must agree with the inverse at the table's start. Return None if the two disagree at every
    possible start, or if there is no tail function.
    """
    if not tail.has_tail_function:
        return None
    for empty in empty_tables(tail):
        if abs(tail.log_tail(empty.start) - special.log_ndtr(-empty.start_normal)) < TOLERANCE:
            return replace(_table_from_tail_function(empty, tail), verified=START_NORMALS[-1])
    return None


def empty_tables(tail: Tail) -> Iterator[TailTable]:
    """Yield an unfilled table for each of `START_NORMALS` at which SciPy's inverse gives a plausible starting value.

    In a tail with a finite end, the value must lie inside the support or very near that end. In an unbounded tail, the
    value must be finite, and lie further out than the value for one standard deviation less.
    """
    for start_normal in START_NORMALS:
        start, inner = tail.quantile([start_normal, start_normal - 1]).tolist()
        span = tail.end - start if math.isfinite(tail.end) else start - inner
        empty = TailTable(start_normal, start, tail.end, span)
        if empty.is_narrow or 0 < tail.sign * span < math.inf:
            yield empty


def table_from_density(empty: TailTable, tail: Tail) -> TailTable:
    """Fill in the table by integrating the density, and check it.

    The whole integral should equal P(Z > `start_normal`) for a standard normal Z. If its logarithm is off by
    `TOLERANCE` or more, the table is returned unverified.
    """
    table, log_mass = _integrated(empty, tail)
    if not abs(log_mass - special.log_ndtr(-table.start_normal)) < TOLERANCE:
        return table
    return checked(table, tail, Comparison.supports_density)


def _integrated(empty: TailTable, tail: Tail) -> tuple[TailTable, float]:
    """Return the table filled in from the density, and the logarithm of its mass (NaN if no point is usable)."""

    def log_density(positions: Floats) -> Floats:
        # Add the log Jacobian of the map from positions to values, since the integral is over positions. Replace a
        # result that is not finite by `2 * LOG_LEAST`, which stands for a negligible density.
        log_jacobian = np.log(abs(empty.span)) + (-positions if math.isfinite(empty.end) else positions)
        logs = values_or_nan(tail.log_density, empty.at_position(positions)) + log_jacobian
        return np.where(np.isfinite(logs), logs, 2 * LOG_LEAST)

    if (positions := _positions(empty, log_density)) is None:
        return empty, math.nan
    positions, logs = _refined_at_jumps(positions, log_density)
    log_tails = _log_masses_beyond(positions, logs)
    return replace(empty, positions=positions, depths=log_tails[0] - log_tails), log_tails[0]


def _table_from_tail_function(empty: TailTable, tail: Tail) -> TailTable:
    """Fill in the table from the logarithm of the tail function, and check it."""

    def log_tail(positions: Floats) -> Floats:
        return values_or_nan(tail.log_tail, empty.at_position(positions))

    if (positions := _positions(empty, log_tail)) is None:
        return empty
    depths = special.log_ndtr(-empty.start_normal) - log_tail(positions)
    # Make the depths finite, and take their running maximum. Interpolation needs depths that never decrease, and
    # rounding in the tail function can break that order.
    depths = np.fmax.accumulate(np.nan_to_num(depths, nan=0, posinf=-2 * LOG_LEAST))
    return checked(replace(empty, positions=positions, depths=depths), tail, Comparison.supports_tail_function)


def _positions(empty: TailTable, log_function: Callable[[Floats], Floats]) -> Floats | None:
    """Return the positions to tabulate, up to the last at which `log_function` is usable, or None if there is none.

    A position is usable if `log_function` exceeds `LOG_LEAST` there, and the distribution's value that the position
    stands for is more than `END_GAP_FLOATS` ulps from the end of the support. The positions are closest together at the
    start, which is the part of a table that runs use most.
    """
    last = 1.0
    # Search for the last usable position in two passes. The first tries positions that are about 3.5% apart, and the
    # second tries a finer grid over the 3.5% beyond the first's result.
    for factors in (np.geomspace(1e-3, LARGEST_POSITION, 400), np.linspace(1, 1.035, 40)):
        tried = factors * last
        usable = (log_function(tried) > LOG_LEAST) & (tried <= LARGEST_POSITION)
        usable &= empty.clear_of_end(empty.at_position(tried), END_GAP_FLOATS)
        if not usable.any():
            return None
        last = float(tried[usable][-1])
    return last * np.linspace(0, 1, TABLE_POINTS) ** 2


def _refined_at_jumps(positions: Floats, log_density: Callable[[Floats], Floats]) -> tuple[Floats, Floats]:
    """Add positions around the first `MOST_JUMPS` discontinuities of the density, such as a histogram has.

    Return the old and new positions together, in increasing order, and the log-density at each.
    """
    logs = log_density(positions)
    changes = np.abs(np.diff(logs))
    cells = 1 + np.flatnonzero(changes[1:-1] > SMALLEST_JUMP + 4 * np.maximum(changes[:-2], changes[2:]))[:MOST_JUMPS]
    if not len(cells):
        return positions, logs
    # Locate each jump by bisection within its cell, which is the interval between two adjacent positions.
    left, right = positions[cells], positions[cells + 1]
    for _ in range(30):
        middle = (left + right) / 2
        at_middle = log_density(middle)
        past_jump = np.abs(at_middle - logs[cells]) > np.abs(at_middle - logs[cells + 1])
        left, right = np.where(past_jump, left, middle), np.where(past_jump, middle, right)
    # The depth can change steeply beside a jump. So add 400 positions on each side of it, at distances that grow
    # geometrically from 1e-8 to 100 times the width of its cell.
    offsets = np.outer(positions[cells + 1] - positions[cells], np.append(0, np.geomspace(1e-8, 100, 400)))
    added = np.append(left[:, np.newaxis] - offsets, right[:, np.newaxis] + offsets)
    positions = np.union1d(positions, added[(added > 0) & (added < positions[-1])])
    return positions, log_density(positions)


def _log_masses_beyond(positions: Floats, log_density: Floats) -> Floats:
    """Return the logarithm of the mass beyond each position, taking the log-density as linear between positions."""
    falls = np.abs(np.diff(log_density))
    cells = np.maximum(log_density[:-1], log_density[1:]) + np.log(np.diff(positions) * special.exprel(-falls))
    # Past the last position, the log-density is assumed to keep the slope that it has over the last 2% of the points.
    # If it is not falling there, the mass of the last interval stands in for the mass beyond.
    back = len(positions) // 50
    last_slope = (log_density[-back] - log_density[-1]) / (positions[-1] - positions[-back])
    beyond = log_density[-1] - math.log(last_slope) if last_slope > 0 else cells[-1]
    return np.logaddexp.accumulate(np.append(cells, beyond)[::-1])[::-1]
