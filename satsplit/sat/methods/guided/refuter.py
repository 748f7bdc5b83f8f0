"""Asks whether partial assignments extend to models, of whichever of two solvers is doing better.

On a constraint satisfaction problem, plain backtracking answers about ten times as fast as the conflict-driven solver.
But without learning it can take exponentially longer, so it always has a budget, and is given up if it often runs out.
"""

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.formula import Formula
from satsplit.sat.methods.backtracking import kernel
from satsplit.sat.solver.oracle import CALL_COST, WORK_PER_TICK, Check, Oracle, as_ticks

# The most work units that backtracking may spend on one question.
BACKTRACKING_BUDGET = 0.03
# Backtracking is given up once the work of its failed searches exceeds this multiple of the other solver's work.
MOST_WASTED = 3


class Refuter:
    """The solvers for one formula, which has no unit clause."""

    def __init__(self, formula: Formula, check: Check) -> None:
        self._formula, self._check = formula, check
        self._satisfier = (
            kernel.satisfier(formula, check) if kernel.fits(formula) and kernel.is_dense(formula) else None
        )
        self._oracle: Oracle | None = None
        self._calls = 0
        # The work units of the searches in which backtracking ran out of `BACKTRACKING_BUDGET`.
        self._wasted = 0.0

    @property
    def spent(self) -> float:
        """The work units that have been used so far."""
        backtracking = CALL_COST * self._calls + WORK_PER_TICK * self._satisfier.work if self._satisfier else 0
        return backtracking + (self._oracle.spent if self._oracle else 0)

    def refutes(self, literals: NDArray[np.intp], budget: float) -> bool:
        """Return whether `budget` work units, which may be infinite, show that no model has all these literals."""
        if self._satisfier and self._wasted <= MOST_WASTED * (self._oracle.spent if self._oracle else 0):
            self._calls += 1
            answer = self._satisfier.solve(literals.tolist(), as_ticks(min(budget, BACKTRACKING_BUDGET), WORK_PER_TICK))
            if answer is not None or budget <= BACKTRACKING_BUDGET:
                return answer is False
            self._wasted += BACKTRACKING_BUDGET
        self._oracle = self._oracle or Oracle(self._formula, self._check)
        return self._oracle.solve(literals, budget) is False
