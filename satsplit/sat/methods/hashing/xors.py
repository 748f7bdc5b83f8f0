"""Draws the random XORs that define a cell, and decides how short they can be.

A cell is the set of the formula's models that satisfy the XORs. Each XOR has a random right-hand side, so m XORs keep
each model with probability 2^-m, whichever variables they contain. The choice of variables affects only the variance,
because two models that no XOR tells apart enter a cell together. Short XORs are much easier for a solver, but tell
fewer models apart.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.methods.hashing import policy
from satsplit.sat.solver.oracle import Xor


def safe_density(xor_count: int) -> float:
    """Return the probability of including a variable in an XOR that keeps the variance low on any formula.

    In the worst case, the models form a cube, which has at least `xor_count` free variables. At the returned density,
    it is likely that every XOR includes at least one of those free variables. The density is
    log(xor_count / MISS_PROBABILITY) / xor_count, but at most 1/2.
    """
    xor_count = max(xor_count, 1)
    return min(math.log(xor_count / policy.MISS_PROBABILITY) / xor_count, 0.5)


def random_xors(support: NDArray[np.int32], xor_count: int, rng: np.random.Generator, length: int = 0) -> list[Xor]:
    """Draw `xor_count` random XORs on the variables of `support`.

    Each XOR has `length` variables, which are not always distinct. If `length` is 0, an XOR instead includes each
    variable with the probability `safe_density(xor_count)`.
    """
    if length and xor_count:
        # Deal all but one of each XOR's variables from shuffled copies of the support, so that the variables are used
        # evenly. Draw the last variable independently, to avoid linear dependence. If all were dealt, the XORs that use
        # up one copy would add up to the XOR of the whole support, and so would those that use up the next copy.
        dealt = xor_count * (length - 1)
        shuffled = np.concatenate([rng.permutation(support) for _ in range(math.ceil(dealt / len(support)))])
        rows = list(np.column_stack((shuffled[:dealt].reshape(xor_count, -1), rng.choice(support, xor_count))))
    else:
        rows = [support[rng.random(len(support)) < safe_density(xor_count)] for _ in range(xor_count)]
    return list(zip(rows, (rng.random(xor_count) < 0.5).tolist(), strict=True))


def shortest_length(values: NDArray[np.bool_], xor_count: int) -> tuple[int, float]:
    """Return the shortest length of XORs that adds little variance, and the relative variance that it adds.

    `values` has a row for each model of a uniform sample, and a column for each variable of the support. If two models
    differ in a share d of the variables, an XOR of k random variables has the same value in both with probability
    `(1 + (1 - 2d)^k) / 2`. The added variance is therefore estimated as the mean of `(1 + |1 - 2d|^k)^xor_count - 1`
    over all pairs of the sample, with each term capped to avoid overflow. That mean must be at most
    `policy.MOST_ADDED_VARIANCE`. The lengths tried run from `policy.SHORTEST_XOR` up to
    `policy.WORTH_SHORTENING * safe_density(xor_count) * n`, where n is the size of the support. Return (0, 0.0) if none
    of them meets the limit.
    """
    signs = np.where(values, 1.0, -1.0)
    # Compute 1 - 2d for each pair of models, where d is the share of the variables in which the two differ.
    overlaps = (signs @ signs.T / values.shape[1])[np.triu_indices(len(values), 1)]
    longest = int(policy.WORTH_SHORTENING * safe_density(xor_count) * values.shape[1])
    for length in range(policy.SHORTEST_XOR, longest + 1):
        added = float(np.expm1(np.minimum(xor_count * np.log1p(np.abs(overlaps) ** length), 50)).mean())
        if added <= policy.MOST_ADDED_VARIANCE:
            return length, added
    return 0, 0.0
