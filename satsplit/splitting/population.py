"""Particles in bulk, and ways to choose among them."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.errors import require
from satsplit.splitting import _resample

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]

LARGE_ARRAY = 1 << 20  # bytes


@dataclass(frozen=True, eq=False)
class Population:
    """Particles along the first axis. The engine never looks inside a state."""

    states: NDArray[Any]
    scores: Floats
    weights: Floats | None = None  # positive, on any scale; None means equal

    def __len__(self) -> int:
        return len(self.scores)

    def take(self, chosen: NDArray[Any] | slice) -> Population:
        """The particles at these positions, or under this mask, with equal weights."""
        if isinstance(chosen, slice):
            return Population(self.states[chosen], self.scores[chosen])
        # `take` is several times faster than indexing on rows and structured arrays.
        positions = chosen.nonzero()[0] if chosen.dtype == bool else chosen
        return Population(self.states.take(positions, axis=0), self.scores.take(positions))

    def independent(self, count: int, rng: np.random.Generator) -> Indices:
        """Positions drawn independently of each other, in proportion to weight."""
        if self.weights is None:
            return rng.integers(len(self), size=count)
        return rng.choice(len(self), size=count, p=self.weights / self.weights.sum())

    def systematic(self, count: int, rng: np.random.Generator) -> Indices:
        """Sorted positions in which each particle appears its expected number of times, rounded at random."""
        return _resample.systematic(self.weights, len(self), count, rng.random())


def own_copy(states: NDArray[Any]) -> NDArray[Any]:
    """States that a user's function can change in place without touching their originals, or each other."""
    copied = np.array(states, order="C")
    if copied.dtype.hasobject:
        for row in range(len(copied)):
            copied[row : row + 1] = copy.deepcopy(copied[row : row + 1])
    return copied


def require_like(states: Any, example: NDArray[Any]) -> None:
    """Stored states must have the form of fresh ones. A step may change one kind of number into another."""
    require(isinstance(states, np.ndarray) and states.ndim, "states are not an array")
    numbers = {states.dtype.kind, example.dtype.kind} <= set("biufc")
    same_kind = (states.dtype.kind, states.dtype.names) == (example.dtype.kind, example.dtype.names)
    require(states.shape[1:] == example.shape[1:] and (numbers or same_kind), "states have the wrong shape or type")


def whole_blocks(count: int, block: int) -> int:
    """The count rounded up, for a kernel that takes `block` particles at a time."""
    return -(-count // block) * block


def join(parts: Sequence[Population]) -> Population:
    """One population from several unweighted ones."""
    if len(parts) == 1:
        return parts[0]
    return Population(_concatenated([p.states for p in parts]), np.concatenate([p.scores for p in parts]))


def _concatenated(arrays: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """Large arrays are copied one by one, since the time limit cannot break off a single call of NumPy."""
    if arrays[0].nbytes < LARGE_ARRAY:
        return np.concatenate(arrays)
    ends = np.cumsum([len(array) for array in arrays])
    whole = np.empty((ends[-1], *arrays[0].shape[1:]), np.result_type(*{array.dtype for array in arrays}))
    for array, end in zip(arrays, ends, strict=True):
        whole[end - len(array) : end] = array
    return whole
