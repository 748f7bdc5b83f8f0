"""CaDiCaL and CryptoMiniSat, for listings in which the search counts for more than the calls.

Neither can be interrupted, so they run in slices of conflicts.
"""

import math
from abc import abstractmethod
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.formula import Formula
from satsplit.sat.solver.oracle import Check, Rows, Solver, Xor

# Nominal seconds.
SLICE = 0.1
PER_CLAUSE, PER_CALL, PER_VALUE = 2e-6, 3e-5, 1e-7
CLAUSES_BETWEEN_CHECKS = 50_000


class _Library(Solver):
    """Each cell has a fresh solver, and each model a clause that blocks it."""

    def __init__(self, formula: Formula, check: Check, xors: Sequence[Xor] = ()) -> None:
        super().__init__(formula, check, xors)
        self.spent, self.found = 0.0, 0
        self._rows: list[Rows] = []
        self._solver: Any = None

    @abstractmethod
    def _fresh(self, xors: Sequence[Xor]) -> Any:
        """The library's solver, with no clause yet."""

    @abstractmethod
    def _solve(self, budget: float) -> bool | None:
        """It adds its work to `spent`."""

    @abstractmethod
    def _truths(self) -> NDArray[np.bool_]:
        """By variable, from 1."""

    def open_cell(self, xors: Sequence[Xor] = ()) -> None:
        formula, literals = self.formula, self.formula.literals.tolist()
        self._solver, self._rows, self.found = self._fresh(xors), [], 0
        for index, (start, end) in enumerate(pairwise(formula.starts.tolist())):
            if index % CLAUSES_BETWEEN_CHECKS == 0:
                self.check()
            self._solver.add_clause(literals[start:end])
        self.spent += PER_CLAUSE * formula.clause_count

    def list(self, budget: float = math.inf, most: float = math.inf) -> bool:
        limit, support = self.spent + budget, self.formula.support_variables
        while self.found < most and self.spent < limit:
            self.check()
            self.spent += PER_CALL
            answer = self._solve(SLICE)
            if answer is False:
                return True
            if answer:
                truths = self._truths()
                self._rows.append(np.packbits(truths[self.formula.shown_variables - 1], bitorder="little"))
                self._solver.add_clause(np.where(truths[support - 1], -support, support).tolist())
                self.found += 1
                self.spent += PER_VALUE * (len(truths) + 3 * len(support))
        return False

    def rows(self, first: int = 0) -> Rows:
        return np.array(self._rows[first:], np.uint8).reshape(self.found - first, -(-self.formula.shown_count // 8))


class Cadical(_Library):
    """The strongest on large and hard formulas. Its cells can have no XORs."""

    PER_PROPAGATION, PER_CONFLICT = 2e-7, 3e-5

    def _fresh(self, xors: Sequence[Xor]) -> Any:
        from pysat.solvers import Cadical195

        assert not xors
        self._searched, self._conflicts = 0.0, 100
        return Cadical195()

    def _solve(self, budget: float) -> bool | None:
        self._solver.conf_budget(self._conflicts)
        answer: bool | None = self._solver.solve_limited()
        counts = self._solver.accum_stats()
        cost = self.PER_PROPAGATION * counts["propagations"] + self.PER_CONFLICT * counts["conflicts"] - self._searched
        if answer is None:
            self._conflicts = math.ceil(self._conflicts * min(budget / max(cost, 1e-6), 2))
        self._searched += cost
        self.spent += cost
        return answer

    def _truths(self) -> NDArray[np.bool_]:
        return np.fromiter(self._solver.get_model(), np.int32) > 0


class CryptoMiniSat(_Library):
    """It reasons on large sparse systems of XORs. It does not say how much it has worked, so slices start small."""

    PER_CONFLICT, FIRST_CONFLICTS = 4e-5, 30

    def _fresh(self, xors: Sequence[Xor]) -> Any:
        from pycryptosat import Solver

        solver = Solver()
        for variables, odd in (*self.xors, *xors):
            solver.add_xor_clause(np.asarray(variables).tolist(), bool(odd))
        self._conflicts = self.FIRST_CONFLICTS
        return solver

    def _solve(self, budget: float) -> bool | None:
        answer: bool | None
        answer, self._model = self._solver.solve(confl_limit=self._conflicts)
        self.spent += self.PER_CONFLICT * self._conflicts / (1 if answer is None else 2)
        most = math.ceil(budget / self.PER_CONFLICT)
        self._conflicts = min(2 * self._conflicts, most) if answer is None else self.FIRST_CONFLICTS
        return answer

    def _truths(self) -> NDArray[np.bool_]:
        return np.array(self._model[1:], bool)
