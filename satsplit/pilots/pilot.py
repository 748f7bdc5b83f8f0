"""A pilot that consists of a few whole replicates, and the statistics that a tuner takes from it.

The most important statistic is the variance of one replicate. A pilot has too few replicates to measure it from their
differences alone, so it is estimated mainly from the genealogy of their survivors (see `splitting/ancestry.py`). The
genealogy is recorded only if `experiment.trace` is set. Without it, the variance comes from a log-normal fit to the
replicates' estimates, or from the replicates' own estimates of their variance if those are larger.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from satsplit.pilots.task import TuningTask
from satsplit.results.notation import readable_exp
from satsplit.runs.pilot_estimates import PilotEstimate
from satsplit.splitting.experiment import Experiment
from satsplit.splitting.intervals import log_mean, pooled_spread
from satsplit.splitting.population import Floats
from satsplit.splitting.record import Level, Replicate
from satsplit.splitting.stage import Stage
from satsplit.structs import struct

# The smallest relative variance that is assumed for a pilot. A pilot in which every particle survived shows no variance
# at all, but that does not prove that the true variance is 0.
LEAST_VARIANCE = 1e-6


@struct
class Pilot:
    """A pilot that is yet to be run, which consists of a few replicates of an experiment."""

    experiment: Experiment
    replicates: int = 1
    # The predicted cost in work units, for a caller that must decide whether to run this pilot or do something else.
    cost: float = 0.0

    def execute(self, task: TuningTask, name: str) -> "PilotStatistics":
        """Run the replicates and return their statistics. `name` seeds the pilot, and must be unique in the run.

        Unless `task.log_rest` is None, the replicates are also recorded as a fallback estimate, which the run reports
        if it ends before it has a better one.
        """
        experiment = replace(self.experiment, keep=task.keep) if task.keep else self.experiment
        statistics = PilotStatistics(experiment, list(task.run.batch(name, experiment, self.replicates)))
        if task.log_rest is not None:
            whole = replace(self.experiment, log_scale=self.experiment.log_scale + task.log_rest)
            task.run.pilot_estimates.append(
                PilotEstimate(whole, statistics.replicates, statistics.variance / self.replicates)
            )
        return statistics


@struct
class PilotStatistics:
    """The replicates of a pilot that has been run, and the estimates that follow from them."""

    experiment: Experiment
    replicates: list[Replicate]

    @cached_property
    def reached(self) -> list[Replicate]:
        """The replicates in which some particle reached the event."""
        return [replicate for replicate in self.replicates if replicate.reached]

    @cached_property
    def log_estimate(self) -> float:
        """The logarithm of the replicates' mean estimate, after scaling from a probability to the answer's units."""
        return self.experiment.log_scale + float(log_mean([r.log_estimates.non_strict for r in self.replicates]))

    @property
    def stages(self) -> tuple[Stage, ...]:
        """The stages as they were really run by the first replicate that reached the event.

        They may differ from those that were asked for, since an adaptive pilot chooses its own levels, and may also
        choose how many chains to run.
        """
        return tuple(map(_as_run, self.reached[0].levels))

    def by_stage(self, measure: Callable[[Level], float]) -> Floats:
        """Return, for each stage, the mean of `measure` over the replicates that reached the event."""
        return np.mean([list(map(measure, replicate.levels)) for replicate in self.reached], axis=0)

    @cached_property
    def coalescence(self) -> float:
        """The probability that two random final survivors of a replicate share an ancestor.

        While this probability is small, it estimates the relative variance of one replicate. A probability cannot
        exceed 1, so it understates a large variance.

        The genealogy divides the probability among the stages, and `Level.variance` holds each stage's part (see
        `splitting/ancestry.py`). The result is the sum of those parts, averaged over the replicates that reached the
        event, and is at least `LEAST_VARIANCE`.
        """
        return max(float(self.by_stage(lambda level: level.variance).sum()), LEAST_VARIANCE)

    @property
    def effective_size(self) -> float:
        """The effective sample size of the pilot's survivors: how many independent draws from the event they are worth.

        Each replicate that reached the event is worth about 1 / `variance` draws. A sample is worth no more than its
        size, so the total is capped by the number of survivors kept and by `experiment.keep`. The result is always at
        least 1.
        """
        kept = sum(len(replicate.survivors or ()) for replicate in self.reached)
        return max(min(kept, self.experiment.keep, len(self.reached) / max(self.variance, LEAST_VARIANCE)), 1)

    @cached_property
    def variance(self) -> float:
        """A cautious estimate of the relative variance of one replicate, which is infinite if there is no evidence.

        The estimate comes from the genealogy if that was recorded (`experiment.trace`), and otherwise from the
        differences between the replicates. Their plain sample variance is not used, because for a few skewed values it
        is usually far too low.
        """
        logs = np.array([replicate.log_estimates.non_strict for replicate in self.reached])
        if self.experiment.trace and self.reached:
            return self._variance_from_genealogy(logs)
        if len(logs) < 2:
            return math.inf
        # Fit a log-normal distribution to the positive estimates, and mix it with zeros for the replicates in which no
        # particle reached the event. That mixture has the relative variance exp(v) / q - 1, where v is the variance of
        # the logarithms and q is the share of the estimates that are positive. Capping v at 30 prevents overflow.
        between = math.exp(min(float(logs.var(ddof=1)), 30)) * len(self.replicates) / len(logs) - 1
        # A few replicates may agree by luck, so return the mean of their own estimates of the variance if that is
        # larger. A replicate's own estimate, in `spread`, comes from how unevenly its survivors are divided among their
        # first ancestors (see `splitting/ancestry.py`).
        return max(between, pooled_spread(logs, [replicate.spread for replicate in self.reached])[0])

    def describe(self) -> str:
        """Return a phrase for a log message that says what the pilot showed."""
        levels = max((replicate.levels for replicate in self.replicates), key=len)
        size = f"stages {len(levels)}, most sweeps {max(level.stage.sweeps for level in levels)}"
        draws = sum(level.draws for replicate in self.replicates for level in replicate.levels)
        effort = f"(replicates {len(self.replicates)}, {size}, draws {draws})"
        if not self.reached:
            return f"died out on the way to level {levels[-1].goal:.6g} {effort}"
        return f"estimates {readable_exp(self.log_estimate)}, with relative variance {self.variance:.2g} {effort}"

    def _variance_from_genealogy(self, logs: Floats) -> float:
        """Return the relative variance that `coalescence` implies, raised if the replicates contradict it.

        `logs` has the log estimate of each replicate that reached the event.
        """
        # `coalescence` is a probability and cannot exceed 1, so it understates a large variance. Correct for that by
        # dividing it by `1 - coalescence`. The divisor is kept at 0.25 or more, which limits the correction to a factor
        # of 4.
        traced = self.coalescence / max(1 - self.coalescence, 0.25)
        if len(logs) < len(self.replicates):
            # Some replicates died out while others did not, so take the relative variance to be at least 1, whatever
            # the genealogy shows.
            return max(traced, 1.0)
        # Raise the variance if the replicates disagree more than `traced` allows. A small relative variance v is also
        # the variance of a log estimate, so the difference d between two log estimates has variance 2 v. Since d is
        # seldom beyond three standard deviations, v is very likely at least d^2 / 18. Use that bound, with the largest
        # difference as d, but cap it at 1.
        return max(traced, min(float(np.ptp(logs)) ** 2 / 18, 1.0))


def _as_run(level: Level) -> Stage:
    """Return the stage as it was really run, with the level that it reached in place of the goal that was asked for.

    If the stage ran chains of one sweep, each chain made one draw, so `particles` is set to the number of draws.
    """
    stage = level.stage
    one_draw_each = stage.rule == "chains" and stage.sweeps == 1
    return replace(stage, goal=level.goal, particles=level.draws if one_draw_each else stage.particles)
