"""The one pilot loop: run a pilot, read it, and grow the effort until the experiment is good enough."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any

from satsplit.pilots.pilot import Brief, Reading
from satsplit.plain import plain
from satsplit.splitting.experiment import Experiment
from satsplit.splitting.intervals import MIN_REPLICATES
from satsplit.splitting.schemes import Ladder

FEWEST_PARTICLES = 16


@plain
class Offer:
    """An experiment to replicate, and what the pilots expect of it."""

    experiment: Experiment
    variance: float  # relative, of one replicate
    cost: float  # of one replicate, in nominal seconds
    reading: Reading  # of the pilot that it rests on
    settled: bool  # more pilots would not change it
    leverage: float = 1.0  # the share of its variance that reaches the answer, where another estimator counts a part

    @property
    def log_answer(self) -> float:
        return self.reading.log_answer

    def price(self, variance_goal: float) -> float:
        """The nominal seconds of its replicates, to the default error."""
        return MIN_REPLICATES * max(self.leverage * self.variance / variance_goal, 1) * self.cost

    def shrunk(self, factor: float) -> "Offer":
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
    reading: Any = None  # of the last one
    offer: Offer | None = None  # the latest
    spent = 0.0  # nominal seconds
    rounds, most_rounds = 0, math.inf

    def __init__(self, brief: Brief) -> None:
        self.brief = brief

    @abstractmethod
    def refined(self, reading: Any) -> Any:
        """The pilot to follow one that got to its goal."""

    def enlarged(self, reading: Any) -> Any:
        """The pilot to follow one that died out, where that takes another rule."""
        return self.refined(reading)

    def advance(self) -> None:
        """One round. A caller with other work in hand can take turns between rounds."""
        self.rounds += 1
        self.reading = reading = self.pilot.read(self.brief, f"{self.brief.name} pilot {self.rounds}")
        following = self.refined(reading) if reading.reached else self.enlarged(reading)
        self.pilot = following if self.rounds < self.most_rounds else None

    def finish(self) -> None:
        while self.pilot is not None:
            self.advance()
