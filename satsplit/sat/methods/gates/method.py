"""Splitting on a circuit's inputs as a counting method."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.pilots.ladder import AdaptivePilot, LadderTuner
from satsplit.runs import seeds
from satsplit.sat.methods import policy
from satsplit.sat.methods.estimating import EstimatingMethod
from satsplit.sat.methods.gates.linear import solve_linear
from satsplit.sat.methods.gates.model import GateModel
from satsplit.sat.methods.protocol import Job, Status
from satsplit.splitting.context import Context
from satsplit.splitting.record import Level
from satsplit.splitting.stage import Stage


class Gates(EstimatingMethod):
    assigns_existential = True

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.status = Status(next_spent=0.005 + 6e-6 * len(job.formula.literals))  # to find the netlist

    @classmethod
    def takes(cls, job: Job) -> bool:
        """Simplification may have shown that there are few gates."""
        formula = job.formula
        gates = formula.projection_size - len(formula.support_variables)
        return formula.support is None or (
            formula.projection is None and gates >= policy.LEAST_GATES * formula.variables
        )

    def start(self) -> LadderTuner | None:
        formula, run = self.formula, self.job.run
        netlist = self.job.structure.netlist
        if netlist is None or not netlist.inputs or len(netlist.gates) < policy.LEAST_GATES * formula.variables:
            return None
        context = Context(seeds.stream(run.seed, f"{self.job.name} law"), run.check)
        draws, model = Stage(-math.inf, 0, policy.FIRST_DRAWS), GateModel(formula, netlist)
        drawn = model.sample(draws.particles, draws, context)
        # Where plain draws find models, they weigh every region rightly, and need no help.
        if np.count_nonzero(drawn.scores == model.threshold) < policy.FIRST_HITS:
            netlist = solve_linear(formula, self.job.structure.xors, netlist, run.check)
            if netlist.inputs != model.netlist.inputs:
                model = GateModel(formula, netlist)
                drawn = model.sample(draws.particles, draws, context)
        first_goal = float(np.sort(drawn.scores)[-policy.FIRST_HITS])
        adaptive_pilot = GateAdaptivePilot(model.threshold, first_goal, model.block, 2, model.inputs)
        step = Stage(0, 1, model.block, sweeps=max(model.inputs // 2, policy.LEAST_MOVES))
        pilot_cost = model.block * model.draw_cost(step) * min(model.threshold - first_goal, 100)
        # The user's sweeps are the Gibbs kernel's. Here a stage's are single moves.
        tuner = LadderTuner(self.job, model, adaptive_pilot, pilot_cost, sweeps=None)
        tuner.spent = netlist.spent + draws.particles * model.draw_cost(draws)
        return tuner

    @staticmethod
    def assignments(model: GateModel, states: NDArray[Any], rng: np.random.Generator) -> NDArray[np.bool_]:
        return model.assignments(states)


@dataclass(frozen=True)
class GateAdaptivePilot(AdaptivePilot):
    """Sizes each step by the last one's pass rate, and each move by its acceptance. A sweep draws each input once."""

    inputs: int

    def stage_after(self, last: Level | None) -> Stage:
        if last is None:
            return Stage(-math.inf, self.first_goal, self.particles, sweeps=policy.LEAST_MOVES * self.sweeps)
        if last.stage.step_size is None:
            gap, redrawn = 1.0, self.inputs / 16
        else:
            gap = (last.goal - last.stage.floor) * min(policy.GATES_LOG_PASS / min(last.log_pass.non_strict, -0.1), 2)
            gap = min(gap, (self.threshold - last.goal) / 4)
            low, high = last.acceptance < policy.LOW_ACCEPTANCE, last.acceptance > policy.HIGH_ACCEPTANCE
            redrawn = last.stage.step_size * (0.5 if low else 1.5 if high else 1)
        redrawn = min(math.ceil(redrawn), self.inputs)
        moves = self.sweeps * max(self.inputs // redrawn, policy.LEAST_MOVES)
        return Stage(last.goal, last.goal + max(int(gap), 1), self.particles, sweeps=moves, step_size=redrawn)
