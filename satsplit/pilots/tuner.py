"""The one pilot loop: run a pilot, read it, and grow the effort until the experiment is good enough."""

import logging
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any

from satsplit.pilots.pilot import PilotStatistics, TuningTask
from satsplit.splitting.experiment import Experiment
from satsplit.splitting.intervals import MIN_REPLICATES
from satsplit.splitting.schemes import Ladder

logger = logging.getLogger(__name__)

FEWEST_PARTICLES = 16


@dataclass(frozen=True, eq=False)
class TunedEstimator:
    """An experiment to replicate, and what the pilots expect of it."""

    experiment: Experiment
    variance: float  # relative, of one replicate
    cost: float  # of one replicate, in nominal seconds
    statistics: PilotStatistics  # of the pilot that it rests on
    settled: bool  # more pilots would not change it
    leverage: float = 1.0  # the share of its variance that reaches the answer, where another estimator counts a part

    @property
    def log_answer(self) -> float:
        return self.statistics.log_answer

    def cost_to_target(self, variance_goal: float) -> float:
        """The nominal seconds of its replicates, to the default error."""
        return MIN_REPLICATES * max(self.leverage * self.variance / variance_goal, 1) * self.cost

    def shrunk(self, factor: float) -> "TunedEstimator":
        """With fewer particles at each stage, if these are fixed beforehand."""
        if not isinstance(scheme := self.experiment.scheme, Ladder):
            return self
        sizes = [max(math.ceil(s.particles * factor), min(s.particles, FEWEST_PARTICLES)) for s in scheme.stages]
        ladder = Ladder(tuple(replace(stage, particles=n) for stage, n in zip(scheme.stages, sizes, strict=True)))
        experiment = replace(self.experiment, scheme=ladder)
        return replace(self, experiment=experiment, variance=self.variance / factor, cost=self.cost * factor)


class Tuner(ABC):
    """A subclass sets the first `pilot`, and says what follows each. It never looks at the clock."""

    pilot: Any = None  # the next `Pilot` or `StagePilot`. None: the tuning is over
    statistics: Any = None  # of the last one
    tuned: TunedEstimator | None = None  # the latest
    spent = 0.0  # nominal seconds
    rounds, most_rounds = 0, math.inf

    def __init__(self, task: TuningTask) -> None:
        self.task = task

    @abstractmethod
    def refined(self, statistics: Any) -> Any:
        """The pilot to follow one that got to its goal."""

    def enlarged(self, statistics: Any) -> Any:
        """The pilot to follow one that died out, where that takes another rule."""
        return self.refined(statistics)

    def advance(self) -> None:
        """One round. A caller with other work in hand can take turns between rounds."""
        self.rounds += 1
        self.statistics = statistics = self.pilot.read(self.task, f"{self.task.name} pilot {self.rounds}")
        outcome = "reached its goal" if statistics.reached else "died out"
        logger.debug("pilot %d of %r %s", self.rounds, self.task.name, outcome)
        following = self.refined(statistics) if statistics.reached else self.enlarged(statistics)
        self.pilot = following if self.rounds < self.most_rounds else None

    def finish(self) -> None:
        while self.pilot is not None:
            self.advance()
