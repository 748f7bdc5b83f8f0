"""Exact counting by search, in the order of a tree decomposition (Korhonen and Järvisalo, SharpSAT-TD)."""

import math
from collections.abc import Callable
from decimal import localcontext
from typing import Any

import numpy as np

from satsplit.sat.exact._order import Elimination
from satsplit.sat.exact._search import Search
from satsplit.sat.exact.arithmetic import WIDE, Number, literal_weights, product
from satsplit.sat.formula import Formula
from satsplit.sat.simplify.components import shown_mask

SECONDS_PER_WORK = 3e-9
SECONDS_PER_ORDERING_WORK = 1.5e-9
STRETCH = 0.05  # nominal seconds between checks
CACHE_BYTES = 1 << 30
FIRST_EFFORT, LAST_EFFORT = 0.001, 0.6  # nominal seconds for a decomposition


class SearchCounter:
    """Counts the formula of a `Part`. `spent` is the work so far, in nominal seconds."""

    name = "search"

    def __init__(self, formula: Formula, check: Callable[[], None]) -> None:
        self.count: Number | None = None
        self.spent = 0.0
        self.formula, self._check = formula, check
        self._search: Search | None = None
        self._scale: Number = 1
        self.width = math.inf  # of the best tree decomposition so far
        self._effort = FIRST_EFFORT  # for the next decomposition

    def advance(self, budget: float) -> None:
        limit = self.spent + budget
        with localcontext(WIDE):
            while self.count is None and self.spent < limit:
                self._check()
                if self._search is None or limit > 3 * self._effort:
                    self._decompose()
                    self._check()
                assert self._search is not None
                before = self._search.work
                self._search.advance(math.ceil(min(max(limit - self.spent, 1e-3), STRETCH) / SECONDS_PER_WORK))
                self.spent += (self._search.work - before) * SECONDS_PER_WORK
                if self._search.count is not None:
                    self._finish(self._search.count)

    def _decompose(self) -> None:
        """Look for a narrower decomposition, with more effort each time, and start again if there is one."""
        formula, limit = self.formula, int(self._effort / SECONDS_PER_ORDERING_WORK)
        packed = formula.variables, formula.literals, formula.starts
        trees = [Elimination(*packed, False, limit, self._check)]
        if trees[0].work < limit:
            trees.append(Elimination(*packed, True, limit, self._check))
        self.spent += sum(tree.work for tree in trees) * SECONDS_PER_ORDERING_WORK + 1e-7 * len(formula.literals)
        cut_short = trees[-1].work >= limit
        self._effort = 8 * self._effort if cut_short and 8 * self._effort <= LAST_EFFORT else math.inf
        tree = min(trees, key=lambda candidate: candidate.width)
        if tree.width < self.width:
            self._check()
            self.width = tree.width
            weights, self._scale = self._weights(formula)
            shown, priorities = shown_mask(formula).tolist(), _priorities(tree)
            self._search = Search(*packed, shown, weights, priorities, CACHE_BYTES, self._check)

    def _weights(self, formula: Formula) -> tuple[list[Any], Number]:
        return literal_weights(formula)

    def _finish(self, total: Any) -> None:
        self.count = product([total, self._scale])


def _priorities(tree: Elimination) -> list[float]:
    """A bonus for the variables near the centre of the decomposition, which is large if that is narrow."""
    depths = np.array(tree.depths())
    strength = 100 * math.exp(min(len(depths) / max(tree.width, 1), 20)) / len(depths)
    return (min(strength, 1e7) * (1 - depths / max(depths.max(), 1))).tolist()
