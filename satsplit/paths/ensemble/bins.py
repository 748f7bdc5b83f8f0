"""Divides the states of a process into the bins of the weighted ensemble.

The score and each coordinate (each number in a state) are cut into ranges, which are called bands. A grid is made of
the score and up to three coordinates, and has a bin for each combination of their bands. One grid over all the
coordinates would be too large, so there may be several grids, and a path is in one bin of each. If the user has set a
horizon, which is a limit on a path's steps, the number of steps made is one more coordinate.

A coordinate's centre is its value in a starting state. The bands near the centre have equal widths, and are called even
bands. The bands further out grow geometrically. Besides its bins for running paths, each grid has three special bins,
for paths that have not started, have stopped, or have reached the threshold.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from satsplit.paths import policy
from satsplit.paths.ensemble._kernels import coordinate_keys
from satsplit.paths.process import States
from satsplit.splitting.population import Floats, Indices

# The index, within a grid, of the special bin for paths that have not yet drawn their starting state.
UNSTARTED = 0
# The index, within a grid, of the special bin for paths that have stopped short of the threshold.
STOPPED = 1
# The index, within a grid, of the special bin for paths that have reached the threshold.
REACHED = 2
# The index, within a grid, of the first bin for running paths.
FIRST_RUNNING = 3

# The factor that sets a coordinate's total number of bands. If there are n equal-width bands on each side of the
# centre, there are about `BANDS_PER_EVEN_BAND * n` bands in all. With the value 5, each side has n equal-width bands
# followed by 1.5 * n growing bands. If the equal-width bands end at a distance d from the centre, the growing bands end
# at about 4.5 * d.
BANDS_PER_EVEN_BAND = 5
# The largest magnitude of a sampled coordinate or score. Larger values are clipped, so that differences stay finite.
LARGEST_VALUE = 1e150
# The relative width of the bands for a coordinate that had the same value x in every sampled state. The width is
# `CONSTANT_WIDTH * (1 + abs(x))`, rounded to a positive integer if x is an integer. It is small, so that a rare step
# which changes the coordinate leads to another bin.
CONSTANT_WIDTH = 1e-3


@dataclass(frozen=True, eq=False)
class Bins:
    """The bins of one or more grids. They are numbered consecutively, with `per_grid` indices for each grid."""

    # The scores that separate the score's bands, in rising order. The last is the threshold.
    edges: Floats
    # Whether the number of steps that a path has made counts as an extra coordinate, after the state's own.
    timed: bool
    # A row for each grid, with the indices of the coordinates that the grid uses. Shorter rows are padded with -1.
    axes: Indices
    # For each coordinate, its centre, which is the value at the middle of its central band.
    centres: Floats
    # The width of each coordinate's even bands, which are the ones near its centre.
    widths: Floats
    # The number of even bands on each side of a centre.
    even_bands: int

    @cached_property
    def _bands_per_coordinate(self) -> int:
        """The number of bands of a coordinate. `| 1` rounds it up to an odd number, so that one band is central."""
        return BANDS_PER_EVEN_BAND * self.even_bands | 1

    @cached_property
    def _per_score_band(self) -> int:
        """The number of bins, in one grid, for each band of the score."""
        return self._bands_per_coordinate ** self.axes.shape[1]

    @cached_property
    def per_grid(self) -> int:
        """The number of bins in each grid, including the special ones."""
        return FIRST_RUNNING + len(self.edges) * self._per_score_band

    @cached_property
    def offsets(self) -> Indices:
        """The index of each grid's first bin."""
        return self.per_grid * np.arange(len(self.axes))

    @property
    def total(self) -> int:
        """The number of bins in all the grids together."""
        return self.per_grid * len(self.axes)

    def score_bands(self, numbers: Indices) -> Indices:
        """Return the band of the score that each bin belongs to, given the bins' indices within their grid.

        Band i holds the scores that have reached exactly i of the `edges`. The bins `UNSTARTED` and `STOPPED` get band
        0.
        """
        running = np.maximum(numbers - FIRST_RUNNING, 0) // self._per_score_band
        return np.where(numbers == REACHED, len(self.edges), running)

    def locate(self, states: States, score_bands: Indices, stopped: NDArray[np.bool_], steps: int) -> Indices:
        """Return a table indexed by [path, grid], with the path's bin in that grid, numbered across all the grids.

        `score_bands` has each path's band of the score, and `stopped` says whether it has stopped. All the paths have
        made `steps` steps.
        """
        numbers = (FIRST_RUNNING + score_bands * self._per_score_band)[:, np.newaxis]
        if self.axes.size:
            table = coordinates(states, steps if self.timed else None)
            numbers = numbers + coordinate_keys(
                table, self.axes, self.centres, self.widths, self.even_bands, self._bands_per_coordinate
            )
        numbers[stopped] = STOPPED
        numbers[score_bands == len(self.edges)] = REACHED
        return numbers + self.offsets


def coordinates(states: States, steps: int | None = None) -> Floats:
    """Return the real numbers in each state as a row, followed by `steps` if that is given.

    Python objects and other values that are not real numbers give no coordinates.
    """
    if states.dtype.names:
        table = np.hstack([coordinates(states[name]) for name in states.dtype.names])
    elif states.dtype.kind in "biuf":
        table = states.reshape(len(states), -1).astype(float, copy=False)
    else:
        table = np.empty((len(states), 0))
    return table if steps is None else np.column_stack([table, np.full(len(table), steps)])


class GridBuilder:
    """A builder of grids, which sets the widths of the bands from the range of values in a sample of states.

    The `sample` should begin with a starting state, and include states at the threshold if any are known. `scores` are
    the sample's scores, and `levels` are the adaptive pilot's levels, ending with the threshold.
    """

    def __init__(self, sample: States, scores: Floats, levels: Sequence[float], horizon: int | None) -> None:
        table = np.nan_to_num(coordinates(sample), posinf=0, neginf=0).clip(-LARGEST_VALUE, LARGEST_VALUE)
        self._centres = table[0]
        self._ranges = np.ptp(table, axis=0)
        self._integral = ~(table % 1).any(axis=0)
        self._scores = scores[np.isfinite(scores)]
        self._levels = levels
        self._horizon = horizon
        # Drop the coordinates that are monotone functions of the score, since binning them would add nothing. A
        # coordinate that was constant in the sample is kept, since a rare step may change it.
        useful = np.flatnonzero(~_follows_score(table, scores) | (self._ranges == 0))
        # The indices of the coordinates that are worth binning, because they may tell something about a state which its
        # score does not. If there are more than `MOST_COORDINATES`, an evenly spaced subset is taken. If there is a
        # horizon, one more index is appended, past the state's own coordinates. It stands for the number of steps made.
        self.candidates: list[int] = useful[:: len(useful) // (policy.MOST_COORDINATES + 1) + 1].tolist()
        if horizon is not None:
            self.candidates.append(table.shape[1])

    def separate_grids(self, chosen: Sequence[int]) -> Bins:
        """Return one grid for the score alone, and one more for each chosen coordinate, paired with the score."""
        if not chosen:
            return self.joint_grid(chosen)
        # With three or more coordinates, use fewer bands for each, to limit the total number of bins in all the grids.
        even = policy.EVEN_BANDS[1] if len(chosen) < 3 else policy.EVEN_BANDS[2]
        axes = np.array([-1, *chosen])[:, np.newaxis]
        return self._bins(axes, even, max(even // len(chosen), policy.FEWEST_SCORE_BANDS))

    def joint_grid(self, chosen: Sequence[int]) -> Bins:
        """Return a single grid for the score and all of the chosen coordinates, of which there may be up to three."""
        even = policy.EVEN_BANDS[len(chosen)]
        return self._bins(np.array([chosen], np.int64), even, even if len(chosen) < 3 else policy.FEWEST_SCORE_BANDS)

    def _bins(self, axes: Indices, even: int, score_bands: int) -> Bins:
        """Return a grid for each row of `axes`, which lists that grid's coordinates.

        Each coordinate gets `even` equal-width bands on each side of its centre. `score_bands` is the number of bands
        wanted for the score, which `_edges` may raise or lower to suit the levels.
        """
        centres = self._centres
        # Choose the widths so that the `even` equal-width bands on one side of the centre together span twice the
        # coordinate's range in the sample. A coordinate that was constant gets a small width (`CONSTANT_WIDTH`), and
        # one that took only integer values gets an integer width.
        widths = 2 * self._ranges / even
        widths = np.where(widths > 0, widths, CONSTANT_WIDTH * (1 + np.abs(centres)))
        widths = np.where(self._integral, np.maximum(np.floor(widths), 1), widths)
        if self._horizon is not None:
            centres = np.append(centres, 0)
            widths = np.append(widths, max(self._horizon / min(even, policy.MOST_TIME_BANDS), 1))
        timed = self._horizon is not None
        return Bins(self._edges(score_bands), timed, axes, np.ascontiguousarray(centres), widths, even)

    def _edges(self, wanted: int) -> Floats:
        """Return the edges of the score's bands, by cutting each gap between two levels into equal pieces.

        The lowest sampled score counts as a level if it is below them all. Every gap gets the same number of pieces,
        enough for at least `wanted` bands in all. The total is capped at `policy.MOST_SCORE_BANDS`, and edges that
        coincide are merged.
        """
        scores = self._scores
        knots = np.array([level for level in self._levels if math.isfinite(level)])
        if len(scores) and scores.min() < knots[0]:
            knots = np.append(scores.min(), knots)
        stages = max(len(knots) - 1, 1)
        bands = min(stages * math.ceil(wanted / stages), policy.MOST_SCORE_BANDS)
        edges = np.interp(np.linspace(0, len(knots) - 1, bands + 1), np.arange(len(knots)), knots)
        # If the sampled scores are all integers, round the edges up to integers, so that no band lies between two
        # possible scores. No edge may exceed the threshold, `knots[-1]`.
        edges = np.minimum(edges if (scores % 1).any() else np.ceil(edges), knots[-1])
        return np.array(sorted({*edges.tolist(), knots[-1]}))


def _follows_score(table: Floats, scores: Floats) -> NDArray[np.bool_]:
    """Return whether each column of `table` is a monotone function of `scores`, which has an entry for each row."""
    changes = np.diff(table[np.argsort(scores)], axis=0)
    tied = np.diff(np.sort(scores.clip(-LARGEST_VALUE, LARGEST_VALUE))) == 0
    monotone = (changes >= 0).all(axis=0) | (changes <= 0).all(axis=0)
    return monotone & ~changes[tied].any(axis=0)
