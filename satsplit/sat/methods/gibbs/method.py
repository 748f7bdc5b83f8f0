"""Gibbs splitting as a counting method."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.pilots.ladder import LadderTuner
from satsplit.runs import seeds
from satsplit.sat.methods.estimating import EstimatingMethod
from satsplit.sat.methods.gibbs import memory
from satsplit.sat.methods.gibbs.adaptive_pilot import GibbsAdaptivePilot
from satsplit.sat.methods.gibbs.model import GibbsModel
from satsplit.sat.methods.gibbs.walks import StrictWalkTuner, WalkTuner
from satsplit.sat.methods.protocol import Job, Status
from satsplit.splitting.context import Context

TUNERS = {"chains": LadderTuner, "walks": WalkTuner, "strict-walks": StrictWalkTuner}


class Gibbs(EstimatingMethod):
    def __init__(self, job: Job) -> None:
        super().__init__(job)
        # The levels grow with the variables, and each sweep with the literals.
        self.status = Status(next_spent=0.003 + 2e-9 * job.formula.variables * len(job.formula.literals))

    @classmethod
    def takes(cls, job: Job) -> bool:
        return job.formula.projection is None

    def start(self) -> LadderTuner:
        job, run = self.job, self.job.run
        model = GibbsModel(job.formula, random_order=job.order == "random")
        memory.require_room(model.program, run.settings.particles, run.slots)
        adaptive_pilot = GibbsAdaptivePilot.of(
            model, run.settings, Context(seeds.stream(run.seed, f"{job.name} law"), run.check)
        )
        return TUNERS[job.algorithm](job, model, adaptive_pilot, self.status.next_spent, run.settings.sweeps)

    @staticmethod
    def assignments(model: GibbsModel, states: NDArray[Any], rng: np.random.Generator) -> NDArray[np.bool_]:
        return model.assignments(states)
