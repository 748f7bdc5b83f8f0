"""A SAT solver that works in short stretches, so that a time limit or Ctrl-C is heard between them."""

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import islice, pairwise

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.formula import Formula

# Nominal seconds for each kind of work. Budgets are in these, never on the clock, so that a seed repeats.
PROPAGATION, CONFLICT, CALL, TRANSFER, CLAUSE = 1e-7, 2e-5, 1e-5, 6e-8, 1e-6
STRETCH = 0.1
CLAUSES_BETWEEN_CHECKS = 50_000


class Oracle:
    """`check` raises once the run is over. `spent` is the work so far, in nominal seconds."""

    def __init__(self, variables: int, clauses: Iterable[Iterable[int]], check: Callable[[], None]) -> None:
        from pysat.solvers import Minisat22

        # Of the solvers that release the GIL, this one keeps closest to a budget.
        self._solver = Minisat22()
        self._check = check
        self._variables = variables
        self._searched = self.spent = 0.0
        self.add([variables + 1, -variables - 1])  # declares the variables that are in no clause
        clauses = iter(clauses)
        while batch := list(islice(clauses, CLAUSES_BETWEEN_CHECKS)):
            check()
            self._solver.append_formula(batch)
            self.spent += CLAUSE * len(batch)

    @classmethod
    def of(cls, formula: Formula, check: Callable[[], None]) -> "Oracle":
        literals = formula.literals.tolist()
        return cls(formula.variables, (literals[a:b] for a, b in pairwise(formula.starts.tolist())), check)

    def add(self, clause: Iterable[int]) -> None:
        self._solver.add_clause(clause)
        self.spent += CLAUSE

    def prefer(self, literals: Sequence[int]) -> None:
        """Try these values first."""
        self._solver.set_phases(literals)
        self.spent += TRANSFER * len(literals)

    def solve(self, assumptions: Sequence[int] = (), budget: float = math.inf) -> bool | None:
        """Whether there is a model with these literals. None: the budget ended first."""
        limit = self.spent + budget
        while True:
            self._check()
            stretch = min(max(limit - self.spent, CONFLICT), STRETCH)
            self._solver.conf_budget(math.ceil(stretch / CONFLICT))
            self._solver.prop_budget(math.ceil(stretch / PROPAGATION) + 2 * self._variables)
            # With expect_interrupt the solver releases the GIL, and leaves Python's signal handler in place.
            answer: bool | None = self._solver.solve_limited(assumptions, expect_interrupt=True)
            counts = self._solver.accum_stats()
            searched = PROPAGATION * counts["propagations"] + CONFLICT * counts["conflicts"]
            self.spent += searched - self._searched + CALL + TRANSFER * len(assumptions)
            self._searched = searched
            if answer is not None or self.spent >= limit:
                return answer

    def implied(self, assumptions: Sequence[int]) -> NDArray[np.int32] | None:
        """These literals and those that propagation derives from them. None if it meets a conflict."""
        possible, literals = self._solver.propagate(assumptions)
        self.spent += CALL + 2 * TRANSFER * len(literals)
        return np.array(list(dict.fromkeys([*assumptions, *literals])), np.int32) if possible else None

    def model(self) -> NDArray[np.int32]:
        """The true literal of each variable, in order, after `solve` gave True."""
        self.spent += 2 * TRANSFER * self._variables
        return np.fromiter(self._solver.get_model(), np.int32, self._variables)
