"""Hashing as a counting method."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.pilots.pilot import Pilot, Reading
from satsplit.pilots.tuner import Offer, Tuner
from satsplit.runs import seeds
from satsplit.sat import policy
from satsplit.sat.methods.estimating import EstimatingMethod
from satsplit.sat.methods.hashing.model import LN2, HashingModel
from satsplit.sat.methods.hashing.sounding import Sounding
from satsplit.sat.methods.protocol import Job
from satsplit.sat.solver.oracle import SECONDS_PER_WORK, Oracle


class Hashing(EstimatingMethod):
    """It waits for a rival to show that there are many models. With few, its cells would only repeat a listing."""

    needs_audit = False  # a model's chance to be in a cell does not depend on where it lies

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.foreseen = math.inf
        self._sounding: Sounding | None = None
        self._log_start = -math.inf

    @classmethod
    def takes(cls, job: Job) -> bool:
        return not job.formula.weights

    @property
    def log_hint(self) -> float:
        return self._sounding.log_hint if self._sounding and not self.offer else super().log_hint

    def hear(self, log_hint: float) -> None:
        if self._sounding is None and log_hint >= math.log(policy.WORTH_HASHING):
            self._log_start, self.foreseen = log_hint, 0.0

    def advance(self, budget: float) -> None:
        if self._sounding is None:
            rng = seeds.stream(self.job.run.seed, f"{self.job.name} sounding")
            self._sounding = Sounding(Oracle(self.formula, self.job.run.check), rng, self._log_start)
        if self._sounding.log_guess is None:
            self._sounding.advance(budget)
            self.spent = self._sounding.spent
        else:
            super().advance(budget)

    def start(self) -> "CellTuner | None":
        sounding = self._sounding
        assert sounding is not None and sounding.log_guess is not None
        if sounding.log_guess < math.log(policy.FEWEST_HASHED):
            return None
        model = HashingModel(sounding.solver.taught(), sounding.log_guess, type(sounding.solver))
        return CellTuner(self.job, model, sounding)

    def assignments(self, model: HashingModel, states: NDArray[Any], rng: np.random.Generator) -> NDArray[np.bool_]:
        return model.assignments(states)


class CellTuner(Tuner):
    """Models enter a cell nearly independently, so its relative variance is one over its mean size."""

    def __init__(self, job: Job, model: HashingModel, sounding: Sounding) -> None:
        super().__init__(job)
        self.spent = sounding.spent
        self._wanted = job.run.settings.particles or math.ceil(1 / job.variance_goal)
        self.pilot = Pilot(model.experiment(policy.PILOT_CELL), 1, sounding.cell_cost)

    def refined(self, reading: Reading) -> Pilot | None:
        model, (level,) = reading.experiment.model, reading.replicates[0].levels
        assert isinstance(model, HashingModel)
        cost, depth = SECONDS_PER_WORK * level.work, model.depth(policy.PILOT_CELL)
        self.spent += cost
        size = round(math.exp(reading.log_answer - depth * LN2))
        # The cell before it has a say.
        log_guess = float(np.logaddexp(model.log_guess, reading.log_answer)) - LN2
        model = HashingModel(model.formula, log_guess, model.solver)
        if size < policy.SMALLEST_CELL and depth:
            return Pilot(model.experiment(policy.PILOT_CELL), 1, 2 * cost)
        expected = math.exp(log_guess - model.depth(self._wanted) * LN2)
        self.offer = Offer(model.experiment(self._wanted), 1 / expected, cost * expected / size, reading, settled=True)
        return None
