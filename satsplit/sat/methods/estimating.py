"""What the methods that estimate have in common: pilots for turns, and survivors for the audit."""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from satsplit.pilots.pilot import PilotStatistics
from satsplit.pilots.tuner import TunedEstimator, Tuner
from satsplit.runs.pooling import weighted_survivors
from satsplit.sat.methods.protocol import Job, Method


class EstimatingMethod(Method):
    """Its first turn sets up a tuner, and each later one is a round of pilots."""

    tuner: Tuner | None = None

    def __init__(self, job: Job) -> None:
        # Rivals share a job, but not their random numbers.
        super().__init__(replace(job, name=f"{job.name} {type(self).__name__.lower()}"))

    @abstractmethod
    def start(self) -> Tuner | None:
        """None if the formula proves not to suit."""

    def survivors(self, statistics: PilotStatistics, rng: np.random.Generator) -> NDArray[np.int8]:
        experiment, pool = statistics.experiment, weighted_survivors(statistics.replicates)
        assert pool is not None
        values = self.assignments(experiment.model, pool.states[pool.systematic(experiment.keep, rng)], rng)
        return (2 * values.astype(np.int8) - 1) * (self.formula.projection_mask()[1:] | self.assigns_existential)

    def finish(self, budget: float = math.inf) -> TunedEstimator | None:
        """Outside a portfolio: run pilots until they are settled, or until the next would pass the budget."""
        while self.status.next_spent < math.inf and (self.tuner is None or self.status.next_spent <= budget):
            self.advance(budget, -math.inf)
        return self.status.tuned

    def advance(self, budget: float, log_hint: float) -> None:
        if self.tuner is None:
            self.tuner = self.start()
        else:
            self.tuner.advance()
        if (tuner := self.tuner) is None:
            self.status = replace(self.status, next_spent=math.inf)
        else:
            next_spent = math.inf if tuner.pilot is None else tuner.spent + tuner.pilot.cost
            self.status = replace(self.status, spent=tuner.spent, next_spent=next_spent, tuned=tuner.tuned)
