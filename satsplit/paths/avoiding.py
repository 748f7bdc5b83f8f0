"""The simple random walk on the square lattice, stopped when it meets itself."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from satsplit.errors import InputError
from satsplit.paths import _avoiding
from satsplit.runs.settings import require_whole
from satsplit.splitting.population import Indices

Walks = NDArray[np.uint64]

# A state is a row of words: the length, whether the walk has ended, and then the moves. `_avoiding.pyx` has the rest.
LENGTH, ENDED, MOVES = 0, 1, 2
MOVES_PER_WORD = 32


class SelfAvoidingWalk:
    """A walk of up to `length` steps. Its score is the number of steps made before it first meets itself.

    The chance of reaching the score n is c_n / 4^n, where c_n counts the self-avoiding walks of n steps.
    """

    def __init__(self, length: int) -> None:
        require_whole("length", length, 1)
        self._length = int(length)
        self._words = MOVES + -(-self._length // MOVES_PER_WORD)

    def start(self, n: int, rng: np.random.Generator) -> Walks:
        return np.zeros((n, self._words), dtype=np.uint64)

    def step(self, states: Walks, rng: np.random.Generator) -> Walks:
        walks = np.ascontiguousarray(states)
        if walks.shape[1:] != (self._words,):
            raise InputError(f"states of shape {walks.shape} are not walks of length {self._length}")
        _avoiding.extend(walks, rng.integers(4, size=len(walks), dtype=np.uint8), self._length)
        return walks

    def score(self, states: Walks) -> Walks:
        return states[:, LENGTH]

    def stopped(self, states: Walks) -> NDArray[np.bool_]:
        return states[:, ENDED] != 0

    def sites(self, states: ArrayLike) -> Indices:
        """The sites (x, y) visited, of shape (..., length + 1, 2). A shorter walk repeats its last site."""
        walks = np.asarray(states, dtype=np.uint64)
        halves = np.ascontiguousarray(walks[..., MOVES:], dtype="<u8").view(np.uint8)
        bits = np.unpackbits(halves, axis=-1, bitorder="little").reshape(*walks.shape[:-1], -1, 2, MOVES_PER_WORD)
        sum_rises, difference_rises = (
            bits[..., half, :].reshape(*walks.shape[:-1], -1)[..., : self._length].astype(np.int8) for half in (0, 1)
        )
        moves = np.stack((sum_rises + difference_rises - 1, sum_rises - difference_rises), axis=-1)
        moves[np.arange(self._length) >= walks[..., LENGTH, np.newaxis].astype(np.int64)] = 0
        sites = np.zeros((*walks.shape[:-1], self._length + 1, 2), dtype=np.int64)
        sites[..., 1:, :] = moves.cumsum(axis=-2)
        return sites
