"""CaDiCaL, for listings in which the search counts for more than the calls.

It cannot be interrupted, so it runs in slices of conflicts. Each cell has a fresh solver, and each model a clause that
blocks it.
"""

import math
import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any

import numpy as np
from pysat.solvers import Cadical195

from satsplit.sat.formula import Formula
from satsplit.sat.solver.oracle import Check, Rows, Solver, Xor

# Nominal seconds.
SLICE = 0.1
PER_CLAUSE, PER_CALL, PER_VALUE = 2e-6, 3e-5, 1e-7
PER_PROPAGATION, PER_CONFLICT = 2e-7, 3e-5
CLAUSES_BETWEEN_CHECKS = 50_000
FIRST_CONFLICTS = 100


class Cadical(Solver):
    """The strongest on large and hard formulas. It knows XORs only as clauses, and its cells can have none."""

    def __init__(self, formula: Formula, check: Check) -> None:
        super().__init__(formula, check)
        self.spent, self.found = 0.0, 0
        self._rows: list[Rows] = []
        self._solver: Any = None

    def open_cell(self, xors: Sequence[Xor] = ()) -> None:
        assert not xors
        formula, literals = self.formula, self.formula.literals.tolist()
        self._solver, self._rows, self.found = Cadical195(), [], 0
        self._searched, self._conflicts = 0.0, FIRST_CONFLICTS
        for index, (start, end) in enumerate(pairwise(formula.starts.tolist())):
            if index % CLAUSES_BETWEEN_CHECKS == 0:
                self.check()
            self._solver.add_clause(literals[start:end])
        self.spent += PER_CLAUSE * formula.clause_count

    def list(self, budget: float = math.inf, most: float = math.inf) -> bool:
        limit, support = self.spent + budget, self.formula.support_variables
        on_main_thread = threading.current_thread() is threading.main_thread()
        # On the main thread, pysat takes over SIGINT during a solve, and on Ctrl-C jumps out of the solver with an
        # error of its own. On any other it leaves signals alone.
        with ThreadPoolExecutor(1) as helper:
            while self.found < most and self.spent < limit:
                self.check()
                self.spent += PER_CALL
                answer = helper.submit(self._solve).result() if on_main_thread else self._solve()
                if answer is False:
                    return True
                if answer:
                    truths = np.fromiter(self._solver.get_model(), np.int32) > 0
                    self._rows.append(np.packbits(truths[self.formula.shown_variables - 1], bitorder="little"))
                    self._solver.add_clause(np.where(truths[support - 1], -support, support).tolist())
                    self.found += 1
                    self.spent += PER_VALUE * (len(truths) + 3 * len(support))
        return False

    def rows(self, first: int = 0) -> Rows:
        return np.array(self._rows[first:], np.uint8).reshape(self.found - first, -(-self.formula.shown_count // 8))

    def _solve(self) -> bool | None:
        """One slice, whose work it adds to `spent`. None if that ended without an answer."""
        self._solver.conf_budget(self._conflicts)
        answer: bool | None = self._solver.solve_limited()
        counts = self._solver.accum_stats()
        cost = PER_PROPAGATION * counts["propagations"] + PER_CONFLICT * counts["conflicts"] - self._searched
        if answer is None:
            self._conflicts = math.ceil(self._conflicts * min(SLICE / max(cost, 1e-6), 2))
        self._searched += cost
        self.spent += cost
        return answer
