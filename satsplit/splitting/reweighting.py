"""The rule "reweighting", which crosses a stage by importance weights in place of a threshold.

The levels then number a sequence of distributions, such as those of falling temperatures, and need not be values of any
score. A stage resamples its pool, has the model move the particles towards the goal's distribution, and estimates the
ratio of the two normalising constants by the mean importance weight. This is a step of sequential Monte Carlo, or of
population annealing. A threshold is the special case in which every weight is 0 or 1.
"""

import math

import numpy as np

from satsplit.splitting.context import Context
from satsplit.splitting.model import Model
from satsplit.splitting.population import Floats, Population
from satsplit.splitting.record import Level
from satsplit.splitting.stage import Crossing, Stage, for_all_estimators

# The logarithm of the smallest relative weight that a survivor is given, so that no weight underflows to 0.
LEAST_LOG_WEIGHT = -700.0


def cross_by_reweighting(model: Model, pool: Population | None, stage: Stage, context: Context) -> Crossing:
    """Cross a stage by `Model.reweight`. The particles with a positive weight survive.

    `Crossing.counts` has three numbers, which under other rules serve Walter's three estimators. Here all three are the
    number of particles less their effective sample size, from which `weight_variance` is read.
    """
    parents = starts = None
    if pool is not None:
        parents = pool.systematic(stage.particles, context.rng)
        starts = pool.take(parents)
    children, log_weights = model.reweight(starts, stage, context)
    draws, log_top = len(log_weights), float(log_weights.max())
    if log_weights.min() == -math.inf:
        alive = np.flatnonzero(log_weights > -math.inf)
        children, log_weights = children.take(alive), log_weights[alive]
        parents = None if parents is None else parents[alive]
    weights = np.exp(np.maximum(log_weights - log_top, LEAST_LOG_WEIGHT))
    total = float(weights.sum())
    log_mean = log_top + math.log(total / draws) if total else -math.inf
    lost = draws - round(_kish(weights))
    survivors = Population(children.states, children.scores, weights)
    return Crossing(stage.goal, for_all_estimators(log_mean), survivors, draws, counts=(lost,) * 3, parents=parents)


def weight_variance(level: Level) -> float:
    """Return the relative variance of the importance weights of a stage that had survivors. It is never 0."""
    lost = level.counts[1]
    return (lost + 0.5) / (level.draws - lost)


def effective_size(log_weights: Floats) -> float:
    """Return Kish's effective sample size: (sum of weights)**2 / (sum of squared weights), or 0 if all are 0."""
    if not np.isfinite(top := log_weights.max(initial=-math.inf)):
        return 0.0
    return _kish(np.exp(log_weights - top))


def _kish(weights: Floats) -> float:
    """Return Kish's effective sample size of some weights, or 0 if there are none."""
    return float(weights.sum() ** 2 / (weights @ weights)) if len(weights) else 0.0
