"""Truth tables as integers with a bit for each row. In row r, variable v has bit v - 1 of r."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.formula import Formula

WORD_VARIABLES = 6  # a table on so many fits a machine word


def truth_table(formula: Formula) -> int:
    """The rows of its projections, in which the hidden variables are false."""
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
    """Of many formulas whose clauses stand end to end, from each of `firsts`. A larger formula's means nothing."""
    false_in = false_rows(WORD_VARIABLES)
    columns = np.array([false_in[x] for x in range(-WORD_VARIABLES, WORD_VARIABLES + 1)], np.uint64)
    falsified = np.bitwise_and.reduceat(columns.take(literals + WORD_VARIABLES, mode="clip"), starts[:-1])
    return ~np.bitwise_or.reduceat(falsified, firsts)


@cache
def false_rows(variables: int) -> dict[int, int]:
    """The rows in which each literal is false, and under 0 all rows."""
    column = everything = (1 << (1 << variables)) - 1
    false_in = {0: everything}
    for variable in range(variables, 0, -1):
        column = (column ^ (column << (1 << (variable - 1)))) & everything
        false_in[variable], false_in[-variable] = column, column ^ everything
    return false_in
