"""Importance sampling as a model for the engine: one stage, from the inputs' law to the event."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from satsplit.plain import plain
from satsplit.scores.importance.density import Density
from satsplit.scores.model import ScoreModel
from satsplit.splitting import curves
from satsplit.splitting.context import Context
from satsplit.splitting.model import Model
from satsplit.splitting.population import Floats, Population
from satsplit.splitting.stage import Crossing, Stage, agreed


@plain
class ImportanceModel(Model):
    scored: ScoreModel
    density: Density
    fewest_survivors: int = 1

    def sample(self, count: int, stage: Stage, context: Context) -> Population:
        return self.scored.sample(count, stage, context)

    def move(self, parents: Population, stage: Stage, context: Context) -> Population:
        return self.scored.move(parents, stage, context)

    def check_particles(self, population: Population) -> None:
        self.scored.check_particles(population)

    def trial(self, threshold: float) -> Callable[["ImportanceModel"], Floats]:
        return partial(_of_scored, self.scored.trial(threshold))

    def weighted(self, count: int, context: Context) -> tuple[Population, Floats]:
        """The draws that the density keeps, and their log weights."""
        points, logs = self.density.draw(count, context.rng)
        context.note_scores(count - len(points), -math.inf)
        return Population(points, self.scored.scores(points, context, logs)), logs

    def explore(self, pool: Population | None, stage: Stage, context: Context) -> Crossing:
        count = stage.particles
        drawn, logs = self.weighted(count, context)
        logs -= math.log(count)
        passing = drawn.scores >= stage.goal
        hits = passing.nonzero()[0]
        log_pass = float(np.logaddexp.reduce(logs[hits]))
        curve = curves.weighted(drawn.scores[~passing], logs[~passing], log_pass)
        # Survivors are kept by resampling, at most as many as there are. With copies, it loses fewer light ones.
        hits = np.tile(hits, -(-self.fewest_survivors // max(len(hits), 1)))
        survivors = Population(drawn.states[hits], drawn.scores[hits], np.exp(logs[hits] - log_pass))
        return Crossing(stage.goal, agreed(log_pass), survivors, count, curve, autocorrelation=1.0)


def _of_scored(trial: Callable[[ScoreModel], Floats], model: ImportanceModel) -> Floats:
    return trial(model.scored)
