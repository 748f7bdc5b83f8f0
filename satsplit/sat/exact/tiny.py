"""Counts a formula of few variables on its truth table, held as one long integer with a bit for each row."""

from functools import cache

from satsplit.sat.formula import Formula

MOST_VARIABLES = 14


def count_tiny(formula: Formula) -> int | None:
    """The count of the formula of a `Part`, or None if it is weighted or too large."""
    if formula.variables > MOST_VARIABLES or formula.weights:
        return None
    false_in = _columns(formula.variables)
    models = false_in[0]
    for clause in formula.clauses():
        falsified = models
        for literal in clause:
            falsified &= false_in[literal]
        models ^= falsified
    for variable in range(1, formula.variables + 1):
        if formula.shown is not None and variable not in formula.shown:
            models = (models | models >> (1 << (variable - 1))) & false_in[variable]
    return models.bit_count()


@cache
def _columns(variables: int) -> dict[int, int]:
    """The rows in which each literal is false, and under 0 all rows."""
    column = everything = (1 << (1 << variables)) - 1
    false_in = {0: everything}
    for variable in range(variables, 0, -1):
        column = (column ^ (column << (1 << (variable - 1)))) & everything
        false_in[variable], false_in[-variable] = column, column ^ everything
    return false_in
