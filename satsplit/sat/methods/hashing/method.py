"""Hashing as a counting method."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.runs import seeds
from satsplit.sat.methods import policy
from satsplit.sat.methods.estimating import EstimatingMethod
from satsplit.sat.methods.hashing.model import HashingModel
from satsplit.sat.methods.hashing.tuner import CellTuner
from satsplit.sat.methods.hashing.xor_count import XorCountSearch
from satsplit.sat.methods.protocol import Job, Status
from satsplit.sat.solver.oracle import Oracle


class Hashing(EstimatingMethod):
    """It waits for a rival to show that there are many models. With few, its cells would only repeat a listing."""

    needs_audit = False  # a model's chance to be in a cell does not depend on where it lies

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self._xor_count: XorCountSearch | None = None

    @classmethod
    def takes(cls, job: Job) -> bool:
        return not job.formula.weights

    def work_due(self, log_hint: float) -> float:
        waiting = self._xor_count is None and log_hint < math.log(policy.WORTH_HASHING)
        return math.inf if waiting else super().work_due(log_hint)

    def advance(self, budget: float, log_hint: float) -> None:
        if self._xor_count is None:
            job = self.job
            rng = seeds.stream(job.run.seed, f"{job.name} sounding")
            self._xor_count = XorCountSearch(Oracle(self.formula, job.run.check, job.solver_xors()), rng, log_hint)
        if self._xor_count.log_guess is None:
            self._xor_count.advance(budget)
            self.status = Status(spent=self._xor_count.spent, log_likely_above=self._xor_count.log_hint)
        else:
            super().advance(budget, log_hint)

    def start(self) -> CellTuner | None:
        xor_count = self._xor_count
        assert xor_count is not None and xor_count.log_guess is not None
        if xor_count.log_guess < math.log(policy.FEWEST_HASHED) and self.job.method != "hashing":
            return None
        return CellTuner(self.job, xor_count)

    def assignments(self, model: HashingModel, states: NDArray[Any], rng: np.random.Generator) -> NDArray[np.bool_]:
        return self.formula.unpacked(states)
