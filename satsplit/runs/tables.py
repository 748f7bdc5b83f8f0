"""Builds the arrays of a result that describe its replicates: the tail curve, the table of levels and the samples.

A tail curve gives the probability of reaching each level. To save memory in a long run, `pooling.py` merges the curves
and samples of each block of later replicates into the block's last replicate. `tail` and `samples` use those merged
replicates as well as the unmerged ones.
"""

import math
from collections.abc import Sequence

import numpy as np

from satsplit.results.notation import LN10
from satsplit.results.result import LevelSummary, Samples, Tail
from satsplit.runs import pooling
from satsplit.splitting.intervals import student_quantile
from satsplit.splitting.population import Floats
from satsplit.splitting.record import Replicate


def tail(
    replicates: Sequence[Replicate], log_scale: float, confidence: float, levels: Floats | None = None
) -> Tail | None:
    """Return the replicates' mean tail curve times exp(`log_scale`), or None if no replicate has a curve.

    The result includes a pointwise confidence band, which is NaN if there are fewer than three curves. The curve is
    evaluated at `levels`. By default these are the levels of the replicate that climbed highest, thinned to at most
    `pooling.GRID_POINTS`.
    """
    levels = pooling.grid(replicates) if levels is None else levels
    if levels is None:
        return None
    count, log_sum, log_squares = pooling.curve_sums(replicates, levels)
    if not count:
        return None
    spread = np.full(len(levels), math.nan)
    if count > 2:
        with np.errstate(invalid="ignore"):
            # For n curves with values p at a level, the relative variance of their mean is
            # `(n * sum(p**2) / sum(p)**2 - 1) / (n - 1)`.
            relative_variance = np.maximum(count * np.exp(log_squares - 2 * log_sum) - 1, 0) / (count - 1)
        spread = student_quantile((1 + confidence) / 2, count - 1) * np.sqrt(relative_variance)
    centre = log_sum - math.log(count) + log_scale
    return Tail(levels, centre / LN10, (centre - spread) / LN10, (centre + spread) / LN10)


def level_table(replicates: Sequence[Replicate]) -> tuple[LevelSummary, ...]:
    """Return a row of statistics for each level, averaged over the replicates that ran that level's stage.

    Only the first `pooling.KEPT_WHOLE` replicates are used, since later ones do not keep all their levels.
    """
    rows: list[list[tuple[float, ...]]] = []
    for replicate in replicates[: pooling.KEPT_WHOLE]:
        # Skip a replicate whose first stage differs from that of replicate 0. A resumed run can hold replicates of two
        # different experiments, whose levels do not correspond.
        if replicate.levels and replicate.levels[0].stage != replicates[0].levels[0].stage:
            continue
        rows += [[] for _ in range(len(replicate.levels) - len(rows))]
        for row, level in zip(rows, replicate.levels, strict=False):
            pass_rate = math.exp(level.log_pass.non_strict)
            row.append((level.goal, pass_rate, level.acceptance, level.autocorrelation, level.draws))
    return tuple(LevelSummary(*(sum(column) / len(row) for column in zip(*row, strict=True))) for row in rows)


def samples(replicates: Sequence[Replicate]) -> Samples | None:
    """Return the survivors of all the replicates with weights that sum to 1, or None if they kept none.

    Each survivor is labelled with the index of the replicate that holds it. For a merged block, that is the block's
    last replicate.
    """
    if (pool := pooling.weighted_survivors(replicates)) is None or pool.weights is None:
        return None
    numbers = np.repeat(np.arange(len(replicates)), [len(replicate.survivors or ()) for replicate in replicates])
    return Samples(pool.states, pool.scores, pool.weights / pool.weights.sum(), numbers)
