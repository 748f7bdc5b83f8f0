"""Two rules (algorithms that cross a stage) that choose each level from the scores of the particles.

Subset simulation (Au and Beck, 2001) puts the level at a quantile of the scores that its Markov chains visit. Adaptive
multilevel splitting, as analysed by Bréhier, Lelièvre and Rousset, repeatedly discards the lowest particles and
replaces them with moved copies of the others. Scores may tie, so both rules multiply the estimate by the share of the
particles that really pass, and not by the share that they aimed at.
"""

from dataclasses import replace

import numpy as np

from satsplit.splitting import curves
from satsplit.splitting.context import Context
from satsplit.splitting.model import Model, cut_chains
from satsplit.splitting.population import Floats, Population, join
from satsplit.splitting.stage import Crossing, Curve, Stage, above, for_all_estimators, log_ratio


def cross_to_quantile(model: Model, pool: Population | None, stage: Stage, context: Context) -> Crossing:
    """Cross one stage of subset simulation.

    Run Markov chains, and put the level where a share of about `stage.survival` of the visited states reach it.
    """
    visited, parents = model.chains(pool, stage, context)
    return cut_chains(visited, parents, quantile_level(visited.scores, stage))


def quantile_level(scores: Floats, stage: Stage) -> float:
    """Return a level that a share of about `stage.survival` of the scores reach, or the stage's goal if lower."""
    pivot = _kth_smallest(scores, _number_to_discard(len(scores), stage))
    # `pivot` is the highest of the scores to be discarded, so the level goes just above it. The exception is a `pivot`
    # that ties with the highest score: the level then goes at `pivot` itself, to leave some survivors. That exception
    # is not made if all the scores are equal, since such a level would make no progress.
    if pivot == scores.max() and pivot > scores.min():
        return min(pivot, stage.goal)
    return min(above(pivot), stage.goal)


def cross_by_replacement(model: Model, pool: Population | None, stage: Stage, context: Context) -> Crossing:
    """Cross one stage of adaptive multilevel splitting, with n = `stage.particles` and k = (1 - `stage.survival`) n.

    Each round refills the population to n particles with moved copies of the survivors, or draws n fresh particles if
    there is no pool yet. It then raises the level to just above the k-th smallest score, or to the goal if that is
    lower, and discards the particles below the level. k is rounded to an integer of at least 1. With k = 1 the
    particles are Walter's strictly increasing random walks.

    The stage ends when the level reaches the goal, when no particle survives, or when another round would take the
    stage's total of new draws above n. One stage covers several rounds because every stage leaves a record in memory,
    and a small k needs very many rounds.
    """
    size = stage.particles
    level = stage.floor
    draws = 0
    log_pass = 0.0
    lost: list[Floats] = []
    while True:
        if pool is None:
            full = model.sample(size, stage, context)
        else:
            parents = pool.take(pool.independent(size - len(pool), context.rng))
            full = join([pool, model.move(parents, replace(stage, floor=level), context)])
        draws += size - (0 if pool is None else len(pool))
        level = min(above(_kth_smallest(full.scores, _number_to_discard(size, stage))), stage.goal)
        passing = full.scores >= level
        pool = full.take(passing)
        lost.append(np.sort(full.scores[~passing]))
        log_pass += log_ratio(len(pool), size)
        if level >= stage.goal or not len(pool) or draws + size - len(pool) > size:
            break
    discarded = sum(map(len, lost))
    return Crossing(level, for_all_estimators(log_pass), pool, draws, _curve_of_rounds(lost, size), (discarded,) * 3)


def _curve_of_rounds(lost: list[Floats], size: int) -> Curve:
    """Return the tail curve, where `lost[r]` has the sorted scores that round r discarded from `size` particles."""
    # Discarding one of m remaining particles multiplies the estimate by 1 - 1 / m. `remaining` has that m for each
    # discarded particle. The factors of particles with equal scores are combined into one step of the curve.
    remaining = size - np.concatenate([np.arange(len(part)) for part in lost])
    values, first = np.unique(np.concatenate(lost), return_index=True)
    with np.errstate(divide="ignore"):
        return curves.stepped(values, np.add.reduceat(np.log1p(-1 / remaining), first) if len(first) else values)


def _number_to_discard(size: int, stage: Stage) -> int:
    """Return how many of `size` particles to discard, so that a share of about `stage.survival` remains.

    At least one particle is discarded, and at least one remains unless `size` is 1.
    """
    return min(max(round((1 - stage.survival) * size), 1), max(size - 1, 1))


def _kth_smallest(scores: Floats, k: int) -> float:
    return float(np.partition(scores, k - 1)[k - 1])
