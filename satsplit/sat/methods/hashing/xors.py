"""The XORs of a cell. Each has a random right-hand side, so m of them keep each model with chance 2^-m.

Their variables decide only the variance: two models that no XOR tells apart enter a cell together.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.methods import policy
from satsplit.sat.solver.oracle import Xor


def safe_density(depth: int) -> float:
    """The worst case is a cube of models, in `depth` variables or more. Each XOR should have one of those."""
    return min(math.log(max(depth, 1) / policy.MISSING_XOR) / max(depth, 1), 0.5)


def random_xors(support: NDArray[np.int32], depth: int, rng: np.random.Generator, length: int = 0) -> list[Xor]:
    """Without a `length`, they are long enough for any formula."""
    if length and depth:
        # Dealt like cards, so that no variable is left out. One is drawn, or two whole decks would cancel.
        dealt = depth * (length - 1)
        decks = np.concatenate([rng.permutation(support) for _ in range(-(-dealt // len(support)))])
        rows = list(np.column_stack((decks[:dealt].reshape(depth, -1), rng.choice(support, depth))))
    else:
        rows = [support[rng.random(len(support)) < safe_density(depth)] for _ in range(depth)]
    return list(zip(rows, (rng.random(depth) < 0.5).tolist(), strict=True))


def shortest_length(values: NDArray[np.bool_], depth: int) -> tuple[int, float]:
    """The least that suits these fair samples of the support, and the relative variance that it adds. Or 0.

    An XOR of k variables fails to part models that differ in a share d of them with chance (1 + (1 - 2d)^k) / 2.
    """
    signs = np.where(values, 1.0, -1.0)
    likeness = (signs @ signs.T / values.shape[1])[np.triu_indices(len(values), 1)]
    for length in range(policy.SHORTEST_XOR, int(policy.WORTH_SHORTENING * safe_density(depth) * values.shape[1]) + 1):
        added = float(np.expm1(np.minimum(depth * np.log1p(np.abs(likeness) ** length), 50)).mean())
        if added <= policy.SHORTENING_VARIANCE:
            return length, added
    return 0, 0.0
