"""Particles in bulk, and ways to choose among them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.errors import require
from satsplit.plain import plain
from satsplit.splitting import _resample

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]


@plain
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
    return Population(np.concatenate([p.states for p in parts]), np.concatenate([p.scores for p in parts]))
