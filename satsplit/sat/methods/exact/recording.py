"""Exact sampling. The search adds and multiplies nodes in place of numbers, which leaves a circuit of its choices."""

import math
from collections.abc import Callable
from decimal import Decimal
from heapq import heappop, heappush
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.arithmetic import WIDE, Number, log
from satsplit.sat.formula import Formula

# A circuit cannot forget as a cache does: after this many nominal seconds it holds about a gigabyte.
LONGEST_RECORDING = 3.0
_ages = count()


class _Node:
    """A literal, both of two nodes, or either of them. The search also uses 0 in sums and 1 in products."""

    __slots__ = ("age", "children", "either", "literal", "log_weight")

    def __init__(
        self, log_weight: float, literal: int = 0, children: tuple["_Node", ...] = (), either: bool = False
    ) -> None:
        self.log_weight, self.literal, self.children, self.either = log_weight, literal, children, either
        self.age = next(_ages)

    def __mul__(self, other: "_Node | int") -> "_Node | int":
        if isinstance(other, int):
            return other and self
        return _Node(self.log_weight + other.log_weight, 0, (self, other))

    def __add__(self, other: "_Node | int") -> "_Node":
        if isinstance(other, int):
            return self
        low, high = sorted((self.log_weight, other.log_weight))
        return _Node(high + math.log1p(math.exp(low - high)), 0, (self, other), either=True)

    __rmul__ = __mul__
    __radd__ = __add__


def leaves(formula: Formula) -> list[Any]:
    """To stand for the literals' weights in the search."""
    nodes: list[_Node | None] = [None] * (2 * formula.variables + 2)
    for v in range(1, formula.variables + 1) if formula.shown is None else formula.shown:
        nodes[2 * v : 2 * v + 2] = [_Node(log(formula.weight(literal)), literal) for literal in (v, -v)]
    return nodes


class Recording:
    _root: _Node | int = 0

    def close(self, root: _Node | int) -> Number:
        """Take the search's total. Returns the count, to a float's precision."""
        self._root = root
        return root if isinstance(root, int) else WIDE.exp(Decimal(root.log_weight))

    def draw(self, variables: int, size: int, rng: np.random.Generator, check: Callable[[], None]) -> NDArray[np.bool_]:
        """Independent values of the shown variables, in proportion to weight."""
        values = np.zeros((variables, size), bool)
        if isinstance(self._root, int):
            return values.T
        # Younger nodes go first, so that each is visited once, with all the samples that reach it.
        queue, arriving = [(-self._root.age, self._root)], {self._root: [np.arange(size)]}
        while queue:
            check()
            _, node = heappop(queue)
            samples = np.concatenate(arriving.pop(node))
            if node.literal > 0:
                values[node.literal - 1, samples] = True
            shares = [samples, samples]
            if node.either:
                first = rng.random(len(samples)) < math.exp(node.children[0].log_weight - node.log_weight)
                shares = [samples[first], samples[~first]]
            for child, share in zip(node.children, shares, strict=False):
                if len(share):
                    if child not in arriving:
                        heappush(queue, (-child.age, child))
                    arriving.setdefault(child, []).append(share)
        return values.T
