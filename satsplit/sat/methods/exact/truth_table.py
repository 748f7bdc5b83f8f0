"""Counts a component of a few variables by its truth table.

The table is one Python integer with a bit for each assignment, so a clause takes only a few operations on integers.
That is quicker than setting up a search, which matters when a formula has thousands of tiny components.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.methods.protocol import Job, Method, Status
from satsplit.sat.simplify.tables import false_rows, truth_table

# The largest number of variables for which a truth table is used. The table is then 2 KiB. Each further variable would
# double the table, and so the time of every operation on it.
MOST_VARIABLES = 14


class TruthTable(Method):
    """The exact counter for tiny components without weights. It finishes in its first time slice."""

    @classmethod
    def takes(cls, job: Job) -> bool:
        return job.formula.variables <= MOST_VARIABLES and not job.formula.weights

    def advance(self, budget: float, log_hint: float) -> None:
        # Bit r of the table is set if assignment number r is a model. In that assignment, the value of variable v is
        # bit v - 1 of r.
        self._table = truth_table(self.formula)
        self.status = Status(count=self._table.bit_count())

    def draw(self, size: int, rng: np.random.Generator) -> NDArray[np.bool_]:
        """Draw set bits of the table uniformly, and return the assignments that they stand for."""
        packed = np.frombuffer(self._table.to_bytes(1 << max(self.formula.variables - 3, 0), "little"), np.uint8)
        numbers = rng.choice(np.flatnonzero(np.unpackbits(packed, bitorder="little")), size)
        return ((numbers[:, np.newaxis] >> np.arange(self.formula.variables)) & 1) == 1

    def log_odds(self) -> NDArray[np.float64]:
        """Return each variable's log odds, from the number of models in which it is true."""
        variables = self.formula.variables
        true = np.array([(self._table & false_rows(variables)[-v]).bit_count() for v in range(1, variables + 1)])
        with np.errstate(divide="ignore"):
            return np.log(true / (self._table.bit_count() - true))
