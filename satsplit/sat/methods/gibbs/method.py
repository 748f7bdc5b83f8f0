"""Gibbs splitting as a counting method. It builds the model, and hands it to the tuner for the user's algorithm."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.pilots.ladder import LadderTuner
from satsplit.runs import seeds
from satsplit.sat.methods.bitslice import memory
from satsplit.sat.methods.estimating import EstimatingMethod
from satsplit.sat.methods.gibbs.adaptive_pilot import GibbsAdaptivePilot
from satsplit.sat.methods.gibbs.distances import DistanceModel
from satsplit.sat.methods.gibbs.model import GibbsModel
from satsplit.sat.methods.gibbs.walks import StrictWalkTuner, WalkTuner
from satsplit.sat.methods.protocol import Job, Status
from satsplit.splitting.context import Context

# This maps each value of the keyword `algorithm` to its tuner.
TUNERS = {"chains": LadderTuner, "walks": WalkTuner, "strict-walks": StrictWalkTuner}

# The expected cost, in work units, of the adaptive pilot on a tiny formula. The portfolio needs a guess of this cost
# before it starts the method.
PILOT_COST = 0.003
# The coefficient by which the adaptive pilot's expected cost grows with the formula. That cost, in work units, is
# `PILOT_COST` plus this constant times the number of variables times the number of literals. The number of stages grows
# with the variables, and the cost of a sweep grows with the literals.
PILOT_COST_PER_VARIABLE_AND_LITERAL = 2e-9


class Gibbs(EstimatingMethod):
    """The estimator that moves full assignments by flipping single variables. It allows weights, but no projection."""

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        variables, literals = job.formula.variables, job.formula.size
        self._pilot_cost = PILOT_COST + PILOT_COST_PER_VARIABLE_AND_LITERAL * variables * literals
        self.status = Status(next_spent=self._pilot_cost)

    @classmethod
    def takes(cls, job: Job) -> bool:
        return job.formula.projection is None

    def start(self) -> LadderTuner:
        """Compile the formula, check that the particles fit in memory, and return the tuner."""
        job, run = self.job, self.job.run
        model: GibbsModel | DistanceModel
        if job.formula.linear:
            model, slots = DistanceModel(job.structure.system), 0
        else:
            model = GibbsModel(job.formula, random_order=job.order == "random")
            slots = model.program.slots
        memory.require_room(job.formula.variables, slots, model.program.words, run.settings.particles, run.slots)
        context = Context(seeds.stream(run.seed, f"{job.name} first draws"), run.check)
        pilot = GibbsAdaptivePilot.of(model, run.settings, context)
        return TUNERS[job.algorithm](job, model, pilot, self._pilot_cost, run.settings.sweeps)

    @staticmethod
    def assignments(model: GibbsModel, states: NDArray[Any], rng: np.random.Generator) -> NDArray[np.bool_]:
        return model.assignments(states)
