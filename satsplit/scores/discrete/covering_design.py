"""Covering designs: lists of *blocks* of points, such that every pair, or every triple, of points lies in some block.

A design's *strength* is 2 if it covers the pairs, and 3 if it covers the triples. It needs at least
`comb(points, strength) / comb(block_size, strength)` blocks. The designs here have about 1.2 times that number with
blocks of 5 points, and 4 times with blocks of 40.

They are cyclic, which means that they consist of a few *base blocks* and all their shifts modulo the number of points.
Whether a set is covered then depends only on the differences between its points, so a greedy construction is quick.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from satsplit.splitting.population import Indices


def covering_design(
    points: int, block_size: int, strength: int, most_blocks: float, rng: np.random.Generator, check: Callable[[], None]
) -> Indices | None:
    """Return a design on `range(points)` with a block in each row, or None if it needs more than `most_blocks`.

    `strength` is 2 or 3, and `strength <= block_size <= points`. `check` is called often, and may raise to stop.
    """
    # Entry (a, b) says that no block has the triple {0, a, b} yet. Under strength 2, entry a is for the pair {0, a}.
    uncovered = np.ones((points,) * (strength - 1), bool)
    # Entries that name one point twice stand for no set.
    uncovered[0] = uncovered[..., 0] = False
    if strength == 3:
        np.fill_diagonal(uncovered, False)
    base_blocks: list[Indices] = []
    while len(left := np.flatnonzero(uncovered)):
        if (len(base_blocks) + 1) * points > most_blocks:
            return None
        check()
        first = [0, *map(int, np.unravel_index(rng.choice(left), uncovered.shape))]
        base_blocks.append(block := _extended(first, block_size, uncovered, rng))
        for differences in (block - block[:, np.newaxis]) % points:
            uncovered[np.ix_(*[differences] * uncovered.ndim)] = False
    return np.concatenate([(block + np.arange(points)[:, np.newaxis]) % points for block in base_blocks])


def _extended(first: list[int], size: int, uncovered: NDArray[np.bool_], rng: np.random.Generator) -> Indices:
    """Extend the points `first` to a block of this size, each time by the point that covers the most new sets."""
    points = len(uncovered)
    block: list[int] = []
    # Entry x is the number of uncovered sets that the point x would complete. The fractions break ties at random.
    gains = rng.random(points)
    for place in range(size):
        point = first[place] if place < len(first) else int(gains.argmax())
        # These are the sets that have this point and x, and under strength 3 also one of the block's earlier points.
        by_difference = (
            uncovered[(np.array(block, int) - point) % points].sum(axis=0) if uncovered.ndim > 1 else uncovered
        )
        gains += np.roll(by_difference, point)
        gains[point] = -math.inf
        block.append(point)
    return np.array(block)
