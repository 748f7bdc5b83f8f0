"""A pilot of a single stage, for a tuner that learns from every state that the chains visit."""

from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from satsplit.errors import require
from satsplit.pilots.pilot import TuningTask
from satsplit.runs.run import Run
from satsplit.splitting.context import Context
from satsplit.splitting.experiment import Experiment, PartialReplicate
from satsplit.splitting.model import Model
from satsplit.splitting.population import Indices, Population
from satsplit.splitting.record import Level
from satsplit.splitting.schemes import Ladder
from satsplit.splitting.stage import Curve, Stage, agreed, log_ratio


@dataclass(frozen=True, eq=False)
class StageStatistics:
    level: Level
    curve: Curve
    visited: Population

    @cached_property
    def reached(self) -> Population:
        """The states that got to the level."""
        return self.visited.take(self.visited.scores >= self.level.goal)


@dataclass(frozen=True, eq=False)
class StagePilot:
    model: Model
    pool: Population | None
    stage: Stage

    def read(self, task: TuningTask, name: str) -> StageStatistics:
        return StageStatistics(*task.run.once(name, partial(self._cross, task.run, name), self._check))

    def _cross(self, run: Run, name: str) -> tuple[Level, Curve, Population]:
        # With a second stage to come, the climb does not end after the first.
        watcher, ladder = _Watcher(self.model), Ladder((self.stage, self.stage))
        with run.context(name) as context:
            outcome = Experiment(watcher, ladder).step(PartialReplicate(self.pool), context)
        return (
            outcome.levels[0],
            outcome.curves[0] if isinstance(outcome, PartialReplicate) else outcome.curve,
            watcher.seen[0],
        )

    def _check(self, level: Level, curve: Curve, visited: Population) -> None:
        """Of what a checkpoint holds."""
        stage = self.stage
        require(level.stage == stage and isinstance(curve, Curve), "a level is not the one that was planned")
        require(len(visited) == level.draws == stage.particles * stage.sweeps, "a level's states are not all there")
        passed = int(np.count_nonzero(visited.scores >= level.goal))
        require(level.log_pass == agreed(log_ratio(passed, level.draws)), "a level contradicts its states")
        self.model.check_particles(visited)


@dataclass(frozen=True, eq=False)
class _Watcher(Model):
    """Keeps the states of the chains, of which the engine hands back only the survivors."""

    model: Model
    seen: list[Population] = field(default_factory=list)

    def sample(self, count: int, stage: Stage, context: Context) -> Population:
        return self.model.sample(count, stage, context)

    def move(self, parents: Population, stage: Stage, context: Context) -> Population:
        return self.model.move(parents, stage, context)

    def chains(self, pool: Population | None, stage: Stage, context: Context) -> tuple[Population, Indices | None]:
        visited, parents = super().chains(pool, stage, context)
        self.seen.append(visited)
        return visited, parents
