"""Uniformly random subsets and permutations as inputs, for permutation tests and for counting.

A state of either kind is a row of distinct items. It is drawn as a Lehmer code, in which each entry is a uniform rank
among the items that have not been taken yet. The probe works in standard normal space, so for the probe each rank is
computed from a standard normal instead. The Markov moves make a few random changes to a row. Each change is as likely
as its reverse, so the distribution stays uniform. The moves' loops are in `_exchanges.pyx`.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from satsplit.draws import inverses
from satsplit.draws._inverses import without_replacement
from satsplit.errors import InputError, require
from satsplit.runs.settings import require_whole
from satsplit.scores.inputs import _exchanges
from satsplit.scores.inputs.columns import MAX_INPUTS, standard_normals
from satsplit.scores.inputs.samplers import LatentNormalSpace
from satsplit.scores.inputs.space import Fingerprints, Space
from satsplit.scores.moves.markov import Move
from satsplit.splitting.population import Floats, Indices

# The largest number of items from which a subset may be chosen. Drawing needs a table with 8 bytes for each item, which
# is 80 MB at this limit.
MOST_ITEMS = 10**7
# The largest number of exchanges or swaps that one proposal makes in a row of items. It bounds the cost of a proposal,
# since a single exchange may shift every entry of a sorted row.
MOST_CHANGES = 64


class _Arrangement(Space):
    """A space whose states are uniformly random rows of `k` distinct items out of `range(size)`."""

    def __init__(self, size: int, k: int) -> None:
        self.size, self.k = int(size), int(k)

    def draw(self, count: int, rng: np.random.Generator) -> Indices:
        ranks = (rng.random((count, self.k)) * (self.size - np.arange(self.k))).astype(np.int64)
        return self._canonical(without_replacement(ranks, self.size))

    def probed(self, order: Indices | None = None) -> LatentNormalSpace:
        """Return a space of `k` standard normals, each of which picks one of the items that are still left.

        A low normal picks an item near the start of `order`, and a high one an item near its end. By default the items
        are in the order of their numbers.
        """
        return LatentNormalSpace(standard_normals(self.k), decode=partial(self._decode, order))

    def fingerprints(self) -> Fingerprints:
        return {"the kind or size of the inputs": repr(self)}

    def check(self, states: Indices) -> None:
        inside = states.dtype == np.int64 and states.min() >= 0 and states.max() < self.size
        require(inside and np.diff(np.sort(states, axis=1), axis=1).all(), "states are not distinct items")

    def _decode(self, order: Indices | None, normals: Floats) -> Indices:
        """Return the subset or permutation that each row of standard normals stands for.

        Each normal picks one of the items that are still left: a low normal picks one early in `order`, and a high
        normal one late in it. If `order` is None, the items are in the order of their numbers.
        """
        positions = inverses.arrangements(normals, self.size)
        return self._canonical(positions if order is None else order[positions])

    def _canonical(self, items: Indices) -> Indices:
        """Return rows of distinct items in the form that the score gets. A subset overrides this to sort them."""
        return items


class Subset(_Arrangement):
    """An input that is a random subset of `k` items out of `size`, with all such subsets equally likely.

    Pass it as the `inputs` of `probability` or `quantile`. The score gets an ``(n, k)`` array of integers, in which
    each row lists the members of one subset in increasing order. The default move exchanges a few members for other
    items.

    Parameters
    ----------
    size : int
        The number of items, which are numbered from 0. It may be up to ten million.
    k : int
        The number of items in the subset, from 1 to `size`. It may be up to 250,000.

    Attributes
    ----------
    size, k : int
        The parameters of the same names.

    Raises
    ------
    InputError
        If `size` or `k` is not a whole number within its range.

    Examples
    --------
    Five items out of thirty all lie among the first ten, as 252 of the 142,506 subsets do:

    >>> import satsplit
    >>> result = satsplit.probability(lambda items: items.max(axis=1), 9, Subset(30, 5), event="<=", rng=1)
    >>> round(result.value, 3)
    0.002
    """

    def __init__(self, size: int, k: int) -> None:
        require_whole("size", size, 1)
        require_whole("k", k, 1)
        if k > size:
            raise InputError(f"a subset of {size} items cannot have k={k} of them")
        if size > MOST_ITEMS or k > MAX_INPUTS:
            raise InputError(f"a subset may have up to {MAX_INPUTS:,} of {MOST_ITEMS:,} items, not {k:,} of {size:,}")
        super().__init__(size, k)

    def __repr__(self) -> str:
        return f"Subset({self.size}, {self.k})"

    def move(self) -> Move:
        return _Exchanges(self.size)

    def _canonical(self, items: Indices) -> Indices:
        return np.sort(items, axis=1)


class Permutation(_Arrangement):
    """An input that is a random permutation of `size` items, with all orders equally likely.

    Pass it as the `inputs` of `probability` or `quantile`. The score gets an ``(n, size)`` array of integers, in which
    each row is a permutation of ``range(size)``. The default move swaps a few pairs of entries.

    Parameters
    ----------
    size : int
        The number of items, which are numbered from 0. It may be from 1 to 250,000.

    Attributes
    ----------
    size : int
        The number of items.

    Raises
    ------
    InputError
        If `size` is not a whole number within its range.

    Examples
    --------
    A shuffle of twenty cards leaves at least six of them in place:

    >>> import numpy as np
    >>> import satsplit
    >>> def fixed_points(orders):
    ...     return (orders == np.arange(20)).sum(axis=1)
    >>> result = satsplit.probability(fixed_points, 6, Permutation(20), rng=1)
    >>> 4e-4 < result.value < 8e-4
    True
    """

    def __init__(self, size: int) -> None:
        require_whole("size", size, 1)
        if size > MAX_INPUTS:
            raise InputError(f"a permutation may have up to {MAX_INPUTS:,} items, not {size:,}")
        super().__init__(size, size)

    def __repr__(self) -> str:
        return f"Permutation({self.size})"

    def move(self) -> Move:
        return _Swaps()


def _uniforms(states: Indices, step_size: float, rng: np.random.Generator) -> Floats:
    """Draw the uniform numbers for one proposal from each state, as an array of shape (rows, changes, 2).

    Entry [i, j] holds the two numbers for change j, an exchange or a swap, to the row `states[i]`. A row of k items
    gets `min(ceil(step_size * k), MOST_CHANGES)` changes or one fewer, but at least 1.
    """
    changes = min(math.ceil(step_size * states.shape[1]), MOST_CHANGES)
    # With probability 1/2, make one change fewer in every row of the array. If the number of swaps were always the
    # same even number, a permutation's parity could never change.
    return rng.random((len(states), max(changes - int(rng.integers(2)), 1), 2))


@dataclass
class _Exchanges(Move):
    """The Markov move of a subset out of `size` items. It replaces some members by other items, one after another."""

    size: int
    step_size = 0.2
    largest_step = 1.0
    may_refuse = False

    def propose(self, states: Indices, step_size: float, rng: np.random.Generator) -> Indices:
        members = np.array(states, np.int64, order="C")
        _exchanges.exchange(members, self.size, _uniforms(states, step_size, rng))
        return members


class _Swaps(Move):
    """The Markov move of a permutation. It swaps some pairs of entries, one pair after another."""

    step_size = 0.1
    largest_step = 1.0
    may_refuse = False

    def propose(self, states: Indices, step_size: float, rng: np.random.Generator) -> Indices:
        orders = np.array(states, np.int64, order="C")
        _exchanges.swap(orders, _uniforms(states, step_size, rng))
        return orders
