"""Rounds of importance sampling, each of which refits the density to all the hits: the cross-entropy method."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import partial

import numpy as np

from satsplit.errors import require
from satsplit.pilots.pilot import TuningTask
from satsplit.pilots.tuner import Tuner
from satsplit.runs.run import Run
from satsplit.scores.importance import policy
from satsplit.scores.importance.density import Density
from satsplit.scores.importance.model import ImportanceModel
from satsplit.scores.importance.multiple import Archive
from satsplit.scores.model import ScoreModel
from satsplit.splitting.population import Floats, Population


@dataclass(frozen=True, eq=False)
class RoundStatistics:
    density: Density
    draws: int
    reached: Population

    @property
    def log_weights(self) -> Floats:
        """Of all the draws."""
        hits = self.density.log_weights(self.reached.states) if self.reached else np.empty(0)
        return np.append(hits, np.full(self.draws - len(hits), -math.inf))


@dataclass(frozen=True, eq=False)
class RoundPilot:
    model: ScoreModel
    goal: float
    density: Density
    draws: int

    def read(self, task: TuningTask, name: str) -> RoundStatistics:
        parts = task.run.once(name, partial(self._hits, task.run, name), self._check)
        nothing = Population(self.model.inputs.example[:0], np.empty(0))
        return RoundStatistics(self.density, self.draws, parts[0] if parts else nothing)

    def _hits(self, run: Run, name: str) -> tuple[Population, ...]:
        with run.context(name) as context:
            hits = ImportanceModel(self.model, self.density).weighted(self.draws, self.goal, context)[0]
        return (hits,) if hits else ()

    def _check(self, *parts: Population) -> None:
        for hits in parts:
            require(len(hits) <= self.draws and hits.scores.min() >= self.goal, "a round's hits are impossible")
            self.model.check_particles(hits)


class RoundTuner(Tuner):
    """`log_tail` starts as a guess at the event's probability. `unmet_share` is that of the `Archive`."""

    def __init__(self, task: TuningTask, model: ScoreModel, goal: float, log_tail: float, unmet_share: float) -> None:
        super().__init__(task)
        self.model, self.goal, self.log_tail = model, goal, log_tail
        self.archive = Archive(model.inputs.example, unmet_share)
        self.round_statistics: list[RoundStatistics] = []  # those with hits
        self.variance = math.inf  # relative, of one draw from the latest density that was tried
        self.settled = False  # that density was good enough to be measured, and the new one is much like it
        self._work_limit = 0.0

    @abstractmethod
    def density(self) -> Density:
        """Return the density for the next round."""

    def _confirms_fit(self, statistics: RoundStatistics, promised: float, fewest_effective: float) -> bool:
        """Return whether the round measured `variance` well, and the next density has about the same, `promised`."""
        return (
            statistics.draws / (1 + self.variance) >= fewest_effective
            and 1 / 3 < (1 + self.variance) / (1 + promised) < 3
            and (
                self.variance < policy.LOW_VARIANCE or self.archive.tail_points(statistics.density) > policy.TAIL_POINTS
            )
        )

    def weigh(self, draws: int) -> None:
        """Run one more round of this size, for the sake of the bound."""
        self.pilot, self._work_limit = RoundPilot(self.model, self.goal, self.density(), draws), 0
        self.finish()
