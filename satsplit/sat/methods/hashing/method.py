"""Hashing as a counting method."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.runs import seeds
from satsplit.sat import policy
from satsplit.sat.methods.estimating import EstimatingMethod
from satsplit.sat.methods.hashing.model import HashingModel
from satsplit.sat.methods.hashing.sounding import Sounding
from satsplit.sat.methods.hashing.tuner import CellTuner
from satsplit.sat.methods.protocol import Job
from satsplit.sat.solver.oracle import Oracle


class Hashing(EstimatingMethod):
    """It waits for a rival to show that there are many models. With few, its cells would only repeat a listing."""

    needs_audit = False  # a model's chance to be in a cell does not depend on where it lies

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.foreseen = math.inf
        self._sounding: Sounding | None = None
        self._log_start = self._log_sounded = -math.inf

    @classmethod
    def takes(cls, job: Job) -> bool:
        return not job.formula.weights

    @property
    def log_hint(self) -> float:
        return self._log_sounded if self._sounding and not self.offer else super().log_hint

    def hear(self, log_hint: float) -> None:
        if self._sounding is None and log_hint >= math.log(policy.WORTH_HASHING):
            self._log_start, self.foreseen = log_hint, 0.0

    def advance(self, budget: float) -> None:
        if self._sounding is None:
            rng = seeds.stream(self.job.run.seed, f"{self.job.name} sounding")
            self._sounding = Sounding(Oracle(self.formula, self.job.run.check, self.job.xors()), rng, self._log_start)
        if self._sounding.log_guess is None:
            self._sounding.advance(budget)
            self.spent, self._log_sounded = self._sounding.spent, self._sounding.log_hint
        else:
            super().advance(budget)

    def start(self) -> CellTuner | None:
        sounding = self._sounding
        assert sounding is not None and sounding.log_guess is not None
        if sounding.log_guess < math.log(policy.FEWEST_HASHED) and self.job.method != "hashing":
            return None
        return CellTuner(self.job, sounding)

    def assignments(self, model: HashingModel, states: NDArray[Any], rng: np.random.Generator) -> NDArray[np.bool_]:
        return self.formula.unpacked(states)
