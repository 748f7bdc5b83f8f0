"""Tunes the weighted ensemble for estimation: its target weights, its proposal, and the size of a replicate.

The target weights say how far the paths in each bin are split or thinned. They come from Markov state models, which are
Markov chains on the bins, fitted to the transitions that all earlier pilots saw. Each grid, or division of the states
into bins, has one such model. Besides the process's ordinary steps, the ensemble takes importance steps, to find rare
jumps. These draw their random numbers from a heavy-tailed mixture, the proposal, and are weighted by a likelihood
ratio.

Tuning follows the exploration (`exploration.py`), an earlier series of pilots that spreads paths over all the bins that
could matter, in search of ways to the threshold. The exploration's transitions give the first models.

The pilots grow until one has a relative variance below `policy.CREDIBLE_VARIANCE`, and an estimate within a factor e of
what the models predicted. Tuning also ends when its steps run out, or after `policy.MOST_ENSEMBLE_PILOTS` pilots. The
target weights are fixed within a pilot, so each of its lineages gives an unbiased estimate. From those estimates the
tuner also computes a lower bound on the probability, against which the result of splitting can be checked.
"""

import math
from dataclasses import replace

import numpy as np

from satsplit.paths import policy
from satsplit.paths.ensemble.evolution import Ensemble
from satsplit.paths.ensemble.model import EnsembleModel
from satsplit.paths.ensemble.pilot import EnsemblePilot, EnsembleStatistics
from satsplit.paths.ensemble.state import ProbeState
from satsplit.paths.ensemble.targets import LearntTargets
from satsplit.paths.models import PathModel
from satsplit.pilots.policy import HIGHEST_VARIANCE
from satsplit.pilots.task import TuningTask
from satsplit.pilots.tuner import Tuner
from satsplit.splitting.bound import lower_bound
from satsplit.splitting.experiment import Experiment
from satsplit.splitting.intervals import MIN_REPLICATES
from satsplit.splitting.population import Floats
from satsplit.splitting.schemes import Ladder
from satsplit.splitting.stage import Stage


class EnsembleTuner(Tuner):
    """The series of pilots that tunes the ensemble, once an exploration has found a way to the threshold."""

    def __init__(self, task: TuningTask, state: ProbeState) -> None:
        super().__init__(task)
        # Whether the latest complete pilot had a relative variance below `policy.CREDIBLE_VARIANCE`, and an estimate
        # that agreed with the prediction from the earlier pilots.
        self.settled = False
        # The logarithm of the best lower bound on the probability that a pilot has given.
        self.log_bound = -math.inf
        self._state = state
        # The latest pilot that reached the threshold and ran to its end.
        self._latest: EnsembleStatistics | None = None
        # A table indexed by [draw, component], or 0.0 until the proposal is first refitted. Each random draw of a step
        # has its own mixture in the proposal. Entry [j, c] is the expected number of paths left, after splitting and
        # thinning, by the importance steps whose draw j came from uniform component c, summed over the complete pilots.
        # Refitting favours the largest entries.
        self._offspring: Floats | float = 0.0

    def tune(self, earlier_pilots: int) -> None:
        """Run the tuning pilots.

        `earlier_pilots` is the number of pilots of the ensemble that have already run, to explore the process. A
        pilot's random seed depends on its serial number. The tuning pilots are therefore numbered after the earlier
        ones, so that no two pilots share a seed.
        """
        self.rounds = earlier_pilots
        self.most_rounds = earlier_pilots + policy.MOST_ENSEMBLE_PILOTS
        self.pilot = self._pilot_with(policy.FIRST_ENSEMBLE_PATHS)
        self.finish()

    def refined(self, statistics: EnsembleStatistics) -> EnsemblePilot | None:
        """Record a pilot's transitions and lower bound, and return the next pilot, or None if tuning is over.

        This is called whether or not the pilot reached the threshold.
        """
        state, paths = self._state, self.pilot.paths
        predicted = max((model.probability for model in state.models), default=0.0)
        state.add(statistics)
        repeats = state.affordable_repeats(statistics)
        if statistics.reached:
            # Compute a lower bound even from a pilot that ran out of steps. Ending early can only lower its estimates,
            # so the bound is still valid.
            with np.errstate(divide="ignore"):
                bound = lower_bound(np.log(statistics.lineages), policy.PROBE_RISK / policy.MOST_ENSEMBLE_PILOTS)
            self.log_bound = max(self.log_bound, bound)
        # If the pilot died out or did not finish, retry with twice the paths, provided that the steps left are more
        # than twice what this pilot took.
        if not statistics.reached or not statistics.finished:
            return self._pilot_with(2 * paths) if repeats > 2 else None

        # Test whether the pilot's estimate is within a factor e of the highest probability that any Markov state model
        # predicted before the pilot ran. The first complete pilot never counts as agreeing, since that prediction rests
        # on no complete tuning pilot.
        agrees = self._latest is not None and abs(math.log(statistics.lineages.mean() / predicted)) < 1
        self.settled = agrees and statistics.variance < policy.CREDIBLE_VARIANCE
        self._latest = statistics
        # Choose the factor by which to multiply the number of paths. It is meant to bring the variance down to
        # `CREDIBLE_VARIANCE / 2`, and is kept between 1 and `MOST_PILOT_GROWTH`. It is then lowered so that the next
        # pilot takes at most half of the remaining steps. If that makes it less than 1, the tuning ends.
        growth = min(max(2 * statistics.variance / policy.CREDIBLE_VARIANCE, 1), policy.MOST_PILOT_GROWTH, repeats / 2)
        if self.settled or growth < 1:
            return None
        self._offspring = self._offspring + statistics.offspring
        state.dynamics = replace(state.dynamics, step_proposal=state.dynamics.step_proposal.refitted(self._offspring))
        return self._pilot_with(int(growth * paths))

    @property
    def cost_to_target(self) -> float:
        """The expected steps for the replicates to reach the default error, or inf if no pilot has succeeded.

        This is the cost of `MIN_REPLICATES` replicates, each a copy of the latest pilot that is resized to have the
        relative variance `policy.ENSEMBLE_VARIANCE`.
        """
        if self._latest is None:
            return math.inf
        return MIN_REPLICATES * self._latest.work * self._latest.variance / policy.ENSEMBLE_VARIANCE

    def experiment(self, model: PathModel, keep: int) -> Experiment:
        """Return the tuned experiment, whose replicates each return up to `keep` paths that reached the threshold.

        `model` is the model that splitting at levels would use. It decides how those paths are stored.
        """
        state = self._state
        paths = state.run.settings.particles or min(self._replicate_paths(), self._most_first_paths)
        ensemble_model = EnsembleModel(model, self._ensemble(paths), LearntTargets.of(state.bins, state.models))
        return Experiment(ensemble_model, Ladder((Stage(-math.inf, float(state.bins.edges[-1]), paths),)), keep)

    def _replicate_paths(self) -> int:
        """Return the number of paths that a replicate should start with.

        The number is chosen to give the relative variance `policy.ENSEMBLE_VARIANCE`, and is at least
        `policy.FIRST_ENSEMBLE_PATHS`, unless `max_calls` allows only fewer. It is never below 2. If no pilot has
        succeeded, it is `policy.FIRST_ENSEMBLE_PATHS`.
        """
        run, latest = self._state.run, self._latest
        if latest is None:
            return policy.FIRST_ENSEMBLE_PATHS
        variance_per_path = latest.variance * len(latest.lineages)
        work_per_path = latest.work / len(latest.lineages)
        wanted = max(variance_per_path / policy.ENSEMBLE_VARIANCE, policy.FIRST_ENSEMBLE_PATHS)
        # `max_calls` still pays for `total_paths` initial paths. Divide these among the planned number of replicates,
        # plus two spare ones. If replicates of that size would have a relative variance above `HIGHEST_VARIANCE`, their
        # estimates would be skewed. In that case enlarge them to reach that variance, but not beyond `total_paths / 4`,
        # so that four can still run.
        total_paths = run.allowance / work_per_path
        affordable = total_paths / ((run.settings.replicates or MIN_REPLICATES) + 2)
        affordable = max(affordable, min(variance_per_path / HIGHEST_VARIANCE, total_paths / 4))
        return int(max(min(wanted, affordable), 2))

    @property
    def _most_first_paths(self) -> int:
        """The most paths that a run may start with, so that their descendants still fit in memory."""
        return self._state.most_paths // policy.MOST_POPULATION_GROWTH

    def _pilot_with(self, paths: int) -> EnsemblePilot:
        """Return a pilot with the current target weights and `paths` initial paths, or as many as fit in memory."""
        state = self._state
        paths = min(paths, self._most_first_paths)
        targets = LearntTargets.of(state.bins, state.models).shared_among(paths)
        return EnsemblePilot(self._ensemble(paths), targets, paths, state.steps_left, state.estimate)

    def _ensemble(self, paths: int) -> Ensemble:
        """Return the ensemble's settings. `paths`, the number of initial paths, only sets the cap on the population.

        The main setting is `rate`, the number of importance steps per ordinary step. Each Markov state model predicts
        which rate gives the least variance for the work, and the highest of those rates is used. One importance step
        takes as long as `cost` ordinary steps, so `rate * cost` is the ratio of the times spent on the two kinds. The
        rate is raised until that ratio is at least `policy.LEAST_IMPORTANCE_WORK`, and is then capped at
        `policy.HIGHEST_RATE`.
        """
        state = self._state
        cost = state.dynamics.importance_step_cost
        best = max(model.best_importance_rate(cost) for model in state.models)
        rate = min(max(best, policy.LEAST_IMPORTANCE_WORK / cost), policy.HIGHEST_RATE)
        most_paths = min(policy.MOST_POPULATION_GROWTH * max(paths, policy.FIRST_ENSEMBLE_PATHS), state.most_paths)
        return Ensemble(state.dynamics, state.bins, state.limits, rate, most_paths)
