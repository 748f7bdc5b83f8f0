"""Says which formulas the backtracking kernel takes, and starts it on them."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from satsplit.sat.algebra._algebra import Algebra
from satsplit.sat.formula import Formula
from satsplit.sat.methods.bitslice import backend
from satsplit.sat.solver.oracle import Check

if TYPE_CHECKING:
    from satsplit.sat.methods.backtracking._portable import Counter, Satisfier

# The largest numbers of variables, and of clauses with three or more literals. Each node of the search copies and scans
# that much, and the kernel keeps both kinds of number in 15 bits.
MOST_VARIABLES = 4000
MOST_LONG_CLAUSES = 16_000
# The number of binary clauses for each variable from which a formula is taken to be a constraint satisfaction problem
# in the direct encoding. Circuits and plans have about ten at most.
DENSE_BINARY = 12


def fits(formula: Formula) -> bool:
    """Return whether the kernel takes a formula, which must have no variable twice in a clause."""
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


def satisfier(formula: Formula, check: Check) -> Satisfier:
    """Return a solver for a formula that `fits`."""
    started: Satisfier = backend.load("backtracking", backend.chosen()).Satisfier(formula, not is_dense(formula), check)
    return started


def _binary_clauses(formula: Formula) -> int:
    return int(np.count_nonzero(np.diff(formula.starts) == 2))
