"""What the methods that estimate have in common: pilots for turns, and survivors for the audit."""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from satsplit.pilots.pilot import Reading
from satsplit.pilots.tuner import Offer, Tuner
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

    def survivors(self, reading: Reading, rng: np.random.Generator) -> NDArray[np.int8]:
        experiment, pool = reading.experiment, weighted_survivors(reading.replicates)
        assert pool is not None
        values = self.assignments(experiment.model, pool.states[pool.systematic(experiment.keep, rng)], rng)
        return (2 * values.astype(np.int8) - 1) * (self.formula.shown_mask()[1:] | self.decides_hidden)

    def finish(self, budget: float = math.inf) -> Offer | None:
        """Outside a contest: run pilots until they are settled, or the next would pass the budget."""
        while self.foreseen < math.inf and (self.tuner is None or self.foreseen <= budget):
            self.advance(budget)
        return self.offer

    def advance(self, budget: float) -> None:
        if self.tuner is None:
            self.tuner = self.start()
        else:
            self.tuner.advance()
        self.foreseen = math.inf
        if self.tuner is not None:
            self.spent, self.offer = self.tuner.spent, self.tuner.offer
            if self.tuner.pilot is not None:
                self.foreseen = self.spent + self.tuner.pilot.cost
