"""Tempering as a counting method. Its scout sizes each step by how even the last one's weights were."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.pilots.ladder import AdaptivePilot, LadderTuner
from satsplit.pilots.pilot import PilotStatistics
from satsplit.runs import seeds
from satsplit.runs.pooling import weighted_survivors
from satsplit.sat.methods import policy
from satsplit.sat.methods.estimating import EstimatingMethod
from satsplit.sat.methods.protocol import Job, Status
from satsplit.sat.methods.tempering.first_stage import first_stage
from satsplit.sat.methods.tempering.model import Path, Straight, TemperingModel
from satsplit.sat.solver import policy as solver_policy
from satsplit.sat.solver.chains import NO_SET, ModelChains, true_log_odds
from satsplit.splitting.record import Level
from satsplit.splitting.stage import Stage


class Tempering(EstimatingMethod):
    """By default it takes the straight path from even weights."""

    name = "tempering"
    has_score = False

    def __init__(self, job: Job, path: Path | None = None) -> None:
        super().__init__(job)
        self._path = path or Straight(np.zeros(job.formula.variables + 1), true_log_odds(job.formula))
        self.status = Status(
            next_spent=0.002 + 3e-7 * len(job.formula.literals)
        )  # to load the solver, and for the first draws

    @classmethod
    def takes(cls, job: Job) -> bool:
        """Its moves need the inputs, which simplification finds."""
        return job.formula.support is not None and job.formula.is_uneven

    def start(self) -> LadderTuner | None:
        job = self.job
        solver = ModelChains(job.formula, job.run.check)
        trial, rng = solver.copy(job.run.check), seeds.stream(job.run.seed, f"{job.name} trial")
        trial.limit(solver.trial_budget)
        first = first_stage(trial, self._path, rng, insist=job.counted is not None)
        self.status = Status(spent=solver.spent + trial.spent)
        if first is None:
            return None
        model = TemperingModel(solver, self._path, first.proposal)
        change = np.abs(self._path.at(1) - self._path.at(0)).max(initial=1e-9)
        longest_step = min(policy.LONGEST_STEP, policy.LOG_ODDS_STEP / change)
        adaptive_pilot = TemperingAdaptivePilot(
            1.0, first.beta, policy.TEMPERING_PARTICLES, 1, float(longest_step), first.draws
        )
        tuner = _Tuner(job, model, adaptive_pilot, _pilot_cost(model, trial, adaptive_pilot), sweeps=None)
        tuner.spent = self.status.spent
        return tuner

    @staticmethod
    def assignments(model: TemperingModel, states: NDArray[Any], rng: np.random.Generator) -> NDArray[np.bool_]:
        return states


def _pilot_cost(model: TemperingModel, trial: ModelChains, adaptive_pilot: TemperingAdaptivePilot) -> float:
    """A guess, from one sweep. The weights of defined variables cannot be drawn afresh, and so take more steps."""
    law, way = model.law(adaptive_pilot.first_goal), model.path.at(1) - model.path.at(adaptive_pilot.first_goal)
    trial.limit(solver_policy.TRIAL_DRAWS)
    rows, log_weights = trial.draw(law, NO_SET, np.zeros(adaptive_pilot.particles, np.int64), 0)
    rows, before = rows[log_weights > -math.inf][: policy.FEW_DRAWS], trial.spent
    trial.sweep(rows, law, law, 0)
    for_defined = math.sqrt(np.square(way[trial.defined]).sum() / (4 * policy.STEP_VARIANCE))
    steps = max((1 - adaptive_pilot.first_goal) / adaptive_pilot.longest_step, for_defined)
    return steps * adaptive_pilot.particles * (trial.spent - before) / max(len(rows), 1)


@dataclass(frozen=True)
class TemperingAdaptivePilot(AdaptivePilot):
    longest_step: float
    first_draws: int

    def stage_after(self, last: Level | None) -> Stage:
        if last is None:
            return Stage(-math.inf, self.first_goal, max(self.first_draws, 2 * self.particles))
        step = self.longest_step / 4
        if last.stage.floor > -math.inf:
            # The variance of the weights grows with the square of the step.
            variance = (last.counts[1] + 0.5) / (last.draws - last.counts[1])
            step = (last.goal - last.stage.floor) * min(max(math.sqrt(policy.STEP_VARIANCE / variance), 0.5), 2)
        step = min(max(step, self.longest_step / 32), self.longest_step)
        return Stage(last.goal, min(last.goal + step, 1.0), self.particles, sweeps=self.sweeps)


class _Tuner(LadderTuner):
    task: Job

    def _leverage(self, statistics: PilotStatistics) -> float:
        """Where cut sets are counted apart, only the survivors outside them matter."""
        # A scout that one family took over can be a hundred times too low, and so cannot show that the rest is small.
        if (counted := self.task.counted) is None or (self.rounds == 1 and statistics.variance > 1):
            return 1.0
        pool = weighted_survivors(statistics.replicates)
        assert pool is not None and pool.weights is not None
        outside = float(pool.weights[~counted.sets.holds(pool.states)].sum())
        # A noisy pilot is more often too low than too high, so the highest so far is believed.
        doubt = policy.PILOT_DOUBT * math.sqrt(statistics.variance) if outside else 0.0
        log_own = max(self._highest, statistics.log_answer) + doubt
        log_whole = np.logaddexp(counted.log_count, statistics.log_answer + math.log(max(outside, 1e-300)))
        # So many families could all lie inside the sets by chance.
        share = min(outside + policy.UNSEEN_LINEAGES / statistics.lineages, 1)
        return min(share * math.exp(2 * min(log_own - log_whole, 10)), 1.0)
