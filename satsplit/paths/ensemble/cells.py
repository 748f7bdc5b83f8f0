"""Divides the state space into cells, by bands of the score and bins of the state's own numbers.

A grid over all the numbers of a state would be too large. So there may be several grids, each over the score and a few
columns of the state, and a path is in one cell of each. Under a horizon, the number of steps made is one more column.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from satsplit.paths import policy
from satsplit.paths.ensemble._kernels import bin_keys
from satsplit.paths.process import States
from satsplit.splitting.population import Floats, Indices

# The first cells of a grid stand for no place: a path has yet to start, has stopped, or has reached the threshold.
UNBORN, STOPPED, REACHED, FIRST_PLACE = 0, 1, 2, 3
BINS_PER_EVEN_BIN = 5  # on both sides of the centre. They reach 4.5 times as far as the even bins do


@dataclass(frozen=True, eq=False)
class Cells:
    """The cells of all the grids are numbered in one sequence, in which each grid has `size` numbers."""

    edges: Floats  # of the score's bands, ending with the threshold
    timed: bool
    axes: Indices  # a row of columns for each grid, filled up with -1
    centres: Floats  # of each column
    widths: Floats  # of its bins near the centre
    even: int  # the bins of that width on each side of the centre

    @cached_property
    def _bins(self) -> int:
        return BINS_PER_EVEN_BIN * self.even | 1

    @cached_property
    def _band_size(self) -> int:
        return self._bins ** self.axes.shape[1]

    @cached_property
    def size(self) -> int:
        return FIRST_PLACE + len(self.edges) * self._band_size

    @cached_property
    def firsts(self) -> Indices:
        """The number of each grid's first cell."""
        return self.size * np.arange(len(self.axes))

    @property
    def total(self) -> int:
        return self.size * len(self.axes)

    def band_of(self, cells: Indices) -> Indices:
        """Return the number of edges that the scores reach, for cells that are numbered within their grid."""
        return np.where(cells == REACHED, len(self.edges), np.maximum(cells - FIRST_PLACE, 0) // self._band_size)

    def of(self, states: States, bands: Indices, stopped: NDArray[np.bool_], steps: int) -> Indices:
        """Return each path's cell in each grid."""
        cells = (FIRST_PLACE + bands * self._band_size)[:, np.newaxis]
        if self.axes.size:
            table = columns(states, steps if self.timed else None)
            cells = cells + bin_keys(table, self.axes, self.centres, self.widths, self.even, self._bins)
        cells[stopped] = STOPPED
        cells[bands == len(self.edges)] = REACHED
        return cells + self.firsts


def columns(states: States, steps: int | None = None) -> Floats:
    """Return the real numbers in each state as a row, followed by `steps` if that is given."""
    if states.dtype.names:
        table = np.hstack([columns(states[name]) for name in states.dtype.names])
    elif states.dtype.kind in "biuf":
        table = states.reshape(len(states), -1).astype(float, copy=False)
    else:
        table = np.empty((len(states), 0))
    return table if steps is None else np.column_stack([table, np.full(len(table), steps)])


class Scales:
    """The ranges of the score and of the columns, in a sample of states from the start to the threshold."""

    def __init__(self, sample: States, scores: Floats, levels: Sequence[float], horizon: int | None) -> None:
        """The `levels` are a ladder's, and end with the threshold."""
        table = np.nan_to_num(columns(sample), posinf=0, neginf=0).clip(-1e150, 1e150)
        self._centres, self._ranges, self._whole = table[0], np.ptp(table, axis=0), ~(table % 1).any(axis=0)
        self._scores, self._levels, self._horizon = scores[np.isfinite(scores)], levels, horizon
        # A column that rises or falls with the score says no more than the bands do.
        changes, tied = np.diff(table[np.argsort(scores)], axis=0), np.diff(np.sort(scores.clip(-1e150, 1e150))) == 0
        follows = ((changes >= 0).all(axis=0) | (changes <= 0).all(axis=0)) & ~changes[tied].any(axis=0)
        others = np.flatnonzero(~follows | (self._ranges == 0))
        self.columns: list[int] = others[:: len(others) // (policy.MOST_COLUMNS + 1) + 1].tolist()
        self.columns += [] if horizon is None else [table.shape[1]]

    def apart(self, chosen: Sequence[int]) -> Cells:
        """Return a grid for the score alone, and one for the score and each of these columns."""
        if not chosen:
            return self.together(chosen)
        even = policy.EVEN_BINS[1] if len(chosen) < 3 else policy.EVEN_BINS[2]
        return self._cells(np.array([-1, *chosen])[:, np.newaxis], even, max(even // len(chosen), policy.FEWEST_BANDS))

    def together(self, chosen: Sequence[int]) -> Cells:
        """Return one grid for the score and all of these columns."""
        even = policy.EVEN_BINS[len(chosen)]
        return self._cells(np.array([chosen], np.int64), even, even if len(chosen) < 3 else policy.FEWEST_BANDS)

    def _cells(self, axes: Indices, even: int, bands: int) -> Cells:
        centres, widths = self._centres, 2 * self._ranges / even
        widths = np.where(widths > 0, widths, 1e-3 * (1 + np.abs(centres)))
        widths = np.where(self._whole, np.maximum(np.floor(widths), 1), widths)
        if self._horizon is not None:
            centres, widths = np.append(centres, 0), np.append(widths, max(self._horizon / min(even, 12), 1))
        return Cells(self._edges(bands), self._horizon is not None, axes, np.ascontiguousarray(centres), widths, even)

    def _edges(self, wanted: int) -> Floats:
        """Divide each stage of the ladder into equal bands, so that there are about so many in all."""
        knots, scores = np.array([level for level in self._levels if math.isfinite(level)]), self._scores
        if len(scores) and scores.min() < knots[0]:
            knots = np.append(scores.min(), knots)
        stages = max(len(knots) - 1, 1)
        bands = min(stages * math.ceil(wanted / stages), policy.MOST_BANDS)
        edges = np.interp(np.linspace(0, len(knots) - 1, bands + 1), np.arange(len(knots)), knots)
        edges = np.minimum(edges if (scores % 1).any() else np.ceil(edges), knots[-1])
        return np.array(sorted({*edges.tolist(), knots[-1]}))
