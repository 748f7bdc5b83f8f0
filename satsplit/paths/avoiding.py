"""The simple random walk on the square lattice, stopped when it meets itself.

The probability that the walk survives n steps, times 4**n, is the number of self-avoiding walks of that length. The
example comes from Cérou et al., and `docs/papers.md` reproduces their results. Splitting copies states often, so a walk
is packed into two bits for each move, as `_avoiding.pyx` describes.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from satsplit.errors import InputError
from satsplit.paths import _avoiding
from satsplit.runs.settings import require_whole
from satsplit.splitting.population import Indices

# A batch of walks, with a row of 64-bit words for each. `_avoiding.pyx` relies on the same layout.
Walks = NDArray[np.uint64]

# The index of the word that holds the number of moves made.
LENGTH = 0
# The index of the word that is 1 once the walk has met itself or reached its full length.
ENDED = 1
# The index of the first word of packed moves.
MOVES = 2
# The number of moves that are packed into one 64-bit word, at two bits for a move.
MOVES_PER_WORD = 32


class SelfAvoidingWalk:
    """A simple random walk on the square lattice, which stops when it would visit a site for the second time.

    The score is the number of steps made until then. The probability of reaching the score n is ``c(n) / 4**n``, where
    ``c(n)`` is the number of self-avoiding walks of n steps. A state holds the walk's moves in packed form, and `sites`
    unpacks them.

    Parameters
    ----------
    length : int
        The most steps that a walk can make. It must be at least the threshold for the event to be possible.

    Examples
    --------
    There are 44100 self-avoiding walks of 10 steps:

    >>> import satsplit
    >>> from satsplit.paths import SelfAvoidingWalk
    >>> result = satsplit.hitting_probability(SelfAvoidingWalk(10), 10, rng=1)
    >>> round(result.value * 4**10 / 44100)
    1
    """

    def __init__(self, length: int) -> None:
        require_whole("length", length, 1)
        self._length = int(length)
        self._words = MOVES + -(-self._length // MOVES_PER_WORD)

    def start(self, n: int, rng: np.random.Generator) -> Walks:
        """Return `n` walks that have made no move. `rng` is not used."""
        return np.zeros((n, self._words), dtype=np.uint64)

    def step(self, states: Walks, rng: np.random.Generator) -> Walks:
        """Extend each walk in `states` by a move drawn with `rng`, or end it, and return the walks."""
        walks = np.ascontiguousarray(states)
        if walks.shape[1:] != (self._words,):
            raise InputError(f"states of shape {walks.shape} are not walks of length {self._length}")
        _avoiding.extend(walks, rng.integers(4, size=len(walks), dtype=np.uint8), self._length)
        return walks

    def score(self, states: Walks) -> Walks:
        """Return the number of moves that each walk in `states` has made."""
        return states[:, LENGTH]

    def stopped(self, states: Walks) -> NDArray[np.bool_]:
        """Return whether each walk in `states` has met itself or reached its full length."""
        return states[:, ENDED] != 0

    def sites(self, states: ArrayLike) -> Indices:
        """Return the lattice sites that walks visit, starting from the origin.

        Parameters
        ----------
        states : array_like
            One state or an array of states, such as ``result.samples.states``.

        Returns
        -------
        numpy.ndarray
            The sites (x, y), in the shape ``(..., length + 1, 2)``. A shorter walk repeats its last site.

        Examples
        --------
        >>> import satsplit
        >>> from satsplit.paths import SelfAvoidingWalk
        >>> walk = SelfAvoidingWalk(10)
        >>> sites = walk.sites(satsplit.hitting_probability(walk, 10, rng=1).samples.states[0])
        >>> sites.shape, len({(x, y) for x, y in sites})
        ((11, 2), 11)
        """
        walks = np.asarray(states, dtype=np.uint64)
        halves = np.ascontiguousarray(walks[..., MOVES:], dtype="<u8").view(np.uint8)
        bits = np.unpackbits(halves, axis=-1, bitorder="little").reshape(*walks.shape[:-1], -1, 2, MOVES_PER_WORD)
        # The low half of a word says whether each move raises x + y, and the high half whether it raises x - y.
        sum_rises, difference_rises = (
            bits[..., half, :].reshape(*walks.shape[:-1], -1)[..., : self._length].astype(np.int8) for half in (0, 1)
        )
        moves = np.stack((sum_rises + difference_rises - 1, sum_rises - difference_rises), axis=-1)
        moves[np.arange(self._length) >= walks[..., LENGTH, np.newaxis].astype(np.int64)] = 0
        sites = np.zeros((*walks.shape[:-1], self._length + 1, 2), dtype=np.int64)
        sites[..., 1:, :] = moves.cumsum(axis=-2)
        return sites
