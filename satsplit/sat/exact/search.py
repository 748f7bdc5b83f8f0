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
STRETCH = 0.05  # nominal seconds between checks
CACHE_BYTES = 1 << 30
LONGEST_ORDERING = 0.4  # nominal seconds, in one call that cannot be interrupted


class SearchCounter:
    """Counts the formula of a `Part`. `effort` is the nominal seconds to spend on the order of variables."""

    name = "search"

    def __init__(self, formula: Formula, check: Callable[[], None], effort: float) -> None:
        self.count: Number | None = None
        self._check = check
        weights, self._scale = self._weights(formula)
        priority, self._ordering = _priorities(formula, min(effort, LONGEST_ORDERING))
        shown = shown_mask(formula).tolist()
        with localcontext(WIDE):
            self._search = Search(
                formula.variables, formula.literals, formula.starts, shown, weights, priority, CACHE_BYTES
            )

    @property
    def spent(self) -> float:
        return (self._ordering + self._search.work) * SECONDS_PER_WORK

    def advance(self, budget: float) -> None:
        limit = self.spent + budget
        with localcontext(WIDE):
            while self._search.count is None and self.spent < limit:
                self._check()
                self._search.advance(math.ceil(min(limit - self.spent, STRETCH) / SECONDS_PER_WORK))
        if self._search.count is not None:
            self._finish(self._search.count)

    def _weights(self, formula: Formula) -> tuple[list[Any], Number]:
        return literal_weights(formula)

    def _finish(self, total: Any) -> None:
        self.count = product([total, self._scale])


def _priorities(formula: Formula, effort: float) -> tuple[list[float], int]:
    """A bonus for variables near the centre of the decomposition, large if that is narrow, and the work done."""
    limit = int(effort / SECONDS_PER_WORK / 2)
    trees = [Elimination(formula.variables, formula.literals, formula.starts, fill, limit) for fill in (False, True)]
    tree = min(trees, key=lambda candidate: candidate.width)
    depths = np.array(tree.depths())
    strength = 100 * math.exp(min(formula.variables / max(tree.width, 1), 20)) / formula.variables
    bonus = min(strength, 1e7) * (1 - depths / max(depths.max(), 1))
    return bonus.tolist(), sum(candidate.work for candidate in trees)
