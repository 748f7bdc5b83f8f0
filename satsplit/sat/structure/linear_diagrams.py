"""The ordered decision diagram of one linear constraint, from which it is encoded as clauses or counted exactly.

The diagram has a level for each term, and a node for each sum that the earlier terms can have. Two sums share a node if
every choice of the later terms treats them alike (Abío, Nieuwenhuis, Oliveras and Rodríguez-Carbonell, 2012). So with n
terms a level has at most about 2^(n/2) nodes, however large the coefficients are.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.linear import LARGEST_WORD_TOTAL

# The child of a node whose sum can no longer meet the bounds.
FALSE = -1

# The most terms for which the sums of the later half are listed however many they are, and the most sums that are
# listed for a longer constraint. Its diagram would be too large in any case, unless those sums are few.
MOST_TERMS_TO_MEET = 44
FEW_SUMS = 1024

# A level of a diagram, in which row i has the two children of node i: for a false literal, and for a true one. The
# first level has only the root, and the children of the last level are FALSE, or 0 for true.
Level = NDArray[np.int32]


def diagram_levels(coefficients: Sequence[int], lower: int, upper: int, most_nodes: int) -> Iterator[Level]:
    """Yield the levels of the diagram of `lower <= sum <= upper`, with the terms in this order.

    The coefficients must be positive, and `0 <= lower <= upper <= sum(coefficients)`. A node may have no path to true.
    `most_nodes` is about the size at which the caller will give up.
    """
    remaining = sum(coefficients)
    dtype = np.int64 if remaining < LARGEST_WORD_TOTAL else object
    most_sums = most_nodes // 2 if len(coefficients) <= MOST_TERMS_TO_MEET else FEW_SUMS
    later_sums = _later_sums(coefficients, upper, dtype, most_sums)
    sums = np.zeros(1, dtype)
    for level, coefficient in enumerate(coefficients, 1):
        remaining -= coefficient
        children = np.concatenate((sums, sums + coefficient))
        if (later := later_sums.get(level)) is None:
            is_alive = (lower - remaining <= children) & (children <= upper)
            # The sums from which every choice meets the bounds are all alike.
            keys = np.where((lower <= children) & (children <= upper - remaining), lower, children)
        else:
            first, last = np.searchsorted(later, lower - children), np.searchsorted(later, upper - children, "right")
            # Both ends of the range of the later sums that would meet the bounds move in one direction as the sum
            # grows, so their total identifies the range.
            is_alive, keys = first < last, -first - last
        _, examples, nodes = np.unique(keys[is_alive], return_index=True, return_inverse=True)
        numbers = np.full(len(children), FALSE, np.int32)
        numbers[is_alive] = nodes
        yield np.ascontiguousarray(numbers.reshape(2, -1).T)
        sums = children[is_alive][examples]


def _later_sums(coefficients: Sequence[int], upper: int, dtype: Any, most_sums: int) -> dict[int, NDArray[Any]]:
    """Map some of the last levels to the sorted sums, up to `upper`, that the terms from that level on can have.

    A level is left out if those sums are too many to list, or too dense to merge any nodes.
    """
    level, sums = len(coefficients), np.zeros(1, dtype)
    found = {level: sums}
    while level > 1 and 2 * len(sums) <= min(most_sums, 1 << min(level, 62)):
        level -= 1
        # A stable sort merges the two sorted halves in linear time.
        sums = np.sort(np.concatenate((sums, sums + coefficients[level])), kind="stable")
        sums = sums[np.append(True, sums[1:] > sums[:-1]) & (sums <= upper)]
        if len(sums) > 16 and 2 * len(sums) > sums[-1]:
            break
        found[level] = sums
    return found
