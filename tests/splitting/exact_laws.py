"""Models with exact conditional draws, and statistical helpers, for testing the engine."""

import math

import numpy as np

from satsplit.splitting.context import Context
from satsplit.splitting.experiment import PartialReplicate
from satsplit.splitting.model import Model
from satsplit.splitting.population import Population


class Terraces(Model):
    """A model whose score is Exp(1), except that each interval of `flats` is collapsed to an atom at its left end."""

    def __init__(self, *flats):
        self.flats = flats

    def jumps(self):
        """Return P(score > d) / P(score >= d) for each atom d."""
        return np.exp([low - high for low, high in self.flats])

    def sample(self, count, stage, context):
        start = max(stage.floor, 0)
        start = next((high for low, high in self.flats if low < start < high), start)
        values = start + context.rng.exponential(size=count)
        scores = values.copy()
        for low, high in self.flats:
            scores[(low <= values) & (values < high)] = low
        return Population(values, scores)

    def move(self, parents, stage, context):
        return self.sample(len(parents), stage, context)


class Sticky(Terraces):
    """The same model with nine moves in ten rejected, so that most children repeat their parent."""

    def move(self, parents, stage, context):
        fresh = super().move(parents, stage, context)
        stays = context.rng.random(len(parents)) < 0.9
        return Population(np.where(stays, parents.states, fresh.states), np.where(stays, parents.scores, fresh.scores))


def run(experiment, replicates, seed=0):
    """Run independent replicates of the experiment to their end, and return them."""
    rng = np.random.default_rng(seed)
    done = []
    for _ in range(replicates):
        state = PartialReplicate()
        while isinstance(state, PartialReplicate):
            state = experiment.step(state, Context(rng))
        done.append(state)
    return done


def mean_agrees(values, truth):
    """Return whether the mean of the values is within 4 standard errors of the truth."""
    values = np.asarray(values, dtype=float)
    return abs(values.mean() - truth) <= 4 * values.std(ddof=1) / math.sqrt(len(values))


def variance_agrees(values, truth):
    """Return whether the variance of the values is within 4 standard errors of the truth."""
    return mean_agrees((values - np.mean(values)) ** 2, truth)
