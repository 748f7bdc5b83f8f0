"""The one pilot loop: run a pilot, read it, and grow the effort until the experiment is good enough."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

from satsplit.pilots.pilot import Brief
from satsplit.splitting.experiment import Experiment


class _Reaching(Protocol):
    @property
    def reached(self) -> object: ...


Read = TypeVar("Read", bound=_Reaching)
Gives = TypeVar("Gives", covariant=True)


class Readable(Protocol[Gives]):
    """A `Pilot` or a `StagePilot`."""

    def read(self, brief: Brief, name: str) -> Gives: ...


@dataclass(frozen=True, eq=False)
class Offer:
    """An experiment to replicate, and what the pilots expect of it."""

    experiment: Experiment
    variance: float  # relative, of one replicate
    cost: float  # of one replicate
    log_answer: float  # as the pilots estimate it
    settled: bool  # more pilots would not change it


class Tuner(ABC, Generic[Read]):
    """A subclass sets the first `pilot`, and says what follows each. It never looks at the clock."""

    most_rounds = math.inf

    def __init__(self, brief: Brief) -> None:
        self.brief = brief
        self.pilot: Readable[Read] | None = None  # the next one. None: the tuning is over
        self.rounds = 0

    @abstractmethod
    def refined(self, reading: Read) -> Readable[Read] | None:
        """The pilot to follow one that got to its goal."""

    @abstractmethod
    def enlarged(self, reading: Read) -> Readable[Read] | None:
        """The pilot to follow one that died out."""

    def advance(self) -> Read:
        """One round. Callers with other work in hand can take turns between rounds."""
        assert self.pilot is not None
        self.rounds += 1
        reading = self.pilot.read(self.brief, f"{self.brief.name} pilot {self.rounds}")
        following = self.refined(reading) if reading.reached else self.enlarged(reading)
        self.pilot = following if self.rounds < self.most_rounds else None
        return reading

    def finish(self) -> Read:
        """All the rounds that are left. Returns the last reading."""
        reading = self.advance()
        while self.pilot is not None:
            reading = self.advance()
        return reading


class PricedTuner(Tuner[Read]):
    """One that competes with others. Its costs are nominal seconds: work counted, times a constant."""

    offer: Offer | None = None  # the latest
    spent = 0.0
