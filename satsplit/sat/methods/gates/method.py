"""Splitting on a circuit's inputs as a counting method, and the adaptive pilot that finds its levels."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.pilots.ladder import AdaptivePilot, LadderTuner
from satsplit.runs import seeds
from satsplit.sat.methods.estimating import EstimatingMethod
from satsplit.sat.methods.gates import policy
from satsplit.sat.methods.gates.linear import solve_linear
from satsplit.sat.methods.gates.model import GateModel
from satsplit.sat.methods.protocol import Job, Status
from satsplit.splitting.context import Context
from satsplit.splitting.record import Level
from satsplit.splitting.stage import Stage


class Gates(EstimatingMethod):
    """The estimator for a formula in which many variables are gates, and all the existential ones are."""

    assigns_existential = True

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.status = Status(next_spent=policy.SETUP_COST + policy.SETUP_COST_PER_LITERAL * len(job.formula.literals))

    @classmethod
    def takes(cls, job: Job) -> bool:
        """Take any job, unless simplification has run and has left a projection or shown that there are few gates."""
        formula = job.formula
        if formula.support is None:
            return True
        gates = formula.projection_size - len(formula.support_variables)
        return formula.projection is None and gates >= policy.LEAST_GATES * formula.variables

    def start(self) -> LadderTuner | None:
        """Find the netlist, and choose the first level from independent draws. Give up if there are too few gates."""
        formula, run = self.formula, self.job.run
        netlist = self.job.structure.netlist
        if netlist is None or not netlist.inputs or len(netlist.gates) < policy.LEAST_GATES * formula.variables:
            return None
        context = Context(seeds.stream(run.seed, f"{self.job.name} first draws"), run.check)
        first_draws = Stage(-math.inf, 0, policy.FIRST_DRAWS)
        model = GateModel(formula, netlist)
        drawn = model.sample(first_draws.particles, first_draws, context)
        # If independent draws find enough models, plain Monte Carlo will do, and solving the XORs would only add gates.
        if np.count_nonzero(drawn.scores == model.threshold) < policy.FIRST_HITS:
            netlist = solve_linear(formula, self.job.structure.xors, netlist, run.check)
            if netlist.inputs != model.netlist.inputs:
                model = GateModel(formula, netlist)
                drawn = model.sample(first_draws.particles, first_draws, context)
        first_goal = float(np.sort(drawn.scores)[-policy.FIRST_HITS])
        pilot = GateAdaptivePilot(model.threshold, first_goal, model.block, policy.ADAPTIVE_PILOT_SWEEPS, model.inputs)
        typical_stage = Stage(0, 1, model.block, sweeps=max(model.inputs // 2, policy.LEAST_MOVES))
        levels = min(model.threshold - first_goal, policy.MOST_PILOT_LEVELS)
        pilot_cost = model.block * model.draw_cost(typical_stage) * levels
        # The user's `sweeps` keyword is meant for Gibbs splitting. It would mislead here, where it counts single moves.
        tuner = LadderTuner(self.job, model, pilot, pilot_cost, sweeps=None)
        tuner.spent = netlist.spent + first_draws.particles * model.draw_cost(first_draws)
        return tuner

    @staticmethod
    def assignments(model: GateModel, states: NDArray[Any], rng: np.random.Generator) -> NDArray[np.bool_]:
        return model.assignments(states)


@dataclass(frozen=True)
class GateAdaptivePilot(AdaptivePilot):
    """The first pilot, which sizes each stage by the pass rate of the last, and its moves by their acceptance rate.

    The pilot's own `sweeps` count how often each input is drawn in a stage. It turns them into the number of moves,
    which is what `sweeps` means in the stages that it returns.
    """

    # The number of the circuit's inputs.
    inputs: int

    def stage_after(self, last: Level | None) -> Stage:
        """Return the stage that follows `last`, or the first stage, of independent draws, if that is None."""
        if last is None:
            return Stage(-math.inf, self.first_goal, self.particles, sweeps=policy.LEAST_MOVES * self.sweeps)
        if last.stage.step_size is None:
            # The first stage made no moves, so it says nothing of the next gap or of the acceptance rate.
            gap = 1.0
            redrawn = self.inputs * policy.FIRST_REDRAWN_SHARE
        else:
            gap = self._gap_after(last)
            redrawn = last.stage.step_size
            if last.acceptance < policy.LOW_ACCEPTANCE:
                redrawn *= 0.5
            elif last.acceptance > policy.HIGH_ACCEPTANCE:
                redrawn *= 1.5
        redrawn = min(math.ceil(redrawn), self.inputs)
        moves = self.sweeps * max(self.inputs // redrawn, policy.LEAST_MOVES)
        return Stage(last.goal, last.goal + max(int(gap), 1), self.particles, sweeps=moves, step_size=redrawn)

    def _gap_after(self, last: Level) -> float:
        """Return how far the next goal should be above the last, if the log pass rate is proportional to that gap.

        The gap at most doubles. It is also at most a quarter of the way that is left, since the last levels are
        hardest.
        """
        growth = min(policy.TARGET_LOG_PASS / min(last.log_pass.non_strict, -0.1), 2)
        return min((last.goal - last.stage.floor) * growth, (self.threshold - last.goal) / 4)
