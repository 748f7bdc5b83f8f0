"""Uniform subsets and permutations as inputs, for p-values and for counting."""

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
from satsplit.scores.inputs.samplers import DrivenSpace
from satsplit.scores.inputs.space import Marks, Space
from satsplit.scores.moves.markov import Move
from satsplit.splitting.population import Floats, Indices

MOST_ITEMS = 10**7  # drawing keeps a table with a word for each
MOST_CHANGES = 64  # in one proposal


class _Arrangement(Space):
    """Rows of `k` distinct items out of `size`. The probe widens them towards the first items and the last."""

    def __init__(self, size: int, k: int) -> None:
        self.size, self.k = int(size), int(k)

    def draw(self, count: int, rng: np.random.Generator) -> Indices:
        ranks = (rng.random((count, self.k)) * (self.size - np.arange(self.k))).astype(np.int64)
        return self._in_form(without_replacement(ranks, self.size))

    def probed(self, order: Indices | None = None) -> DrivenSpace:
        """Low normals pick the items that come first in the `order`, which by default is that of their numbers."""
        return DrivenSpace(standard_normals(self.k), decode=partial(_decoded, self, order))

    def marks(self) -> Marks:
        return {"the kind or size of the inputs": repr(self)}

    def check(self, states: Indices) -> None:
        inside = states.dtype == np.int64 and states.min() >= 0 and states.max() < self.size
        require(inside and np.diff(np.sort(states, axis=1), axis=1).all(), "states are not distinct items")

    def _in_form(self, items: Indices) -> Indices:
        return items


def _decoded(space: _Arrangement, order: Indices | None, normals: Floats) -> Indices:
    places = inverses.arrangements(normals, space.size)
    return space._in_form(places if order is None else order[places])


class Subset(_Arrangement):
    """A subset of k items out of `size`, all subsets being equally likely.

    Parameters
    ----------
    size : int
        The number of items, which are numbered from 0.
    k : int
        The number that are chosen. The score gets an `(n, k)` array of integers, each row in rising order.

    Examples
    --------
    >>> import satsplit
    >>> result = satsplit.probability(lambda items: items.max(axis=1), 9, Subset(30, 5), event="<=", rng=1)
    >>> bool(result.interval[0] < 252 / 142506 < result.interval[1])
    True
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

    def _in_form(self, items: Indices) -> Indices:
        return np.sort(items, axis=1)


class Permutation(_Arrangement):
    """An order of `size` items, all orders being equally likely.

    Parameters
    ----------
    size : int
        The number of items, which are numbered from 0. The score gets an `(n, size)` array of integers.

    Examples
    --------
    >>> import numpy as np
    >>> import satsplit
    >>> def fixed_points(orders):
    ...     return (orders == np.arange(20)).sum(axis=1)
    >>> satsplit.probability(fixed_points, 6, Permutation(20), rng=1).status
    'converged'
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
    """Return a pair of uniforms for each change to each row. The step size is the number of changes over the row's."""
    changes = min(math.ceil(step_size * states.shape[1]), MOST_CHANGES)
    # An even number of swaps would never change a permutation's parity.
    return rng.random((len(states), max(changes - int(rng.integers(2)), 1), 2))


@dataclass
class _Exchanges(Move):
    """Replaces members of a subset by other items, one after another."""

    size: int
    step_size = 0.2
    largest_step = 1.0
    may_refuse = False

    def propose(self, states: Indices, step_size: float, rng: np.random.Generator) -> Indices:
        members = np.array(states, np.int64, order="C")
        _exchanges.exchange(members, self.size, _uniforms(states, step_size, rng))
        return members


class _Swaps(Move):
    """Swaps pairs of entries, one after another."""

    step_size = 0.1
    largest_step = 1.0
    may_refuse = False

    def propose(self, states: Indices, step_size: float, rng: np.random.Generator) -> Indices:
        orders = np.array(states, np.int64, order="C")
        _exchanges.swap(orders, _uniforms(states, step_size, rng))
        return orders
