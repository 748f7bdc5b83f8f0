"""Unit propagation on the arrays of a `Formula`.

The literal of a unit clause is true in every model, so assigning it keeps the count, once its weight is taken out as a
factor. A model in which a literal of weight 0 is true adds nothing to the count. So such a literal is made false,
provided that its variable is in the projection.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.formula import Formula
from satsplit.sat.simplify import _scans


def without_repeats(formula: Formula) -> Formula:
    """Return the formula without tautologies and repeated literals, so that no variable occurs twice in a clause."""
    literals, starts = formula.literals.copy(), formula.starts.copy()
    starts = starts[: _scans.drop_repeats(formula.variables, literals, starts) + 1]
    return replace(formula, literals=literals[: starts[-1]], starts=starts)


def propagate_units(formula: Formula) -> tuple[Formula, NDArray[np.int8]] | None:
    """Run unit propagation, and return the remaining formula and the assigned values.

    Projection literals of weight 0 are made false first. Return None if there is a conflict, in which case the count is
    0. Entry v of the values is 1 if variable v is true, -1 if it is false, and 0 if it is unassigned. The remaining
    formula keeps all the variables and weights, and no variable occurs twice in any of its clauses.
    """
    formula = without_repeats(formula)
    literals, starts = formula.literals, formula.starts
    values = np.zeros(formula.variables + 1, np.int8)
    for literal, weight in formula.weights.items():
        if not weight and (formula.projection is None or abs(literal) in formula.projection):
            if values[abs(literal)]:
                return None
            values[abs(literal)] = -1 if literal > 0 else 1
    lengths = np.diff(starts)
    if lengths.min(initial=2) < 2 or values.any():
        _scans.propagate(literals, starts, values)
        truth = values[np.abs(literals)] * np.sign(literals)
        clause_of = np.repeat(np.arange(len(lengths)), lengths)
        is_open = np.bincount(clause_of[truth > 0], minlength=len(lengths)) == 0
        kept = is_open[clause_of] & (truth == 0)
        lengths = np.bincount(clause_of[kept], minlength=len(lengths))[is_open]
        if not lengths.all():
            return None
        literals, starts = literals[kept], np.concatenate(([0], np.cumsum(lengths)))
    return replace(formula, literals=literals, starts=starts), values
