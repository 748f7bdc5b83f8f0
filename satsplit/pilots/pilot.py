"""One pilot, and what is read from it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from satsplit.pilots import policy
from satsplit.runs.pilot_estimates import PilotEstimate
from satsplit.runs.run import Run
from satsplit.splitting.experiment import Experiment
from satsplit.splitting.intervals import log_mean, pooled_spread
from satsplit.splitting.population import Floats
from satsplit.splitting.record import Level, Replicate
from satsplit.splitting.stage import Stage

# Pilots that every particle passed trace no variance, but are not known to have none.
LEAST_VARIANCE = 1e-6


@dataclass(frozen=True, eq=False, kw_only=True)
class TuningTask:
    """What a tuner is asked for."""

    run: Run
    name: str  # unique in the run, since it keys the random numbers
    variance_goal: float = policy.VARIANCE_GOAL
    # The run's answer is the pilots' times exp(log_rest). None: other parts are unknown, so no pilot can stand in.
    log_rest: float | None = 0.0

    @property
    def log_scale(self) -> float:
        """Of the experiments."""
        return 0.0

    @property
    def keep(self) -> int:
        """The survivors that each replicate of a pilot hands back."""
        return 0


@dataclass(frozen=True, eq=False)
class Pilot:
    """A few replicates of an experiment."""

    experiment: Experiment
    replicates: int = 1
    cost: float = 0.0  # foreseen, for a caller that weighs it against other work

    def read(self, task: TuningTask, name: str) -> "PilotStatistics":
        experiment = replace(self.experiment, keep=task.keep) if task.keep else self.experiment
        statistics = PilotStatistics(experiment, list(task.run.batch(name, experiment, self.replicates)))
        if task.log_rest is not None:
            whole = replace(self.experiment, log_scale=self.experiment.log_scale + task.log_rest)
            task.run.pilot_estimates.append(
                PilotEstimate(whole, statistics.replicates, statistics.variance / self.replicates)
            )
        return statistics


@dataclass(frozen=True, eq=False)
class PilotStatistics:
    experiment: Experiment
    replicates: list[Replicate]

    @cached_property
    def reached(self) -> list[Replicate]:
        """The replicates that got to the event."""
        return [replicate for replicate in self.replicates if replicate.reached]

    @cached_property
    def log_answer(self) -> float:
        return self.experiment.log_scale + float(log_mean([r.log_estimates.non_strict for r in self.replicates]))

    @property
    def stages(self) -> tuple[Stage, ...]:
        """As they turned out: a scout may choose its own levels, and how many chains to run."""
        return tuple(
            replace(v.stage, goal=v.goal, particles=v.draws if _one_draw_each(v.stage) else v.stage.particles)
            for v in self.reached[0].levels
        )

    def by_stage(self, measure: Callable[[Level], float]) -> Floats:
        """The mean of a measure of each level, over the replicates that got to the event."""
        return np.mean([list(map(measure, replicate.levels)) for replicate in self.reached], axis=0)

    @cached_property
    def coalescence(self) -> float:
        """The chance that two survivors are related. It is the traced variance while small, and saturates at 1."""
        return max(float(self.by_stage(lambda level: level.variance).sum()), LEAST_VARIANCE)

    @property
    def lineages(self) -> float:
        """How many independent draws from the event a sample of its survivors is worth."""
        kept = sum(len(replicate.survivors or ()) for replicate in self.reached)
        return max(min(kept, self.experiment.keep, len(self.reached) / max(self.variance, LEAST_VARIANCE)), 1)

    @cached_property
    def variance(self) -> float:
        """Relative, of one replicate. The plain variance of a few skewed values would be too low."""
        logs = np.array([replicate.log_estimates.non_strict for replicate in self.reached])
        if self.experiment.trace and self.reached:
            # The pilots themselves may show more. Two differ by over 3 standard deviations once in 370 times.
            shown = min(float(np.ptp(logs)) ** 2 / 18, 1.0) if len(logs) == len(self.replicates) else 1.0
            return max(self.coalescence / max(1 - self.coalescence, 0.25), shown)
        if len(logs) < 2:
            return math.inf
        # As for a log-normal law with some zeros. A few replicates may agree by luck, but their families seldom do.
        between = math.exp(min(float(logs.var(ddof=1)), 30)) * len(self.replicates) / len(logs) - 1
        return max(between, pooled_spread(logs, [replicate.spread for replicate in self.reached])[0])


def _one_draw_each(stage: Stage) -> bool:
    return stage.rule == "chains" and stage.sweeps == 1
