"""The loop that every tuner follows: run a pilot, look at its statistics, and choose the next pilot or stop.

A subclass of `Tuner` decides what each pilot is. The loop advances one pilot at a time, so that a caller can share its
time among the tuners of several methods, and compare the estimators that they have tuned so far.
"""

import logging
import math
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any

from satsplit.pilots.pilot import PilotStatistics
from satsplit.pilots.task import TuningTask
from satsplit.splitting.experiment import Experiment
from satsplit.splitting.intervals import MIN_REPLICATES
from satsplit.splitting.schemes import Ladder
from satsplit.structs import struct

logger = logging.getLogger(__name__)

# The number of particles below which `TunedEstimator.shrunk` usually does not reduce a stage. A smaller stage would
# often have no survivor.
FEWEST_PARTICLES = 16


@struct
class TunedEstimator:
    """An experiment that is ready to be replicated, with the variance and cost that the pilots predict for it."""

    experiment: Experiment
    # The relative variance of one replicate.
    variance: float
    # The cost of one replicate, in work units.
    cost: float
    # The statistics of the pilot from which these predictions were made.
    statistics: PilotStatistics
    # Whether the tuner is done, because more pilots would not change the experiment or would cost too much.
    settled: bool
    # The fraction of this estimator's relative variance that carries over to the run's result. It can be less than 1 if
    # this estimator supplies only one term of a sum, as when some of a formula's satisfying assignments are counted
    # separately.
    variance_share: float = 1.0
    # The number of particles below which `shrunk` does not reduce a stage.
    fewest_particles: int = FEWEST_PARTICLES

    @property
    def log_estimate(self) -> float:
        """The logarithm of the pilot's estimate, after scaling from a probability to the answer's units."""
        return self.statistics.log_estimate

    def cost_to_target(self, variance_goal: float) -> float:
        """Return the cost, in work units, of enough replicates to reach the default relative error.

        `variance_goal` is the relative variance of one replicate at which `MIN_REPLICATES` replicates just reach that
        error. If `variance_share * variance` is higher than that, proportionally more replicates are needed. If it is
        lower, a run still needs `MIN_REPLICATES` replicates to converge.
        """
        return MIN_REPLICATES * max(self.variance_share * self.variance / variance_goal, 1) * self.cost

    def shrunk(self, factor: float) -> "TunedEstimator":
        """Return a copy with the particles of each stage multiplied by `factor`, and the predictions scaled to match.

        No stage is reduced below `fewest_particles`. If the scheme is not a `Ladder`, return this estimator unchanged.
        """
        if not isinstance(scheme := self.experiment.scheme, Ladder):
            return self
        sizes = [max(math.ceil(s.particles * factor), min(s.particles, self.fewest_particles)) for s in scheme.stages]
        ladder = Ladder(tuple(replace(stage, particles=n) for stage, n in zip(scheme.stages, sizes, strict=True)))
        experiment = replace(self.experiment, scheme=ladder)
        return replace(self, experiment=experiment, variance=self.variance / factor, cost=self.cost * factor)


class Tuner(ABC):
    """The base class of all tuners, which runs a sequence of pilots, each chosen from the statistics of the last.

    A subclass sets `pilot` to the first pilot, and defines `refined` to return each later one. Its choices must depend
    on counted work and never on the clock, so that the same seed gives the same result.

    Each subclass has its own types of pilot and of statistics, such as `Pilot` and `PilotStatistics`, or `StagePilot`
    and `StageStatistics`. They are typed as `Any` here, since the loop relies on no more than the following.

    - A pilot has a method `execute(task, name)`, which runs it and returns its statistics. The name is unique in the
      run, and determines the pilot's random seed and its entry in a checkpoint.
    - The statistics have an attribute `reached`, which is true, or not empty, if the pilot reached its goal.
    - The statistics may have a method `describe()`, which returns a phrase for the log.
    """

    # The next pilot to run, or None once the tuning is over.
    pilot: Any = None
    # The statistics of the last pilot that was run.
    statistics: Any = None
    # The latest tuned estimator, if the subclass makes them.
    tuned: TunedEstimator | None = None
    # The cost of the pilots so far in work units, which the subclass keeps up to date.
    spent = 0.0
    # `rounds` is the number of pilots that have been run. The tuning ends at the latest when it reaches `most_rounds`.
    rounds = 0
    most_rounds = math.inf

    def __init__(self, task: TuningTask) -> None:
        self.task = task

    @abstractmethod
    def refined(self, statistics: Any) -> Any:
        """Return the next pilot, given the statistics of one that reached its goal, or None to end the tuning."""

    def enlarged(self, statistics: Any) -> Any:
        """Return the next pilot, given the statistics of one that failed to reach its goal, or None to give up.

        By default `refined` handles this case too.
        """
        return self.refined(statistics)

    def advance(self) -> None:
        """Run one pilot and choose the next. A caller may do other work between two calls."""
        self.rounds += 1
        name = f"{self.task.name} pilot {self.rounds}"
        self.statistics = statistics = self.pilot.execute(self.task, name)
        if logger.isEnabledFor(logging.DEBUG):
            logger.debug("%s %s", name, _described(statistics))
        following = self.refined(statistics) if statistics.reached else self.enlarged(statistics)
        self.pilot = following if self.rounds < self.most_rounds else None

    def finish(self) -> None:
        """Run pilots until the tuning is over."""
        while self.pilot is not None:
            self.advance()


def _described(statistics: Any) -> str:
    """Return a phrase for a log message that says what a pilot showed, in as much detail as its statistics offer."""
    if hasattr(statistics, "describe"):
        return statistics.describe()
    return "reached its goal" if statistics.reached else "died out"
