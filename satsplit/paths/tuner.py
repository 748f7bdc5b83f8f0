"""Tunes fixed-effort splitting for a process: it finds the levels, and the number of paths for each stage.

Fixed-effort splitting runs a set number of paths from each level to the next. `PathTuner` inherits its loop of pilots
from `LadderTuner` (`pilots/ladder.py`), and differs from it in two main ways. Continuing a path from a level is an
exact draw, so there is no number of Markov sweeps to choose. And if no path passes a stage, the cause cannot be poor
mixing, so the remedy is always more paths.
"""

import logging
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from satsplit.paths import policy
from satsplit.paths.adaptive_pilot import PathAdaptivePilot
from satsplit.paths.choices import Choices
from satsplit.paths.models import EntranceModel
from satsplit.paths.process import States
from satsplit.paths.schemes import fixed_effort
from satsplit.pilots.ladder import LadderTuner
from satsplit.pilots.pilot import Pilot, PilotStatistics
from satsplit.pilots.policy import EXPENSIVE_PILOTS, VARIANCE_GOAL
from satsplit.pilots.profile import smoothed
from satsplit.pilots.task import TuningTask
from satsplit.results.notation import LN10, scientific
from satsplit.splitting.experiment import Experiment
from satsplit.splitting.intervals import MIN_REPLICATES
from satsplit.splitting.population import Floats
from satsplit.splitting.schemes import Adaptive, Ladder
from satsplit.splitting.stage import Stage

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class SplittingForecast:
    """The first pilot's estimate, and its prediction of how splitting at levels would perform."""

    # The logarithm of the pilot's estimate, which is -inf if the pilot died out.
    log_estimate: float
    # The goals of the pilot's stages that lie below the threshold.
    levels: list[float]
    # A sample of the states in which the pilot's paths reached the threshold, or None if no path did.
    arrivals: States | None
    # The ladder that the replicates would use, or None if the pilot died out.
    ladder: Ladder | None
    # The number of steps that replicates of `ladder` would take to reach the default error, or 0 if the pilot died out.
    cost_to_target: float

    @property
    def estimate(self) -> float:
        return math.exp(self.log_estimate)


class PathTuner(LadderTuner):
    """The tuner of a ladder for a process. Its first pilot places the levels, unless the user has given them."""

    model: EntranceModel
    # The share of paths that passed each stage, in the latest pilot that reached the threshold.
    pass_rates: Floats

    def __init__(self, task: TuningTask, choices: Choices, model: EntranceModel) -> None:
        allowance = task.run.allowance
        affordable = max(allowance / policy.STEPS_PER_PILOT_PATH, policy.FEWEST_PILOT_PATHS)
        paths = int(min(affordable, policy.ADAPTIVE_PILOT_PATHS, model.most_particles))
        super().__init__(task, model, fixed_effort(choices.goals or (), paths), 0.0, sweeps=1)
        if not choices.goals:
            stage = Stage(-math.inf, choices.threshold, paths, survival=choices.p0 or policy.LADDER_SURVIVAL)
            self.pilot = Pilot(Experiment(PathAdaptivePilot(model.process, model.limits), Adaptive(stage), trace=True))
        # Have the first pilot keep some of the states in which its paths reach the threshold. The probe, which runs
        # next, divides the state space into bins, and needs these states to know what range of values the bins must
        # cover.
        self.pilot = replace(self.pilot, experiment=replace(self.pilot.experiment, keep=policy.SAMPLED_ARRIVALS))
        self._threshold = choices.threshold
        # The base class has copied the user's `particles`, which would fix the size of every stage. Undo that, so that
        # the pilots choose their own sizes. The planner applies `particles` later, to the replicates only.
        self.particles = None
        # Lower `long_replicate`, the cost in work units above which the base class shrinks a replicate. The aim is for
        # `max_calls` to pay for the minimum number of replicates that a converged result needs (`MIN_REPLICATES`), with
        # two to spare.
        self.long_replicate = min(self.long_replicate, policy.WORK_PER_STEP * allowance / (MIN_REPLICATES + 2))
        # The pilots' budget in work units. Once they have spent more, the latest tuned ladder is accepted as it is.
        self._pilot_budget = min(EXPENSIVE_PILOTS, policy.WORK_PER_STEP * allowance * policy.PILOT_SHARE)
        if task.run.settings.particles and choices.algorithm != "branching":
            self._pilot_budget = 0  # Only the levels are left to choose, and one successful pilot does that.

    def run_adaptive_pilot(self) -> SplittingForecast:
        """Run the first pilot, and return what it predicts."""
        work_before = self.task.run.work
        self.advance()
        replicate = self.statistics.replicates[0]
        forecast = SplittingForecast(
            log_estimate=replicate.log_estimates.non_strict,
            levels=[level.goal for level in replicate.levels if level.goal < self._threshold],
            arrivals=None if replicate.survivors is None else self.model.last_states(replicate.survivors.states),
            ladder=None if self.tuned is None else self.ladder,
            cost_to_target=0.0
            if self.tuned is None
            else self.tuned.cost_to_target(VARIANCE_GOAL) / policy.WORK_PER_STEP,
        )
        logger.info(
            "the adaptive pilot took %d steps, split at %d levels below the threshold, and %s",
            self.task.run.work - work_before,
            len(forecast.levels),
            f"estimates {scientific(forecast.log_estimate / LN10, 2)}" if replicate.reached else "died out",
        )
        logger.debug("the adaptive pilot's levels are %s", forecast.levels)
        return forecast

    @property
    def ladder(self) -> Ladder:
        """The ladder of the latest tuned estimator. Some pilot must have reached the threshold."""
        assert self.tuned is not None and isinstance(self.tuned.experiment.scheme, Ladder)
        return self.tuned.experiment.scheme

    def enlarged(self, statistics: PilotStatistics) -> Pilot | None:
        """Return a larger pilot to follow one that died out, or None to give up.

        The stage that failed gets `policy.FAILED_STAGE_GROWTH` times the paths, up to `model.most_particles`. On fixed
        levels the other stages are doubled, and an adaptive pilot uses the new size for all its stages.

        The tuner gives up if the failed pilot cost more than `policy.MOST_PILOT_STEPS` steps, if its failed stage
        already has the most paths allowed (`model.most_particles`), or if it was an adaptive pilot that failed at its
        first stage.
        """
        experiment = statistics.experiment
        cost = self._charge(statistics)
        *crossed, failed = (level.stage for level in statistics.replicates[0].levels)
        most = self.model.most_particles
        # Do not repeat an adaptive pilot that failed at its first stage. Within each stage, that pilot doubles its
        # number of trial paths until `policy.ENOUGH_PASSED` of them reach a higher score (`adaptive_pilot.py`), so it
        # has already tried as many as its limits allow. A failure at a later stage may be due to a poor sample of
        # states at the previous level, which a larger pilot would improve.
        failed_at_start = isinstance(experiment.scheme, Adaptive) and not crossed
        if cost > policy.WORK_PER_STEP * policy.MOST_PILOT_STEPS or failed.particles >= most or failed_at_start:
            return None
        larger = replace(failed, particles=min(policy.FAILED_STAGE_GROWTH * failed.particles, most))
        if isinstance(experiment.scheme, Ladder):
            stages = [larger if stage == failed else self._doubled(stage) for stage in experiment.scheme.stages]
            return self._pilot(Ladder(tuple(stages)), 0.0, 1)
        return Pilot(replace(experiment, scheme=Adaptive(replace(larger, floor=-math.inf))))

    def refined(self, statistics: PilotStatistics) -> Pilot | None:
        """Record the pass rates of a pilot that reached the threshold, and return the next pilot if one is needed."""
        self.pass_rates = statistics.by_stage(lambda level: math.exp(level.log_pass.non_strict))
        return super().refined(statistics)

    def _unit_variances(self, statistics: PilotStatistics, measured: Floats) -> Floats:
        """Return the unit variance to assume for each stage, given the pilot's noisy `measured` values.

        A stage's unit variance is its relative variance times its number of paths. With an ideal score, all the states
        in which paths reach a level are equally likely to go on to the threshold, and the unit variance is (1 - p) / p
        for the pass rate p. The true value cannot be lower, since any difference between those states only adds
        variance. So the ratio `measured / ideal` is smoothed across the stages, raised to at least 1, and multiplied by
        the ideal value again.
        """
        # Keep the ideal value at 0.1 or more. Otherwise a stage that every path of the pilot passed would seem to have
        # no variance, and to need no paths.
        ideal = np.maximum(1 / self.pass_rates - 1, 0.1)
        return ideal * np.maximum(smoothed(measured / ideal), 1)

    def _must_settle(self, statistics: PilotStatistics) -> bool:
        """Return whether the pilots have used up their budget, so that the latest estimator must be accepted."""
        return self.spent > self._pilot_budget

    def _sized(self, stages: Iterable[Stage], sizes: Floats) -> tuple[Stage, ...]:
        """Resize stage i to `sizes[i]` paths, or to more if fewer than `policy.FEWEST_SURVIVORS` would pass it.

        The base class then caps each size at `model.most_particles`, and rounds it.
        """
        return super()._sized(stages, np.maximum(sizes, policy.FEWEST_SURVIVORS / self.pass_rates))
