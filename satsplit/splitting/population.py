"""Populations of particles, held as arrays, and the ways to resample, copy and join them.

A particle is a state with its score. What a state is depends on the model: it may be a packed assignment, a point or a
path. The engine only selects and copies states along the first axis of their array.
"""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.errors import require
from satsplit.splitting import _resample
from satsplit.structs import struct

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]

# The size in bytes from which an array counts as large. `_concatenated` copies its arrays one at a time if the first of
# them is large. The time limit and Ctrl-C act through signal handlers, which Python can run between two copies but not
# during one long NumPy call.
LARGE_ARRAY = 1 << 20


@struct
class Population:
    """A set of particles, in which entry i along the first axis of each array belongs to particle i."""

    states: NDArray[Any]
    scores: Floats
    # The particles' weights, which are positive and need not sum to 1. None means that they are equal.
    weights: Floats | None = None

    def __len__(self) -> int:
        return len(self.scores)

    def take(self, chosen: NDArray[Any] | slice) -> Population:
        """Return the particles that an array of positions, a mask or a slice selects. Their weights are dropped."""
        if isinstance(chosen, slice):
            return Population(self.states[chosen], self.scores[chosen])
        # `take` is several times faster than indexing on rows and structured arrays.
        positions = chosen.nonzero()[0] if chosen.dtype == bool else chosen
        return Population(self.states.take(positions, axis=0), self.scores.take(positions))

    def independent(self, count: int, rng: np.random.Generator) -> Indices:
        """Return the positions of `count` particles that are drawn independently, in proportion to their weights."""
        if self.weights is None:
            return rng.integers(len(self), size=count)
        return rng.choice(len(self), size=count, p=self.weights / self.weights.sum())

    def systematic(self, count: int, rng: np.random.Generator) -> Indices:
        """Return the sorted positions of `count` particles that are drawn by systematic resampling.

        Each particle appears its expected number of times, rounded up or down at random.
        """
        return _resample.systematic(self.weights, len(self), count, rng.random())


def own_copy(states: NDArray[Any]) -> NDArray[Any]:
    """Return a copy of the states, so that a user's function can safely change the copy in place.

    States that hold Python objects are copied deeply and one by one, since resampled particles share their objects.
    """
    copied = np.array(states, order="C")
    if copied.dtype.hasobject:
        for row in range(len(copied)):
            copied[row : row + 1] = copy.deepcopy(copied[row : row + 1])
    return copied


def require_like(states: Any, example: NDArray[Any]) -> None:
    """Raise `ValueError` unless states from a checkpoint have the shape and type of the freshly drawn `example`.

    The number of states may differ. All numeric types count as the same, since a user's step may turn integers into
    floats, for instance.
    """
    require(isinstance(states, np.ndarray) and states.ndim, "states are not an array")
    numbers = {states.dtype.kind, example.dtype.kind} <= set("biufc")
    same_kind = (states.dtype.kind, states.dtype.names) == (example.dtype.kind, example.dtype.names)
    require(states.shape[1:] == example.shape[1:] and (numbers or same_kind), "states have the wrong shape or type")


def whole_blocks(count: int, block: int) -> int:
    """Round `count` up to a multiple of `block`, for a kernel that handles `block` particles at a time."""
    return -(-count // block) * block


def join(parts: Sequence[Population]) -> Population:
    """Concatenate populations, dropping their weights. A single population is returned as it is, with its weights."""
    if len(parts) == 1:
        return parts[0]
    return Population(_concatenated([p.states for p in parts]), np.concatenate([p.scores for p in parts]))


def _concatenated(arrays: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """Concatenate arrays along their first axis.

    If the first array has at least `LARGE_ARRAY` bytes, all the arrays are copied one at a time, so that Ctrl-C or the
    time limit can end the run between two copies. Otherwise a single NumPy call copies them all.
    """
    if arrays[0].nbytes < LARGE_ARRAY:
        return np.concatenate(arrays)
    ends = np.cumsum([len(array) for array in arrays])
    whole = np.empty((ends[-1], *arrays[0].shape[1:]), np.result_type(*{array.dtype for array in arrays}))
    for array, end in zip(arrays, ends, strict=True):
        whole[end - len(array) : end] = array
    return whole
