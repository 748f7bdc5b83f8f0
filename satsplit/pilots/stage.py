"""A pilot that crosses a single stage, and returns every state that its Markov chains visited.

The engine normally returns only a stage's survivors. But each visited state has cost a call of the user's score
function, so the tuner for scores uses all of them, both to place the next level and to adapt the Markov move.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from satsplit.errors import require
from satsplit.pilots.task import TuningTask
from satsplit.runs.run import Run
from satsplit.splitting.context import Context
from satsplit.splitting.experiment import Experiment, PartialReplicate
from satsplit.splitting.model import Model
from satsplit.splitting.population import Indices, Population
from satsplit.splitting.record import Level
from satsplit.splitting.schemes import Ladder
from satsplit.splitting.stage import Curve, Stage, for_all_estimators, log_ratio
from satsplit.structs import struct


@struct
class StageStatistics:
    """The outcome of a `StagePilot`: the stage's record, its tail curve, and all the states that were visited."""

    level: Level
    curve: Curve
    visited: Population

    @cached_property
    def reached(self) -> Population:
        """The visited states whose scores are at or above the level that the stage climbed to, `level.goal`."""
        return self.visited.take(self.visited.scores >= self.level.goal)

    def describe(self) -> str:
        """Return a phrase for a log message that says what the pilot showed."""
        level = self.level
        text = f"had {len(self.reached)} of {len(self.visited)} states reach level {level.goal:.6g}"
        return text if math.isnan(level.acceptance) else f"{text}, and {level.acceptance:.0%} of its moves accepted"


@struct
class StagePilot:
    """A pilot that is yet to be run, which crosses one stage by Markov chains."""

    model: Model
    # The particles to start from, or None in the first stage, which draws from the unconditional distribution.
    pool: Population | None
    stage: Stage

    def execute(self, task: TuningTask, name: str) -> StageStatistics:
        """Cross the stage, or fetch its outcome from the checkpoint. `name` must be unique in the run."""
        return StageStatistics(*task.run.once(name, partial(self._cross, task.run, name), self._check))

    def _cross(self, run: Run, name: str) -> tuple[Level, Curve, Population]:
        """Cross the stage, and return its record, its tail curve and the states that were visited."""
        recorder = _RecordingModel(self.model)
        # List the stage twice, although only the first copy is run. With a single stage, `Experiment.step` would go on
        # to finish the replicate, and return a `Replicate` in place of the state after the stage.
        ladder = Ladder((self.stage, self.stage))
        with run.context(name) as context:
            outcome = Experiment(recorder, ladder).step(PartialReplicate(self.pool), context)
        # If any particle survived, `step` returns a `PartialReplicate`, which has a curve for each stage. Otherwise it
        # returns a finished `Replicate` instead, which has a single curve.
        curve = outcome.curves[0] if isinstance(outcome, PartialReplicate) else outcome.curve
        return outcome.levels[0], curve, recorder.seen[0]

    def _check(self, level: Level, curve: Curve, visited: Population) -> None:
        """Raise `ValueError` unless an outcome that was read from a checkpoint could have come from this pilot."""
        stage = self.stage
        require(level.stage == stage and isinstance(curve, Curve), "a level is not the one that was planned")
        require(len(visited) == level.draws == stage.particles * stage.sweeps, "a level's states are not all there")
        passed = int(np.count_nonzero(visited.scores >= level.goal))
        require(level.log_pass == for_all_estimators(log_ratio(passed, level.draws)), "a level contradicts its states")
        self.model.check_particles(visited)


@dataclass(frozen=True, eq=False)
class _RecordingModel(Model):
    """A wrapper around a model, which appends all the states of each stage's chains to `seen`."""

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
