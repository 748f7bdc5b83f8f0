"""Rules that pick their level from the particles: subset simulation and adaptive multilevel splitting."""

from dataclasses import replace

import numpy as np

from satsplit.splitting import curves
from satsplit.splitting.context import Context
from satsplit.splitting.model import Model, cut_chains
from satsplit.splitting.population import Floats, Population, join
from satsplit.splitting.stage import Crossing, Stage, above, agreed, log_ratio


def cross_to_quantile(model: Model, pool: Population | None, stage: Stage, context: Context) -> Crossing:
    """Subset simulation: run chains, then keep about `stage.survival` of their states."""
    visited, parents = model.chains(pool, stage, context)
    return cut_chains(visited, parents, quantile_level(visited.scores, stage))


def quantile_level(scores: Floats, stage: Stage) -> float:
    """A level above the floor that about `stage.survival` of the scores reach, and no higher than the goal."""
    pivot = _kth_smallest(scores, _losses(len(scores), stage))
    # Where the best scores all tie, stopping on them keeps the population alive.
    if pivot == scores.max() and pivot > scores.min():
        return min(pivot, stage.goal)
    return min(above(pivot), stage.goal)


def cross_by_replacement(model: Model, pool: Population | None, stage: Stage, context: Context) -> Crossing:
    """AMS(n, k) with n = `stage.particles` and k = (1 - `stage.survival`) n.

    Each round refills the population, and drops every particle at or below the k-th smallest score. With
    k = 1 these are Walter's strict walks. Rounds go on until n particles are gone, so that a small k does
    not make a long record.
    """
    size, level = stage.particles, stage.floor
    draws, log_pass = 0, 0.0
    lost: list[Floats] = []
    while True:
        if pool is None:
            full = model.sample(size, stage, context)
        else:
            parents = pool.take(pool.independent(size - len(pool), context.rng))
            full = join([pool, model.move(parents, replace(stage, floor=level), context)])
        draws += size - (0 if pool is None else len(pool))
        level = min(above(_kth_smallest(full.scores, _losses(size, stage))), stage.goal)
        passing = full.scores >= level
        pool = full.take(passing)
        lost.append(np.sort(full.scores[~passing]))
        log_pass += log_ratio(len(pool), size)
        if level >= stage.goal or not len(pool) or draws + size - len(pool) > size:
            break
    scores = np.concatenate(lost)
    alive = size - np.concatenate([np.arange(len(part)) for part in lost])
    values, first = np.unique(scores, return_index=True)
    with np.errstate(divide="ignore"):
        curve = curves.stepped(values, np.add.reduceat(np.log1p(-1 / alive), first) if len(first) else values)
    return Crossing(level, agreed(log_pass), pool, draws, curve, (len(scores),) * 3)


def _losses(size: int, stage: Stage) -> int:
    return min(max(round((1 - stage.survival) * size), 1), max(size - 1, 1))


def _kth_smallest(scores: Floats, k: int) -> float:
    return float(np.partition(scores, k - 1)[k - 1])
