"""Splitting on a circuit's inputs as a counting method, and the adaptive pilot that finds its levels.

The formula is read as a netlist: inputs, gates that the inputs define, and the remaining clauses as constraints. The
score of a state is the number of constraints that hold.
"""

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
    """The estimator for a formula that encodes a circuit.

    Gates must define all the existential variables, and at least the share `policy.LEAST_GATES` of all variables.
    """

    assigns_existential = True

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.status = Status(next_spent=policy.SETUP_COST + policy.SETUP_COST_PER_LITERAL * len(job.formula.literals))

    @classmethod
    def takes(cls, job: Job) -> bool:
        """Take any job whose formula has no known independent support yet.

        Once simplification has found a support, take the job only if there is no projection, and the variables outside
        the support, which can be gates, are at least `policy.LEAST_GATES` of all the variables.
        """
        formula = job.formula
        if formula.support is None:
            return True
        gates = formula.projection_size - len(formula.support_variables)
        return formula.projection is None and gates >= policy.LEAST_GATES * formula.variables

    def start(self) -> LadderTuner | None:
        """Find the netlist, choose the first level from independent draws, and return the tuner.

        Return None if there is no netlist, if it has no inputs, or if gates define less than the share
        `policy.LEAST_GATES` of the variables.
        """
        formula, run = self.formula, self.job.run
        netlist = self.job.structure.netlist
        if netlist is None or not netlist.inputs or len(netlist.gates) < policy.LEAST_GATES * formula.variables:
            return None
        context = Context(seeds.stream(run.seed, f"{self.job.name} first draws"), run.check)
        first_draws = Stage(-math.inf, 0, policy.FIRST_DRAWS)
        model = GateModel(formula, netlist)
        drawn = model.sample(first_draws.particles, first_draws, context)
        # Solve the XOR constraints by Gaussian elimination, but only if fewer than `FIRST_HITS` of the independent
        # draws were models. Otherwise plain Monte Carlo will do, and solving the XORs would only add gates.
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
        # Ignore the user's `sweeps` keyword, which is meant for Gibbs splitting. Here a stage's `sweeps` counts single
        # moves, so the same number would mean far less work.
        tuner = LadderTuner(self.job, model, pilot, pilot_cost, sweeps=None)
        tuner.spent = netlist.spent + first_draws.particles * model.draw_cost(first_draws)
        return tuner

    @staticmethod
    def assignments(model: GateModel, states: NDArray[Any], rng: np.random.Generator) -> NDArray[np.bool_]:
        return model.assignments(states)


@dataclass(frozen=True)
class GateAdaptivePilot(AdaptivePilot):
    """The first pilot, which chooses each stage from the outcome of the previous stage.

    The share of states that reached the previous goal sets the next goal, and the acceptance rate sets how many inputs
    a move redraws.

    The pilot's own `sweeps` is about how often each input is redrawn in a stage. In the stages that the pilot returns,
    `sweeps` is instead the number of single moves, and `step_size` is the number of inputs that each move redraws.
    """

    # The number of the circuit's inputs.
    inputs: int

    def stage_after(self, last: Level | None) -> Stage:
        """Return the stage that follows `last`, or the first stage, of independent draws, if that is None."""
        if last is None:
            return Stage(-math.inf, self.first_goal, self.particles, sweeps=policy.LEAST_MOVES * self.sweeps)
        if last.stage.step_size is None:
            # This is the second stage, so use default values. The first stage's independent draws say nothing about the
            # acceptance rate, or about how far the next goal should be.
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
        """Return how far the next goal should be above the goal of `last`.

        A stage's gap is its goal less its floor, and the logarithm of its pass rate is assumed to be proportional to
        the gap. So the last gap is multiplied by `min(policy.TARGET_LOG_PASS / log(last pass rate), 2)`. (That
        logarithm is capped at -0.1, only to avoid a division by 0.) The gap is also at most a quarter of the remaining
        distance to the threshold, since the highest levels are the hardest. The caller rounds the result down, and
        raises it to 1 if it is less.
        """
        growth = min(policy.TARGET_LOG_PASS / min(last.log_pass.non_strict, -0.1), 2)
        return min((last.goal - last.stage.floor) * growth, (self.threshold - last.goal) / 4)
