"""Keeps long runs small. Past the first replicates, each block of them shares one curve and one sample.

Every replicate keeps its own estimates, work and first level. The mean tail curve and its band stay what they
were, at the levels of the block's grid.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from satsplit.splitting import curves
from satsplit.splitting.population import Floats, Population, join
from satsplit.splitting.record import Replicate
from satsplit.splitting.reservoir import merged
from satsplit.splitting.stage import Curve, PerEstimator

# So many replicates keep their table of levels, and so many form a block.
KEPT_WHOLE = 64
BLOCK = 128
GRID_POINTS = 2048
NO_CURVE = Curve()
ROUNDING = 1e-6  # logarithms of scales that differ by less are the same


@dataclass(frozen=True, eq=False)
class Pooled(Replicate):
    """The last replicate of a block. Its curve is the sum of the block's, and its survivors stand for all."""

    members: int
    log_total: float  # of the non-strict estimates
    log_squares: Floats  # the sum of the squared curves, at the levels of `curve`


def grid(replicates: Sequence[Replicate]) -> Floats | None:
    """The levels of the curve that went furthest, thinned if they are very many."""
    reached = [r.curve.levels[np.isfinite(r.curve.log_tail)] for r in replicates if len(r.curve.levels)]
    if not reached:
        return None
    levels = max(reached, key=lambda levels: levels.max(initial=-math.inf))
    if len(levels) <= GRID_POINTS:
        return levels
    # Both sides of a step stay, or a tie would turn into a slope.
    chosen = np.linspace(0, len(levels) - 1, GRID_POINTS // 3).astype(int)
    return levels[np.unique(np.clip(chosen[:, None] + [-1, 0, 1], 0, len(levels) - 1))]


def curve_sums(replicates: Sequence[Replicate], levels: Floats) -> tuple[int, Floats, Floats]:
    """How many replicates the curves stand for, and the logarithms of their sum and of their sum of squares."""
    count = 0
    total, squares = np.full((2, len(levels)), -math.inf)
    for replicate in replicates:
        if not len(replicate.curve.levels):
            continue
        logs = curves.read(replicate.curve, levels)
        members, log_squares = 1, 2 * logs
        if isinstance(replicate, Pooled):
            members, own = replicate.members, replicate.curve.levels
            log_squares = curves.read(Curve(own, replicate.log_squares), levels)
            logs[levels < own[0]] = log_squares[levels < own[0]] = math.log(members)
        count += members
        total, squares = np.logaddexp(total, logs), np.logaddexp(squares, log_squares)
    return count, total, squares


def weighted_survivors(replicates: Sequence[Replicate]) -> Population | None:
    """Return all the survivors, with weights that are multiples of the summed estimates.

    A replicate's survivors weigh as much as its estimate, which removes the bias of a small population.
    """
    kept = [
        (r.log_total if isinstance(r, Pooled) else r.log_estimates.non_strict, r.survivors)
        for r in replicates
        if r.survivors
    ]
    if not kept:
        return None
    logs, pools = np.array([log for log, _ in kept]), [pool for _, pool in kept]
    own = (np.full(len(pool), 1 / len(pool)) if pool.weights is None else pool.weights for pool in pools)
    weights = np.concatenate(
        [share * part for share, part in zip(np.exp(logs - np.logaddexp.reduce(logs)), own, strict=True)]
    )
    return replace(join(pools), weights=weights)


def rescaled(replicate: Replicate, log_factor: float) -> Replicate:
    """For a plan on another scale. Its levels then mean something else too, so the curve is left behind."""
    if not log_factor:
        return replicate
    log_estimates = PerEstimator(*(log + log_factor for log in replicate.log_estimates))
    replicate = replace(replicate, log_estimates=log_estimates)
    if abs(log_factor) > ROUNDING:
        replicate = replace(replicate, curve=NO_CURVE)
    if isinstance(replicate, Pooled):
        log_squares = replicate.log_squares[: len(replicate.curve.levels)]
        return replace(replicate, log_total=replicate.log_total + log_factor, log_squares=log_squares)
    return replicate


def pool(block: Sequence[Replicate], rng: np.random.Generator) -> list[Replicate]:
    curve, log_squares = NO_CURVE, NO_CURVE.log_tail
    if (levels := grid(block)) is not None:
        # The grid reaches as low as any of the curves: below it, all of them are 1.
        levels = np.union1d(levels, [min(r.curve.levels[0] for r in block if len(r.curve.levels))])
        _, total, log_squares = curve_sums(block, levels)
        curve = Curve(levels, total)
    survivors, own = None, [r.survivors for r in block if r.survivors is not None]
    if whole_sample := weighted_survivors(block):
        size = 4 * max(map(len, own))
        if all(part.weights is not None for part in own):
            survivors = merged([whole_sample], size, rng)
        else:
            survivors = whole_sample.take(whole_sample.systematic(min(size, len(whole_sample)), rng))
    log_total = float(np.logaddexp.reduce([r.log_estimates.non_strict for r in block]))
    *others, last = block
    whole = last.log_estimates, last.levels, curve, survivors, last.work
    return [
        *(
            Replicate(r.log_estimates, r.levels, NO_CURVE, None, r.work, spread=r.spread, failures=r.failures)
            for r in others
        ),
        Pooled(*whole, len(block), log_total, log_squares, spread=last.spread, failures=last.failures),
    ]
