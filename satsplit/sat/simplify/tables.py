"""Truth tables of tiny formulas, stored as integers with one bit for each assignment.

Bit r of a table belongs to row r, which is the assignment that gives variable v the value of bit v - 1 of r. One
bitwise operation then evaluates a literal in all rows at once. The tables are used to count the models of tiny
components, and to find which components are identical.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.formula import Formula

# The largest number of variables whose truth table fits in one machine word. Six variables give 64 rows.
WORD_VARIABLES = 6


def truth_table(formula: Formula) -> int:
    """Return the formula's truth table, with exactly one bit set for each projected model.

    A projected model's row has that model's values of the projection variables, and every existential variable false.
    """
    false_in = false_rows(formula.variables)
    models = false_in[0]
    for clause in formula.clauses():
        falsified = models
        for literal in clause:
            falsified &= false_in[literal]
        models ^= falsified
    for variable in range(1, formula.variables + 1):
        if formula.projection is not None and variable not in formula.projection:
            models = (models | models >> (1 << (variable - 1))) & false_in[variable]
    return models


def word_tables(
    literals: NDArray[np.int32], starts: NDArray[np.int64], firsts: NDArray[np.int64]
) -> NDArray[np.uint64]:
    """Return the one-word truth tables of many formulas, whose clauses are stored end to end.

    Formula i starts at clause `firsts[i]`, and numbers its variables from 1. Projections are ignored, and the table of
    a formula with more than `WORD_VARIABLES` variables is meaningless.
    """
    false_in = false_rows(WORD_VARIABLES)
    columns = np.array([false_in[x] for x in range(-WORD_VARIABLES, WORD_VARIABLES + 1)], np.uint64)
    falsified = np.bitwise_and.reduceat(columns.take(literals + WORD_VARIABLES, mode="clip"), starts[:-1])
    return ~np.bitwise_or.reduceat(falsified, firsts)


@cache
def false_rows(variables: int) -> dict[int, int]:
    """Return a mapping from each literal to the table of the rows in which it is false. The key 0 gives all rows."""
    column = everything = (1 << (1 << variables)) - 1
    false_in = {0: everything}
    for variable in range(variables, 0, -1):
        column = (column ^ (column << (1 << (variable - 1)))) & everything
        false_in[variable], false_in[-variable] = column, column ^ everything
    return false_in
