"""Finds how deep a cell must be to hold a few dozen models. It can stop at a budget, as a pilot cannot."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator

import numpy as np

from satsplit.sat.methods import policy
from satsplit.sat.methods.hashing.model import LN2, PER_CELL, PER_XOR
from satsplit.sat.methods.hashing.xors import random_xors
from satsplit.sat.solver.oracle import Oracle


class XorCountSearch:
    """One solver serves all of its cells, and keeps what it learns of the formula."""

    def __init__(self, solver: Oracle, rng: np.random.Generator, log_hint: float) -> None:
        self.solver, self._rng = solver, rng
        self.log_hint = -math.inf  # the count is most likely above this
        self.log_guess: float | None = None  # from the last cell, once it has ended
        self.cell_cost = 0.0  # of that one
        self._overhead = self._limit = 0.0
        self._steps = self._sound(int(log_hint / LN2))

    @property
    def spent(self) -> float:
        return self.solver.spent + self._overhead

    def advance(self, budget: float) -> None:
        self._limit = self.spent + budget
        next(self._steps, None)

    def _sound(self, start: int) -> Iterator[None]:
        """Doubles the depth until a cell is empty, and bisects. Then it lists cells until one has a useful size."""
        filled, empty = start, len(self.solver.formula.support_variables) + 2
        while empty - filled > policy.SOUNDED_BITS:
            depth = min(filled + max(filled - start, policy.SOUNDED_BITS), (filled + empty) // 2)
            filled, empty = (depth, empty) if (yield from self._listed(depth, 1)) else (filled, depth)
            self.log_hint = (filled - policy.SOUNDED_BITS) * LN2
        depth, few, many = max(filled - policy.SOUNDED_BITS, 0), policy.SMALLEST_CELL, policy.LARGEST_CELL
        while (size := (yield from self._listed(depth, many))) == many or (size < few and depth):
            depth = depth + 2 if size == many else max(depth - (1 if 2 * size >= few else 2), 0)
        self.log_guess = math.log(max(size, 1)) + depth * LN2

    def _listed(self, depth: int, most: int) -> Generator[None, None, int]:
        solver, before = self.solver, self.spent
        self._overhead += PER_CELL + PER_XOR * depth
        solver.open_cell(random_xors(solver.formula.support_variables, depth, self._rng))
        while not solver.list(self._limit - self.spent, most) and solver.found < most:
            yield
        self.cell_cost = self.spent - before
        return solver.found
