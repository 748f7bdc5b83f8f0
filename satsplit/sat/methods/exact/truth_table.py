"""Counts a formula of few variables on its truth table."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.methods.protocol import Job, Method, Status
from satsplit.sat.simplify.tables import false_rows, truth_table

MOST_VARIABLES = 14


class TruthTable(Method):
    @classmethod
    def takes(cls, job: Job) -> bool:
        return job.formula.variables <= MOST_VARIABLES and not job.formula.weights

    def advance(self, budget: float, log_hint: float) -> None:
        self._models = truth_table(self.formula)
        self.status = Status(count=self._models.bit_count())

    def draw(self, size: int, rng: np.random.Generator) -> NDArray[np.bool_]:
        packed = np.frombuffer(self._models.to_bytes(1 << max(self.formula.variables - 3, 0), "little"), np.uint8)
        rows = rng.choice(np.flatnonzero(np.unpackbits(packed, bitorder="little")), size)
        return rows[:, np.newaxis] >> np.arange(self.formula.variables) & 1 == 1

    def log_odds(self) -> NDArray[np.float64]:
        variables = self.formula.variables
        true = np.array([(self._models & false_rows(variables)[-v]).bit_count() for v in range(1, variables + 1)])
        with np.errstate(divide="ignore"):
            return np.log(true / (self._models.bit_count() - true))
