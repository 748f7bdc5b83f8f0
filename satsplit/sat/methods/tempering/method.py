"""Tempering as a counting method, with the adaptive pilot that chooses its steps.

Tempering moves the literals' weights along a path that ends at the true weights. A level here is a value of beta, the
position on that path, from 0 at its start to 1 at the true weights. A step is the change in beta during one stage.
Moves change the inputs, which are the variables of the independent support, and a solver sets the other variables.
"""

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
from satsplit.sat.methods import policy as method_policy
from satsplit.sat.methods.estimating import EstimatingMethod
from satsplit.sat.methods.protocol import Job, Status
from satsplit.sat.methods.tempering import policy
from satsplit.sat.methods.tempering.first_stage import first_stage
from satsplit.sat.methods.tempering.model import Path, Straight, TemperingModel
from satsplit.sat.solver import policy as solver_policy
from satsplit.sat.solver.chains import EMPTY_CUBE, ModelChains, true_log_odds
from satsplit.splitting.record import Level
from satsplit.splitting.reweighting import weight_variance
from satsplit.splitting.stage import Stage


class Tempering(EstimatingMethod):
    """The estimator that moves the weights along `path` to the true ones.

    By default, each variable's log odds change linearly from 0 to their true value.
    """

    # The portfolio names the methods that it creates, but the audit also creates this one, so the name is set here.
    name = "tempering"
    has_score = False

    def __init__(self, job: Job, path: Path | None = None) -> None:
        super().__init__(job)
        self._path = path or Straight(np.zeros(job.formula.variables + 1), true_log_odds(job.formula))
        self.status = Status(next_spent=policy.SETUP_COST + policy.SETUP_COST_PER_LITERAL * len(job.formula.literals))

    @classmethod
    def takes(cls, job: Job) -> bool:
        """Take a formula in which some variable has unequal weights, once simplification has found its support."""
        return job.formula.support is not None and job.formula.is_uneven

    def start(self) -> LadderTuner | None:
        """Choose the first stage by trial draws, and return the tuner.

        Return None if the draws find no model, or if their effective sample size is too small to start from.
        """
        job = self.job
        solver = ModelChains(job.formula, job.run.check)
        # Run the trial draws on a copy of the solver. They need a limit on their work, and that limit would bias the
        # estimate if it stayed on the solver that the replicates use.
        trial = solver.copy(job.run.check)
        trial.limit(solver.trial_budget)
        rng = seeds.stream(job.run.seed, f"{job.name} trial")
        first = first_stage(trial, self._path, rng, insist=job.counted is not None)
        self.status = Status(spent=solver.spent + trial.spent)
        if first is None:
            return None
        model = TemperingModel(solver, self._path, first.proposal)
        largest_change = np.abs(self._path.at(1) - self._path.at(0)).max(initial=1e-9)
        pilot = TemperingAdaptivePilot(
            threshold=1.0,
            first_goal=first.beta,
            particles=policy.PARTICLES,
            sweeps=1,
            longest_step=float(min(policy.LONGEST_STEP, policy.LOG_ODDS_STEP / largest_change)),
            first_draws=first.draws,
        )
        tuner = _Tuner(job, model, pilot, _pilot_cost(model, trial, pilot), sweeps=None)
        tuner.spent = self.status.spent
        return tuner

    @staticmethod
    def assignments(model: TemperingModel, states: NDArray[Any], rng: np.random.Generator) -> NDArray[np.bool_]:
        return states


def _pilot_cost(model: TemperingModel, trial: ModelChains, pilot: TemperingAdaptivePilot) -> float:
    """Guess the work units that the adaptive pilot will take, from one sweep of at most `FEW_DRAWS` models."""
    distribution = model.distribution(pilot.first_goal)
    trial.limit(solver_policy.TRIAL_DRAWS_BUDGET)
    rows, log_weights = trial.draw(distribution, EMPTY_CUBE, np.zeros(pilot.particles, np.int64), 0)
    rows = rows[log_weights > -math.inf][: method_policy.FEW_DRAWS]
    before = trial.spent
    trial.sweep(rows, distribution, distribution, 0)
    # Estimate the number of steps as the larger of two numbers. The first is the remaining distance in beta over
    # `longest_step`. The second is for the variables that the inputs define, which a sweep cannot redraw. A change c in
    # the log odds of such a variable adds c times its 0-or-1 value to the log importance weight, and that term has a
    # variance of at most c**2 / 4. Assume that the variables are uncorrelated, so that these variances add up. With n
    # equal steps, each change is c / n, so a step has the variance sum(c**2) / (4 n**2). Set that equal to
    # `policy.STEP_VARIANCE`, and solve for n.
    change = model.path.at(1) - model.path.at(pilot.first_goal)
    steps_for_defined = math.sqrt(np.square(change[trial.defined]).sum() / (4 * policy.STEP_VARIANCE))
    steps = max((1 - pilot.first_goal) / pilot.longest_step, steps_for_defined)
    return steps * pilot.particles * (trial.spent - before) / max(len(rows), 1)


@dataclass(frozen=True)
class TemperingAdaptivePilot(AdaptivePilot):
    """The first pilot, which sizes each step in beta by the variance of the previous step's importance weights."""

    # The largest change in beta that one stage may make.
    longest_step: float
    # The least number of draws in the first stage.
    first_draws: int

    def stage_after(self, last: Level | None) -> Stage:
        """Return the stage that follows `last`, or the first stage, of independent draws, if that is None."""
        if last is None:
            return Stage(-math.inf, self.first_goal, max(self.first_draws, 2 * self.particles), "reweighting")
        if last.stage.floor == -math.inf:
            # Make the first step only a quarter of the longest, since there is no earlier step to judge by.
            step = self.longest_step / 4
        else:
            # Rescale the last step so that its importance weights would have the relative variance
            # `policy.STEP_VARIANCE`, but by a factor of no less than 1/2 and no more than 2. That variance grows with
            # the square of the step.
            variance = weight_variance(last)
            step = (last.goal - last.stage.floor) * min(max(math.sqrt(policy.STEP_VARIANCE / variance), 0.5), 2)
        # Keep the step between `longest_step / 32` and `longest_step`. The lower limit bounds the number of stages.
        # Only the last step can be shorter, since it stops at beta 1.
        step = min(max(step, self.longest_step / 32), self.longest_step)
        return Stage(last.goal, min(last.goal + step, 1.0), self.particles, "reweighting", self.sweeps)


class _Tuner(LadderTuner):
    """The tuner of tempering, which asks for less precision if another estimator counts most of the models."""

    task: Job

    def _variance_share(self, statistics: PilotStatistics) -> float:
        """Return the share of this estimator's relative variance that carries over to the whole count.

        The share is 1 unless another estimator counts the models of some cut sets. In that case, only the survivors
        that satisfy no cut set contribute to the whole count. The share is then `share_outside * (own / whole)**2`,
        capped at 1. Here `share_outside` is the weighted fraction of such survivors, `own` is this estimator's estimate
        for all the models, and `whole` is the count from both estimators together. Both `share_outside` and `own`
        include a safety margin.
        """
        counted = self.task.counted
        # Return the full share if there are no cut sets, or if the only pilot so far is the adaptive one and its
        # relative variance is above 1. The estimate of so noisy a pilot can be a hundred times too low, so it cannot
        # show that the models outside the cut sets are few.
        if counted is None or (self.rounds == 1 and statistics.variance > 1):
            return 1.0
        pool = weighted_survivors(statistics.replicates)
        assert pool is not None and pool.weights is not None
        outside = float(pool.weights[~counted.sets.holds(pool.states)].sum())
        # Take the highest estimate of any pilot so far, because a noisy pilot is more often too low than too high. If
        # some survivors satisfy no cut set, raise that estimate further by `PILOT_DOUBT` standard deviations.
        margin = method_policy.PILOT_DOUBT * math.sqrt(statistics.variance) if outside else 0.0
        log_own = max(self._log_highest, statistics.log_estimate) + margin
        log_whole = np.logaddexp(counted.log_count, statistics.log_estimate + math.log(max(outside, 1e-300)))
        share_outside = min(outside + policy.UNSEEN_LINEAGES / statistics.effective_size, 1)
        return min(share_outside * math.exp(2 * min(log_own - log_whole, 10)), 1.0)
