"""Searches for the number of random XORs that leaves a small cell, whose size gives a first estimate of the count.

A cell is the set of the formula's models that satisfy the XORs. A solver can take any length of time to list one cell,
and a pilot cannot be interrupted. So this search is not a pilot, but a generator that pauses when its budget is spent,
and resumes in the method's next time slice.
"""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator

import numpy as np

from satsplit.sat.methods.hashing import policy
from satsplit.sat.methods.hashing.model import COST_PER_CELL, COST_PER_XOR
from satsplit.sat.methods.hashing.rounding import LN2
from satsplit.sat.methods.hashing.xors import random_xors
from satsplit.sat.solver.oracle import Oracle


class XorCountSearch:
    """A resumable search for a number of XORs that leaves a cell of fewer than `policy.LARGEST_CELL` models.

    One solver lists all the cells, and keeps the clauses that it learns about the formula. The argument `log_hint` is
    the logarithm of a likely lower bound on the count, and sets the number of XORs at which the search starts.
    """

    def __init__(self, solver: Oracle, rng: np.random.Generator, log_hint: float) -> None:
        self.solver = solver
        # The logarithm of a likely lower bound on the count. The bound is `2**(m - policy.XOR_COUNT_TOLERANCE)`, where
        # m is the most XORs that have left a nonempty cell during bracketing, or else the starting number of XORs.
        self.log_hint = -math.inf
        # The logarithm of the last cell's estimate of the count. It is None until the search has ended.
        self.log_guess: float | None = None
        # The work units that the last cell took.
        self.cell_cost = 0.0
        self._rng = rng
        # The cost so far, in work units, of the Python around the cells, which the solver does not count.
        self._overhead = 0.0
        # The total work at which the search next pauses.
        self._limit = 0.0
        self._steps = self._search(int(log_hint / LN2))

    @property
    def spent(self) -> float:
        return self.solver.spent + self._overhead

    def advance(self, budget: float) -> None:
        """Continue the search for `budget` work units, or until `log_guess` is known."""
        self._limit = self.spent + budget
        next(self._steps, None)

    def _search(self, start: int) -> Iterator[None]:
        """Run the whole search, from `start` XORs up, and yield whenever the budget is spent."""
        tolerance = policy.XOR_COUNT_TOLERANCE
        # First bracket the number of XORs at which cells become empty. Cells are taken to be nonempty at `start` XORs,
        # and empty at two more XORs than the support has variables. The first try is `tolerance` XORs above `start`,
        # and each later try doubles the distance from `start`. But no try goes past the middle of the bracket, so the
        # search turns into a bisection.
        nonempty = start
        empty = len(self.solver.formula.support_variables) + 2
        while empty - nonempty > tolerance:
            xor_count = min(nonempty + max(nonempty - start, tolerance), (nonempty + empty) // 2)
            if (yield from self._cell_size(xor_count, 1)):
                nonempty = xor_count
            else:
                empty = xor_count
            self.log_hint = (nonempty - tolerance) * LN2
        # Then list cells, starting at `nonempty - tolerance` XORs. If a cell reaches `LARGEST_CELL` models, try again
        # with two more XORs. If it has fewer than `SMALLEST_CELL` models, which is too few for a useful estimate, try
        # again with one XOR fewer, or two if even twice its size is below `SMALLEST_CELL`. Stop at any other size, or
        # at a cell below `SMALLEST_CELL` that has no XORs to drop.
        xor_count = max(nonempty - tolerance, 0)
        while True:
            size = yield from self._cell_size(xor_count, policy.LARGEST_CELL)
            if size == policy.LARGEST_CELL:
                xor_count += 2
            elif size < policy.SMALLEST_CELL and xor_count:
                xor_count = max(xor_count - (1 if 2 * size >= policy.SMALLEST_CELL else 2), 0)
            else:
                break
        self.log_guess = math.log(max(size, 1)) + xor_count * LN2

    def _cell_size(self, xor_count: int, most: int) -> Generator[None, None, int]:
        """List up to `most` models of a new random cell, and return their number. Yield when the budget is spent."""
        solver, before = self.solver, self.spent
        self._overhead += COST_PER_CELL + COST_PER_XOR * xor_count
        solver.open_cell(random_xors(solver.formula.support_variables, xor_count, self._rng))
        while not solver.list(self._limit - self.spent, most) and solver.found < most:
            yield
        self.cell_cost = self.spent - before
        return solver.found
