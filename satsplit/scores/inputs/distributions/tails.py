"""Tables of a continuous distribution's far tails, each checked against the distribution's own functions.

SciPy's `isf` often computes `ppf(1 - q)`, which fails below 1e-16, and no `q` exists below 1e-308. So a tail is
tabulated in logarithms, from the density or from the tail function. Either may be lost in rounding, which shows as
roughness, or be an approximation, which shows as a contradiction with the other. A table is known up to there.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import special

from satsplit.scores.inputs.distributions.law import CHECKS, TOLERANCE, Side, last_passed
from satsplit.splitting.population import Floats

# SciPy's own inverse serves up to the first of these standard normal values at which it proves right.
EDGES = (5.0, 4.0, 3.0)
DEEPEST = -8000.0  # tables end at this log-density
FLOAT_DEPTH = 36.0  # about where plain floats end. A table known so far needs no rival
POINTS = 1 << 13
JUMP, MOST_JUMPS = 0.05, 40  # in the log-density, between two points
# A function is judged at five points, between which the logarithm of the tail changes by this much.
NEARBY = 1e-3 * np.arange(-2, 3)


@dataclass(frozen=True, eq=False)
class Table:
    """One tail beyond `edge`, on a coordinate that is the logarithm of the distance gone, or left to go."""

    edge: float
    start: float
    end: float
    span: float
    grid: Floats
    depths: Floats  # -log of the share of the mass beyond `start` that lies beyond each point
    known: float = 0.0  # the standard normal value up to which it passed the checks
    corrected: bool = False  # it is not the table under which checkpoints of format 1 were written

    def __call__(self, normals: Floats) -> Floats:
        return self.at_depth(special.log_ndtr(-self.edge) - special.log_ndtr(-normals))

    def at_depth(self, depths: Floats) -> Floats:
        return self.value(np.interp(depths, self.depths, self.grid))

    def value(self, grid: Floats) -> Floats:
        if math.isfinite(self.end):
            return self.end - self.span * np.exp(-grid)
        return self.start + self.span * np.expm1(grid)

    def resolves(self, values: Floats, steps: float) -> NDArray[np.bool_]:
        """Whether floats can still tell these values from a finite end."""
        return ~(np.abs(self.end - values) <= steps * np.spacing(abs(self.end)))


def tabulate(side: Side) -> Table | None:
    """None if the distribution's inverse does not agree with its tail function."""
    unchecked, first = None, None
    for edge in EDGES:
        start, inner = side.quantile([edge, edge - 1]).tolist()
        span = side.end - start if math.isfinite(side.end) else start - inner
        blank = Table(edge, start, side.end, span, np.zeros(1), np.zeros(1))
        if math.isfinite(side.end) and not blank.resolves(np.array(start), 1e5):
            return replace(blank, known=math.inf) if edge < EDGES[0] else _at_the_end(blank, side)
        if not 0 < side.sign * span < math.inf:
            continue
        if not side.own_density and not side.own_tail:
            return replace(blank, known=edge, corrected=True)  # an inverse alone cannot be checked further
        best = _from_density(blank, side) if side.own_density else blank
        first = first or best
        if best.known < FLOAT_DEPTH and side.own_tail:
            rival = _from_tail(blank, side)
            best = rival if rival.known > best.known else best
            if unchecked is None and abs(side.log_tail(start) - special.log_ndtr(-edge)) < TOLERANCE:
                unchecked = replace(rival, known=EDGES[-1], corrected=True)
        if best.known:
            return replace(best, corrected=not _agree(first, best))
    return unchecked


def _agree(table: Table, checked: Table) -> bool:
    """To 2% of the tail, as far down as is likely to have been used."""
    normals = np.linspace(EDGES[0], min(max(checked.known, EDGES[0]), 12), 20) + 0.01
    values, inner, outer = table(normals), checked(normals - 0.02 / normals), checked(normals + 0.02 / normals)
    between = (np.minimum(inner, outer) <= values) & (values <= np.maximum(inner, outer))
    return bool((between | ~checked.resolves(inner, 1e6)).all())


def _at_the_end(blank: Table, side: Side) -> Table:
    """The tail is only a few floats wide, so no table can be checked, and none can be far out."""
    return replace(_from_density(blank, side, checked=False), known=math.inf)


def _from_density(blank: Table, side: Side, *, checked: bool = True) -> Table:
    def log_density(grid: Floats) -> Floats:
        slope = np.log(abs(blank.span)) + (-grid if math.isfinite(blank.end) else grid)
        logs = _safely(side.log_density, blank.value(grid)) + slope
        return np.where(np.isfinite(logs), logs, 2 * DEEPEST)

    if (grid := _grid(blank, log_density)) is None:
        return blank
    grid, logs = _finer_at_jumps(grid, log_density)
    tails = _integrals(grid, logs)
    table = replace(blank, grid=grid, depths=tails[0] - tails)
    if not checked or not abs(tails[0] - special.log_ndtr(-table.edge)) < TOLERANCE:
        return table
    return _checked(table, side, lambda c: c.density_smooth & (c.tail_agrees | ~c.tail_smooth | c.inverse_agrees))


def _from_tail(blank: Table, side: Side) -> Table:
    if (grid := _grid(blank, lambda grid: _safely(side.log_tail, blank.value(grid)))) is None:
        return blank
    depths = special.log_ndtr(-blank.edge) - _safely(side.log_tail, blank.value(grid))
    depths = np.fmax.accumulate(np.nan_to_num(depths, nan=0, posinf=-2 * DEEPEST))
    table = replace(blank, grid=grid, depths=depths)
    return _checked(
        table,
        side,
        lambda c: c.tail_smooth & c.tail_agrees & (c.density_agrees | ~c.density_smooth | c.inverse_agrees),
    )


def _grid(blank: Table, logs: Callable[[Floats], Floats]) -> Floats | None:
    last = 1.0
    for points in (np.geomspace(1e-3, 700, 400), np.linspace(1, 1.035, 40)):  # coarse, then fine
        grid = points * last
        usable = (logs(grid) > DEEPEST) & blank.resolves(blank.value(grid), 64) & (grid <= 700)
        if not usable.any():
            return None
        last = float(grid[usable][-1])
    return last * np.linspace(0, 1, POINTS) ** 2


def _finer_at_jumps(grid: Floats, log_density: Callable[[Floats], Floats]) -> tuple[Floats, Floats]:
    """The grid and its log-densities, with points that close in on each step, such as a histogram has."""
    logs = log_density(grid)
    changes = np.abs(np.diff(logs))
    cells = 1 + np.flatnonzero(changes[1:-1] > JUMP + 4 * np.maximum(changes[:-2], changes[2:]))[:MOST_JUMPS]
    if not len(cells):
        return grid, logs
    left, right = grid[cells], grid[cells + 1]
    for _ in range(30):
        middle = log_density((left + right) / 2)
        early = np.abs(middle - logs[cells]) > np.abs(middle - logs[cells + 1])
        left, right = np.where(early, left, (left + right) / 2), np.where(early, (left + right) / 2, right)
    offsets = np.outer(grid[cells + 1] - grid[cells], np.append(0, np.geomspace(1e-8, 100, 400)))
    added = np.append(left[:, np.newaxis] - offsets, right[:, np.newaxis] + offsets)
    grid = np.union1d(grid, added[(added > 0) & (added < grid[-1])])
    return grid, log_density(grid)


def _safely(function: Callable[[Floats], Floats], values: Floats) -> Floats:
    """NaN at the values where it raises, and at all that follow them."""
    try:
        return np.asarray(function(values), float)
    except (ArithmeticError, RuntimeError, ValueError):
        if len(values) < 2:
            return np.full(values.shape, math.nan)
    first, second = np.array_split(values, 2)
    early = _safely(function, first)
    return np.concatenate((early, second * math.nan if np.isnan(early).any() else _safely(function, second)))


def _integrals(grid: Floats, log_density: Floats) -> Floats:
    """The logarithm of the mass beyond each point, for a log-density that is straight between points."""
    falls = np.abs(np.diff(log_density))
    cells = np.maximum(log_density[:-1], log_density[1:]) + np.log(np.diff(grid) * special.exprel(-falls))
    back = len(grid) // 50
    last_slope = (log_density[-back] - log_density[-1]) / (grid[-1] - grid[-back])
    beyond = log_density[-1] - math.log(last_slope) if last_slope > 0 else cells[-1]
    return np.logaddexp.accumulate(np.append(cells, beyond)[::-1])[::-1]


class _Comparison:
    """What the distribution's functions say of the values that a table gives for some standard normals."""

    def __init__(self, table: Table, side: Side, normals: Floats) -> None:
        logs = special.log_ndtr(-normals)
        depths = np.maximum(special.log_ndtr(-table.edge) - logs, -NEARBY[0])
        near, far = table.at_depth(depths + NEARBY[0]), table.at_depth(depths + NEARBY[-1])
        values = np.linspace(near, far, len(NEARBY), axis=1)
        unknown, tolerance = np.full(values.shape, math.nan), TOLERANCE * np.maximum(1, -logs / 1000)
        densities = _safely(side.log_density, values) if side.own_density else unknown
        tails = _safely(side.log_tail, values) if side.own_tail else unknown
        self.density_smooth = _is_smooth(densities)
        self.tail_smooth = _is_smooth(tails) & (np.diff(tails) < 0).all(axis=1)
        self.tail_agrees = np.abs(tails[:, 2] - logs) < tolerance
        scales = np.abs(far - near) / (NEARBY[-1] - NEARBY[0])  # over which the tail falls by a factor e
        self.density_agrees = np.abs(densities[:, 2] + np.log(scales) - logs) < 10 * tolerance
        inverses = _safely(side.quantile, normals) if side.own_inverse else unknown[:, 0]
        self.inverse_agrees = np.abs(inverses - table(normals)) < tolerance * scales


def _is_smooth(logs: Floats) -> NDArray[np.bool_]:
    return (np.abs(np.diff(logs, 2)) < NEARBY[3] / 10).all(axis=1)


def _checked(table: Table, side: Side, passes: Callable[[_Comparison], NDArray[np.bool_]]) -> Table:
    normals = CHECKS[table.edge <= CHECKS]
    resolved = table.resolves(table(normals), 1e6)
    # Near a table's last point, what lies beyond it is a guess.
    inside = special.log_ndtr(-table.edge) - special.log_ndtr(-normals) < table.depths[-1] - 3
    passed = ~resolved
    if (wanted := resolved & inside).any():
        passed[wanted] = passes(_Comparison(table, side, normals[wanted]))
    return replace(table, known=math.inf if passed.all() and not resolved[-1] else last_passed(normals, passed))
