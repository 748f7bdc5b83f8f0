"""Importance sampling as a model for the engine: one stage, from the inputs' law to the event."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from satsplit.scores.importance.density import Density
from satsplit.scores.model import ScoreModel
from satsplit.splitting import curves
from satsplit.splitting.context import Context
from satsplit.splitting.model import Model
from satsplit.splitting.population import Floats, Population, join
from satsplit.splitting.stage import Crossing, Stage, agreed


@dataclass(frozen=True, eq=False)
class ImportanceModel(Model):
    scored: ScoreModel
    density: Density
    fewest_survivors: int = 1
    # The model whose states the survivors become, if those of `scored` are the normals behind them.
    home: ScoreModel | None = None
    keeps_from: float = math.inf  # the draws from this level up are handed to the engine, for a quantile's samples

    def sample(self, count: int, stage: Stage, context: Context) -> Population:
        return (self.home or self.scored).sample(count, stage, context)

    def move(self, parents: Population, stage: Stage, context: Context) -> Population:
        return (self.home or self.scored).move(parents, stage, context)

    def check_particles(self, population: Population) -> None:
        (self.home or self.scored).check_particles(population)

    def trial(self, threshold: float) -> Callable[["ImportanceModel"], Floats]:
        return partial(_of_scored, (self.home or self.scored).trial(threshold))

    def weighted(self, count: int, level: float, context: Context) -> tuple[Population, Floats, Floats]:
        """Return the draws that reach the level, and the scores and log weights of all that the density keeps."""
        reached, scores, logs = [], [], []
        pieces = -(-count // self.scored.inputs.capacity)
        for size in np.diff(np.arange(pieces + 1) * count // pieces).tolist():
            states, own_logs = self.density.draw(size, context.rng)
            context.note_scores(size - len(states), -math.inf)
            drawn = Population(states, self.scored.scores(states, context, own_logs))
            reached.append(drawn.take(drawn.scores >= level))
            scores.append(drawn.scores)
            logs.append(own_logs)
        return join(reached), np.concatenate(scores), np.concatenate(logs)

    def explore(self, pool: Population | None, stage: Stage, context: Context) -> Crossing:
        count, lowest = stage.particles, min(stage.goal, self.keeps_from)
        drawn, scores, logs = self.weighted(count, lowest, context)
        logs -= math.log(count)
        passing = scores >= stage.goal
        log_pass = float(np.logaddexp.reduce(logs[passing]))
        curve = curves.weighted(scores[~passing], logs[~passing], log_pass)
        states, logs = drawn.states, logs[scores >= lowest]
        if self.home is not None:
            states = self.scored.inputs.to_user(states) if len(states) else self.home.inputs.example[:0]
        # Survivors are kept by resampling, at most as many as there are. With copies, it loses fewer light ones.
        hits = np.flatnonzero(drawn.scores >= stage.goal)
        hits = np.tile(hits, -(-self.fewest_survivors // max(len(hits), 1)))
        survivors = Population(states[hits], drawn.scores[hits], np.exp(logs[hits] - log_pass))
        return Crossing(
            stage.goal,
            agreed(log_pass),
            survivors,
            count,
            curve,
            autocorrelation=1.0,
            drawn=(Population(states, drawn.scores), logs),
        )


def _of_scored(trial: Callable[[ScoreModel], Floats], model: ImportanceModel) -> Floats:
    return trial(model.home or model.scored)
