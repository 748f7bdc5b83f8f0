"""Truth tables of tiny formulas, stored as integers with one bit for each assignment.

A row of a truth table is one assignment. In row r, variable v is true if bit v - 1 of the number r is set. Bit r of the
table says whether the formula is true in row r. One bitwise operation then evaluates a literal in all rows at once. The
tables are used to count the models of tiny components, and to find which components are identical.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.formula import Formula

# The largest number of variables whose truth table fits in one machine word. Six variables give 64 rows.
WORD_VARIABLES = 6


def truth_table(formula: Formula) -> int:
    """Return the formula's truth table, with exactly one bit set for each projected model.

    The bit for a projected model is in the row where the projection variables have that model's values, and every
    existential variable is false.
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
    """Return a 64-bit truth table for each of many formulas, whose clauses are stored end to end.

    Clause j is `literals[starts[j]:starts[j + 1]]`. Formula i starts at clause `firsts[i]`, and numbers its variables
    from 1. Projections are ignored, and the table of a formula with more than `WORD_VARIABLES` variables is
    meaningless.
    """
    false_in = false_rows(WORD_VARIABLES)
    columns = np.array([false_in[x] for x in range(-WORD_VARIABLES, WORD_VARIABLES + 1)], np.uint64)
    falsified = np.bitwise_and.reduceat(columns.take(literals + WORD_VARIABLES, mode="clip"), starts[:-1])
    return ~np.bitwise_or.reduceat(falsified, firsts)


@cache
def false_rows(variables: int) -> dict[int, int]:
    """Return a dict from each literal to an integer whose bit r is set if the literal is false in row r.

    The extra key 0 maps to the integer in which the bits of all the rows are set.
    """
    column = everything = (1 << (1 << variables)) - 1
    false_in = {0: everything}
    for variable in range(variables, 0, -1):
        column = (column ^ (column << (1 << (variable - 1)))) & everything
        false_in[variable], false_in[-variable] = column, column ^ everything
    return false_in
