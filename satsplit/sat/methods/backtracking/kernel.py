"""Says which formulas the backtracking kernel takes, and starts it on them."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.algebra._algebra import Algebra
from satsplit.sat.formula import Formula
from satsplit.sat.methods.bitslice import backend
from satsplit.sat.solver.oracle import CALL_COST, WORK_PER_TICK, Check, as_ticks

if TYPE_CHECKING:
    from satsplit.sat.methods.backtracking._portable import Counter

# The largest numbers of variables, and of clauses with three or more literals. Each node of the search copies and scans
# that much, and the kernel keeps both kinds of number in 15 bits.
MOST_VARIABLES = 4000
MOST_LONG_CLAUSES = 16_000
# The number of binary clauses for each variable from which a formula is taken to be a constraint satisfaction problem
# in the direct encoding. Circuits and plans have about ten at most.
DENSE_BINARY = 12


def fits(formula: Formula) -> bool:
    """Return whether the kernel takes a formula, which must have no unit clause and no variable twice in a clause."""
    if formula.variables > MOST_VARIABLES or formula.linear:
        return False
    return formula.clause_count - _binary_clauses(formula) <= MOST_LONG_CLAUSES


def is_dense(formula: Formula) -> bool:
    """Return whether a formula has so many binary clauses that dom/wdeg beats both look-ahead and clause learning."""
    return _binary_clauses(formula) >= DENSE_BINARY * formula.variables


def counter(formula: Formula, algebra: Algebra) -> Counter:
    """Return a count of a formula that `fits`, ready to advance."""
    build = backend.load("backtracking", backend.chosen())
    started: Counter = build.Counter(algebra, formula, formula.projection_mask().tolist(), not is_dense(formula))
    return started


class BacktrackingOracle:
    """A stand-in for `Oracle`, for a caller that asks only whether there is a model. The formula must fit."""

    def __init__(self, formula: Formula, check: Check) -> None:
        self._core = backend.load("backtracking", backend.chosen()).Satisfier(formula, not is_dense(formula), check)
        self._calls = 0

    @property
    def spent(self) -> float:
        """The work units that this oracle has used so far."""
        return float(CALL_COST * self._calls + WORK_PER_TICK * self._core.work)

    def solve(self, assumptions: NDArray[np.intp], budget: float = math.inf) -> bool | None:
        """Return whether there is a model in which the assumptions are true, or None if the budget ran out first."""
        self._calls += 1
        answer: bool | None = self._core.solve(assumptions.tolist(), as_ticks(budget, WORK_PER_TICK))
        return answer


def _binary_clauses(formula: Formula) -> int:
    return int(np.count_nonzero(np.diff(formula.starts) == 2))
