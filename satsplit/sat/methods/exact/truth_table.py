"""Counts a formula of few variables on its truth table, held as one long integer with a bit for each row."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.methods.protocol import Job, Method

MOST_VARIABLES = 14


class TruthTable(Method):
    @classmethod
    def takes(cls, job: Job) -> bool:
        return job.formula.variables <= MOST_VARIABLES and not job.formula.weights

    def advance(self, budget: float) -> None:
        formula, false_in = self.formula, _columns(self.formula.variables)
        models = false_in[0]
        for clause in formula.clauses():
            falsified = models
            for literal in clause:
                falsified &= false_in[literal]
            models ^= falsified
        for variable in range(1, formula.variables + 1):
            if formula.shown is not None and variable not in formula.shown:
                models = (models | models >> (1 << (variable - 1))) & false_in[variable]
        self._models, self.count = models, models.bit_count()

    def draw(self, size: int, rng: np.random.Generator) -> NDArray[np.bool_]:
        packed = np.frombuffer(self._models.to_bytes(1 << max(self.formula.variables - 3, 0), "little"), np.uint8)
        rows = rng.choice(np.flatnonzero(np.unpackbits(packed, bitorder="little")), size)
        return rows[:, np.newaxis] >> np.arange(self.formula.variables) & 1 == 1


@cache
def _columns(variables: int) -> dict[int, int]:
    """The rows in which each literal is false, and under 0 all rows."""
    column = everything = (1 << (1 << variables)) - 1
    false_in = {0: everything}
    for variable in range(variables, 0, -1):
        column = (column ^ (column << (1 << (variable - 1)))) & everything
        false_in[variable], false_in[-variable] = column, column ^ everything
    return false_in
