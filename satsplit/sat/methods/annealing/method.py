"""Annealing as a counting method."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.runs import seeds
from satsplit.sat.methods.annealing import policy
from satsplit.sat.methods.annealing.clauses import ClauseAnnealing
from satsplit.sat.methods.annealing.model import AnnealingModel
from satsplit.sat.methods.annealing.program import Program
from satsplit.sat.methods.annealing.tuner import AnnealingTuner
from satsplit.sat.methods.bitslice import memory
from satsplit.sat.methods.estimating import EstimatingMethod
from satsplit.sat.methods.protocol import Job, Status
from satsplit.splitting.context import Context

HYSTERESIS = (
    "Annealing may miss a phase of this model, as beyond a first-order transition: "
    "chains that ran backwards from an ordered state found more weight than the estimate."
)


class Annealing(EstimatingMethod):
    """The estimator that raises the clauses' energies gradually. It allows weights, but no projection."""

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.status = Status(next_spent=policy.SETUP_COST + policy.SETUP_COST_PER_LITERAL * job.formula.size)

    @classmethod
    def takes(cls, job: Job) -> bool:
        return job.formula.projection is None

    def start(self) -> AnnealingTuner | None:
        """Compile the formula, check that the particles fit in memory, and return the tuner.

        Return None if the clauses on single variables already show that the count is 0.
        """
        job, run = self.job, self.job.run
        if job.formula.linear:
            return self._start_on_distances()
        energy = job.structure.energy
        if energy.log_constant == -math.inf:
            return None
        program = Program.of(energy, run.check)
        memory.require_room(len(energy.widths), program.sweep.slots, program.words, run.settings.particles, run.slots)
        tuner = AnnealingTuner(job, ClauseAnnealing(program, job.log_scale))
        tuner.spent = policy.SETUP_COST + policy.COST_PER_TICK * (energy.work + program.sweep.work)
        return tuner

    def _start_on_distances(self) -> AnnealingTuner:
        from satsplit.sat.methods.annealing.distances import DistanceAnnealing

        job, run = self.job, self.job.run
        model = DistanceAnnealing(job.structure.system, Context(seeds.stream(run.seed, f"{job.name} draws"), run.check))
        memory.require_room(model.variables, 0, model.words, run.settings.particles, run.slots)
        tuner = AnnealingTuner(job, model)
        tuner.spent = self.status.next_spent
        return tuner

    def advance(self, budget: float, log_hint: float) -> None:
        super().advance(budget, log_hint)
        shows_hysteresis = isinstance(self.tuner, AnnealingTuner) and self.tuner.shows_hysteresis
        self.status = replace(self.status, objection=HYSTERESIS if shows_hysteresis else "")

    @staticmethod
    def assignments(model: AnnealingModel, states: NDArray[Any], rng: np.random.Generator) -> NDArray[np.bool_]:
        return model.assignments(states, rng)

    def is_shown_to_reach(self, models: NDArray[np.bool_], *, is_frozen: bool) -> bool:
        """Run chains backwards from the models, and return whether they show that their mode is not missed."""
        tuner = self.tuner
        assert isinstance(tuner, AnnealingTuner) and tuner.tuned is not None
        # Frozen literals are a sign of a hard barrier, whose far side is better counted as a cube. Among soft clauses
        # they show only that the chain was cold.
        if is_frozen and not (tuner.model.has_soft and self.job.structure.energy.is_mostly_soft):
            return False
        return tuner.round_trip(tuner.tuned, lambda model, *_: [model.states(models)]).excess <= policy.MOST_EXCESS
