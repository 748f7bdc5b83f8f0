"""Single stages run for the pilot, which reads every state that they visit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from satsplit.errors import require
from satsplit.runs.run import Run
from satsplit.scores.model import ScoreModel
from satsplit.scores.moves import steer
from satsplit.splitting.context import Context
from satsplit.splitting.experiment import Climb, Experiment
from satsplit.splitting.model import Model
from satsplit.splitting.population import Indices, Population
from satsplit.splitting.record import Level
from satsplit.splitting.stage import Curve, Stage, agreed, log_ratio

# How often a stage is run again for a better step size. The first guess may be orders of magnitude off.
FIRST_RETUNES = 8
RETUNES = 2


@dataclass(frozen=True, eq=False)
class Trial:
    level: Level
    curve: Curve
    visited: Population

    @cached_property
    def survivors(self) -> Population:
        return self.visited.take(self.visited.scores >= self.level.goal)

    def mobility(self) -> float:
        """The mean squared jump in standard normal space, of the coordinates that the level constrains most.

        A move that is busy with the irrelevant coordinates alone scores 0.
        """
        states = self.visited.states
        chains = states.reshape(self.level.stage.sweeps, -1, states.shape[1])
        if len(chains) < 2:
            return 0.0
        jumps = np.square(np.diff(chains, axis=0)).mean(axis=(0, 1))
        order = np.argsort(-np.abs(states.mean(axis=0)) - np.abs(states.std(axis=0) - 1))
        return float((np.cumsum(jumps[order]) / np.arange(1, len(order) + 1)).min())


class Trials:
    """Runs stages with one move, and steers its step size from each to the next."""

    def __init__(self, name: str, model: ScoreModel, run: Run) -> None:
        self.step_size = model.first_step
        self._name, self._model, self._run = name, model, run
        self._count = 0
        self._retunes = FIRST_RETUNES

    def run(self, pool: Population | None, stage: Stage) -> Trial:
        for _ in range(1 + self._retunes):
            stage = replace(stage, step_size=self.step_size)
            self._count += 1
            name = f"{self._name} {self._count}"
            trial = Trial(*self._run.once(name, partial(self._cross, pool, stage), partial(self._check, stage)))
            self.step_size = steer(stage.step_size, trial.level.acceptance, self._model.largest_step)
            if self.step_size == stage.step_size or 0.1 < trial.level.acceptance < 0.9:
                break
        if pool is not None:
            self._retunes = RETUNES
        return trial

    def _check(self, stage: Stage, level: Level, curve: Curve, visited: Population) -> None:
        require(level.stage == stage and isinstance(curve, Curve), "a level is not the one that was planned")
        require(len(visited) == level.draws == stage.particles * stage.sweeps, "a level's states are not all there")
        passed = int(np.count_nonzero(visited.scores >= level.goal))
        require(level.log_pass == agreed(log_ratio(passed, level.draws)), "a level contradicts its states")
        self._model.check_particles(visited)

    def _cross(self, pool: Population | None, stage: Stage) -> tuple[Level, Curve, Population]:
        watcher = _Watcher(self._model)
        with self._run.context(self._name, self._count) as context:
            outcome = Experiment(watcher, _Repeat(stage)).step(Climb(pool), context)
        return outcome.levels[0], outcome.curves[0] if isinstance(outcome, Climb) else outcome.curve, watcher.seen[0]


@dataclass(frozen=True)
class _Repeat:
    stage: Stage
    threshold: float = math.inf

    def next_stage(self, crossed: Sequence[Level]) -> Stage:
        return self.stage


@dataclass(frozen=True, eq=False)
class _Watcher(Model):
    """Keeps the states of the chains, of which the engine hands back only the survivors."""

    model: ScoreModel
    seen: list[Population] = field(default_factory=list)

    def sample(self, count: int, stage: Stage, context: Context) -> Population:
        return self.model.sample(count, stage, context)

    def move(self, parents: Population, stage: Stage, context: Context) -> Population:
        return self.model.move(parents, stage, context)

    def chains(self, pool: Population | None, stage: Stage, context: Context) -> tuple[Population, Indices | None]:
        visited, parents = super().chains(pool, stage, context)
        self.seen.append(visited)
        return visited, parents
