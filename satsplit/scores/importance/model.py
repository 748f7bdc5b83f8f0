"""Importance sampling as a model for the splitting engine.

A replicate is a single stage, which goes from the inputs' own distribution straight to the event. Importance sampling
thus shares the engine's stopping rule, checkpoints, workers and results with splitting.
"""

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
from satsplit.splitting.stage import Crossing, Stage, for_all_estimators


@dataclass(frozen=True, eq=False)
class ImportanceModel(Model):
    """A model whose one stage estimates the event's probability by weighted draws from a fixed density."""

    # The model that scores the states which the density draws.
    scored: ScoreModel
    density: Density
    # The smallest number of survivors that the stage returns, unless it has no hits. If the hits are fewer, each is
    # repeated.
    fewest_survivors: int = 1
    # The model in the user's own terms, if it differs from `scored`, and otherwise None. It differs if the inputs come
    # from a sampler: `scored` then works on the standard normals that the sampler turns into a state, and the survivors
    # are converted to the user's states.
    user_model: ScoreModel | None = None
    # A draw that misses the stage's goal is still handed to the engine, in `Crossing.drawn`, if its score is at least
    # this value. The samples for a quantile need such draws, since the quantile lies below that goal.
    keeps_from: float = math.inf

    def sample(self, count: int, stage: Stage, context: Context) -> Population:
        """Draw from the inputs' own distribution, as the user's model does."""
        return (self.user_model or self.scored).sample(count, stage, context)

    def move(self, parents: Population, stage: Stage, context: Context) -> Population:
        """Move the particles as the user's model does."""
        return (self.user_model or self.scored).move(parents, stage, context)

    def check_particles(self, population: Population) -> None:
        """Raise `ValueError` unless stored particles are valid states of the user's model."""
        (self.user_model or self.scored).check_particles(population)

    def trial(self, threshold: float) -> Callable[["ImportanceModel"], Floats]:
        """Return a function whose results show whether a worker process has a true copy of this model.

        The function tests only `user_model`, or `scored` if `user_model` is None.
        """
        return partial(_trial_of_inner_model, (self.user_model or self.scored).trial(threshold))

    def draw_weighted(self, count: int, level: float, context: Context) -> tuple[Population, Floats, Floats]:
        """Draw `count` states from the density, and score those that its Russian roulette does not discard.

        The roulette (see `density.py`) discards some draws of small weight at random, and raises the weights of the
        others to make up for them.

        Return the draws that reach `level`, and then the scores and the log weights of all the scored draws. The draws
        are made in pieces that fit in memory.
        """
        reached, scores, log_weights = [], [], []
        pieces = -(-count // self.scored.inputs.capacity)
        for size in np.diff(np.arange(pieces + 1) * count // pieces).tolist():
            states, logs = self.density.draw(size, context.rng)
            # Count the draws that the roulette discarded as if they had been scored without a failure (an exception, or
            # no value). The context estimates the probability that the score fails, and must divide by the number of
            # all the draws.
            context.note_scores(size - len(states), -math.inf)
            drawn = Population(states, self.scored.scores(states, context, logs))
            reached.append(drawn.take(drawn.scores >= level))
            scores.append(drawn.scores)
            log_weights.append(logs)
        return join(reached), np.concatenate(scores), np.concatenate(log_weights)

    def explore(self, pool: Population | None, stage: Stage, context: Context) -> Crossing:
        """Run one replicate, and return its estimate, its tail curve, and its hits as weighted survivors.

        The tail curve estimates the probability of each level of the score below the goal.
        """
        count, lowest_kept = stage.particles, min(stage.goal, self.keeps_from)
        kept, scores, log_weights = self.draw_weighted(count, lowest_kept, context)
        log_weights -= math.log(count)
        passing = scores >= stage.goal
        log_pass = float(np.logaddexp.reduce(log_weights[passing]))
        curve = curves.weighted(scores[~passing], log_weights[~passing], log_pass)

        states, kept_logs = kept.states, log_weights[scores >= lowest_kept]
        if self.user_model is not None:
            states = self.scored.inputs.to_user(states) if len(states) else self.user_model.inputs.example[:0]
        # Repeat the hits until there are at least `fewest_survivors`. The engine picks its samples from the survivors
        # by weight, but never picks more samples than there are survivors. Without the repeats, a few hits would give
        # only a few samples, which would seldom include a hit of small weight.
        hits = np.flatnonzero(kept.scores >= stage.goal)
        hits = np.tile(hits, -(-self.fewest_survivors // max(len(hits), 1)))
        survivors = Population(states[hits], kept.scores[hits], np.exp(kept_logs[hits] - log_pass))
        return Crossing(
            stage.goal,
            for_all_estimators(log_pass),
            survivors,
            count,
            curve,
            autocorrelation=1.0,
            drawn=(Population(states, kept.scores), kept_logs),
        )


def _trial_of_inner_model(trial: Callable[[ScoreModel], Floats], model: ImportanceModel) -> Floats:
    return trial(model.user_model or model.scored)
