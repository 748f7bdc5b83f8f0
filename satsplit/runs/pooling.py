"""Keeps a long run small in memory and on disk, by merging the bulky parts of its replicates.

A replicate has three bulky parts: a record of each stage (`levels`), a tail curve (the probability of reaching each
level) and a sample of survivors. The first `KEPT_WHOLE` replicates of the final batch keep all three. Later replicates
are reduced in two ways:

- `final_batch.py` drops the records of all their stages but the first.
- They are grouped into blocks of `BLOCK` consecutive replicates. Once a block is full, `pool` sums its tail curves and
  thins its survivors to one small sample. The block's last replicate holds that sum and that sample, and the others are
  left with no curve and no survivors.

The replicates of a walk algorithm keep their stages for longer, and those of a count their curves too, since
`Result.level_counts` has a row for each.

The estimate and its interval are not affected, because every replicate keeps the values that they are computed from.
The mean tail curve and its confidence band are also unchanged at the levels where a block's curves were summed.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from satsplit.splitting import curves
from satsplit.splitting.population import Floats, Population, join
from satsplit.splitting.record import Replicate
from satsplit.splitting.reservoir import merged
from satsplit.splitting.stage import Curve, PerEstimator
from satsplit.structs import struct

# The number of replicates at the start of the final batch that keep all their stage records, curves and survivors.
# `Result.levels` averages over these replicates alone.
KEPT_WHOLE = 64
# The number of replicates of a walk algorithm that keep what `Result.level_counts` needs. That is ten times as many as
# Walter's paper runs, and takes a few hundred megabytes at most.
KEPT_OF_WALKS = 10_000
# The number of replicates that are merged into one block. Larger blocks save more space, but a checkpoint must encode
# an incomplete block again at every save.
BLOCK = 128
# The target size of a block's merged sample of survivors, as a multiple of the largest sample of any one of its
# replicates. The merged sample thus takes about `BLOCK_SAMPLE_FACTOR / BLOCK` of the memory of the samples that it
# replaces.
BLOCK_SAMPLE_FACTOR = 4
# The largest number of levels that `grid` chooses for summing tail curves. A curve may have a point for every particle,
# but a plot needs no more than this.
GRID_POINTS = 2048
# The largest difference between the `log_scale` values of two experiments that is put down to rounding. An experiment's
# scale is the factor that turns a replicate's probability into the answer. If the values differ by more, `rescaled`
# drops the tail curve of a replicate that it converts from one scale to the other.
SCALE_TOLERANCE = 1e-6

NO_CURVE = Curve()


@struct
class Pooled(Replicate):
    """The last replicate of a block. Its curve is the sum of the block's curves, and its survivors are the block's."""

    # The number of replicates in the block.
    members: int
    # The logarithm of the sum of the block's estimates, by the default ("non-strict") estimator. This sum is the weight
    # of the block's survivors when they are combined with those of other replicates.
    log_total: float
    # Entry j is the logarithm of the sum, over the block's replicates, of the squared tail probability at
    # `curve.levels[j]`. The confidence band of the mean curve is computed from it.
    log_squares: Floats


def is_of_walks(replicate: Replicate, *, is_count: bool) -> bool:
    """Return whether every stage of a replicate was crossed by walks. For a count, those may be strict walks."""
    rules = {level.stage.rule for level in replicate.levels}
    return rules == {"walks"} or (is_count and rules == {"replacement"})


def grid(replicates: Sequence[Replicate]) -> Floats | None:
    """Return the levels at which to sum the replicates' tail curves, or None if no replicate has a curve.

    The levels come from the one curve that climbed highest. They are the levels at which that curve is above 0, thinned
    to at most `GRID_POINTS`.
    """
    reached = [r.curve.levels[np.isfinite(r.curve.log_tail)] for r in replicates if len(r.curve.levels)]
    if not reached:
        return None
    levels = max(reached, key=lambda levels: levels.max(initial=-math.inf))
    if len(levels) <= GRID_POINTS:
        return levels
    # Choose `GRID_POINTS // 3` levels at evenly spaced indices, and also keep the level on either side of each. A
    # vertical drop in the curve, where many scores are tied, is stored as two adjacent points, and would turn into a
    # slope if only one were kept.
    chosen = np.linspace(0, len(levels) - 1, GRID_POINTS // 3).astype(int)
    return levels[np.unique(np.clip(chosen[:, None] + [-1, 0, 1], 0, len(levels) - 1))]


def curve_sums(replicates: Sequence[Replicate], levels: Floats) -> tuple[int, Floats, Floats]:
    """Return the number of tail curves, and the logarithms of their sum and their sum of squares at the given levels.

    A `Pooled` replicate contributes all the curves of its block.
    """
    count = 0
    total, squares = np.full((2, len(levels)), -math.inf)
    for replicate in replicates:
        if not len(replicate.curve.levels):
            continue
        logs = curves.read(replicate.curve, levels)
        if isinstance(replicate, Pooled):
            count += replicate.members
            log_squares = curves.read(Curve(replicate.curve.levels, replicate.log_squares), levels)
            # Below the block's lowest level, the curve of each of its replicates is 1. So the sum of the curves and the
            # sum of their squares both equal the number of replicates there.
            below = levels < replicate.curve.levels[0]
            logs[below] = log_squares[below] = math.log(replicate.members)
        else:
            count += 1
            log_squares = 2 * logs
        total = np.logaddexp(total, logs)
        squares = np.logaddexp(squares, log_squares)
    return count, total, squares


def weighted_survivors(replicates: Sequence[Replicate]) -> Population | None:
    """Return the survivors of all the replicates as one weighted population, or None if there are none.

    The survivors of replicate i get a total weight of `estimate[i] / sum(estimates)`, and a `Pooled` replicate uses the
    sum of its block's estimates. One replicate's survivors are a biased sample of the event if it has few particles,
    and this weighting removes that bias as replicates are added.
    """
    kept = [
        (r.log_total if isinstance(r, Pooled) else r.log_estimates.non_strict, r.survivors)
        for r in replicates
        if r.survivors
    ]
    if not kept:
        return None
    logs = np.array([log for log, _ in kept])
    pools = [pool for _, pool in kept]
    shares = np.exp(logs - np.logaddexp.reduce(logs))
    within = (np.full(len(pool), 1 / len(pool)) if pool.weights is None else pool.weights for pool in pools)
    weights = np.concatenate([share * part for share, part in zip(shares, within, strict=True)])
    return replace(join(pools), weights=weights)


def rescaled(replicate: Replicate, log_factor: float) -> Replicate:
    """Return a replicate from a checkpoint with its estimates multiplied by exp(`log_factor`).

    A resumed run needs this if its new experiment has another scale, which is the factor that turns a probability into
    the answer. The levels of the two experiments are then not comparable, so the replicate's tail curve is dropped,
    unless the scales differ only by rounding.
    """
    if not log_factor:
        return replicate
    log_estimates = PerEstimator(*(log + log_factor for log in replicate.log_estimates))
    replicate = replace(replicate, log_estimates=log_estimates)
    if abs(log_factor) > SCALE_TOLERANCE:
        replicate = replace(replicate, curve=NO_CURVE)
    if isinstance(replicate, Pooled):
        log_squares = replicate.log_squares[: len(replicate.curve.levels)]
        return replace(replicate, log_total=replicate.log_total + log_factor, log_squares=log_squares)
    return replicate


def pool(block: Sequence[Replicate], rng: np.random.Generator) -> list[Replicate]:
    """Return the replicates of a block with all their curves and survivors merged into the last one."""
    curve, log_squares = _summed_curve(block)
    *others, last = block
    stripped = [
        Replicate(r.log_estimates, r.levels, NO_CURVE, None, r.work, spread=r.spread, failures=r.failures)
        for r in others
    ]
    pooled = Pooled(
        last.log_estimates,
        last.levels,
        curve,
        _thinned_survivors(block, rng),
        last.work,
        members=len(block),
        log_total=float(np.logaddexp.reduce([r.log_estimates.non_strict for r in block])),
        log_squares=log_squares,
        spread=last.spread,
        failures=last.failures,
    )
    return [*stripped, pooled]


def _summed_curve(block: Sequence[Replicate]) -> tuple[Curve, Floats]:
    """Return the sum of a block's tail curves, and the logarithm of the sum of their squares at the same levels."""
    if (levels := grid(block)) is None:
        return NO_CURVE, NO_CURVE.log_tail
    # Extend the grid down to the lowest level at which any of the block's curves starts. `curve_sums` later assumes
    # that every curve of the block is 1 below the grid.
    levels = np.union1d(levels, [min(r.curve.levels[0] for r in block if len(r.curve.levels))])
    _, log_sum, log_squares = curve_sums(block, levels)
    return Curve(levels, log_sum), log_squares


def _thinned_survivors(block: Sequence[Replicate], rng: np.random.Generator) -> Population | None:
    """Resample all of a block's survivors down to one sample, or return None if the block has none.

    The target size is `BLOCK_SAMPLE_FACTOR` times that of the largest sample among the block's replicates.
    """
    if not (everyone := weighted_survivors(block)):
        return None
    samples = [r.survivors for r in block if r.survivors is not None]
    size = BLOCK_SAMPLE_FACTOR * max(map(len, samples))
    if all(sample.weights is not None for sample in samples):
        return merged([everyone], size, rng)
    return everyone.take(everyone.systematic(min(size, len(everyone)), rng))
