"""Reads Walter's counts r_i from the replicates of a walk algorithm, for `Result.level_counts`.

The count r_i is the number of states that a replicate's walks had at the i-th level. A stage records it for its whole
range of scores. On a formula some stages cross several scores, as the first always does, and the counts at each score
are then read from the steps of the replicate's tail curve.
"""

from collections.abc import Sequence
from itertools import takewhile

import numpy as np

from satsplit.results.result import LevelSummary
from satsplit.runs.pooling import Pooled, is_of_walks
from satsplit.splitting import curves
from satsplit.splitting.population import Indices
from satsplit.splitting.record import Replicate


def counts_by_stage(replicates: Sequence[Replicate]) -> Indices | None:
    """Return a row for each replicate and a column for each stage, or None unless all the stages are of walks.

    The rows end before the first replicate whose stages were not kept. A stage that was never reached has the count 0.
    """
    if not replicates or not is_of_walks(replicates[0], is_count=False):
        return None
    stages = max(len(replicate.levels) for replicate in replicates)
    whole = list(takewhile(lambda replicate: len(replicate.levels) == stages or not replicate.reached, replicates))
    counts = np.zeros((len(whole), stages), np.int64)
    for row, replicate in zip(counts, whole, strict=True):
        row[: len(replicate.levels)] = [level.counts[1] for level in replicate.levels]
    return counts


def counts_by_score(replicates: Sequence[Replicate]) -> tuple[Indices, tuple[LevelSummary, ...]] | None:
    """Return the counts of a formula's walks with a column for each score, and a row of diagnostics for each column.

    Return None if the replicates are not of walks. If a stage crossed more than `curves.WHOLE_SCORES_PER_STAGE` scores
    that had states, their counts are spread over neighbouring scores.
    """
    whole = list(takewhile(lambda r: len(r.curve.levels) and not isinstance(r, Pooled), replicates))
    if not whole or not all(is_of_walks(replicate, is_count=True) for replicate in whole):
        return None
    first, top = whole[0].levels[0].stage, max(replicate.levels[-1].stage.goal for replicate in whole)
    scores = np.arange(np.floor(min(replicate.curve.levels[0] for replicate in whole)), top + 1)
    if len(scores) < 2 or any(level.stage.particles != first.particles for r in whole for level in r.levels):
        return None
    counts, pass_rates, acceptances, draws = np.zeros((4, len(whole), len(scores) - 1))
    for index, replicate in enumerate(whole):
        log_tail = curves.read(replicate.curve, scores)
        (reached,) = np.nonzero(log_tail[:-1] > -np.inf)
        pass_rates[index, reached] = rates = np.exp(log_tail[reached + 1] - log_tail[reached])
        if first.rule == "walks":
            counts[index, reached] = (first.particles - 1) * (1 / np.where(rates > 0, rates, 1) - 1)
        else:
            counts[index, reached] = first.particles * (1 - rates)
        # The stage that crosses a score is the first whose goal is above it.
        stages = np.searchsorted([level.goal for level in replicate.levels], scores[:-1], "right")
        stages = np.minimum(stages, len(replicate.levels) - 1)
        acceptances[index] = np.array([level.acceptance for level in replicate.levels])[stages]
        draws[index] = np.array([level.draws for level in replicate.levels])[stages] / np.bincount(stages)[stages]
    columns = scores[1:], pass_rates.mean(axis=0), acceptances.mean(axis=0), draws.mean(axis=0)
    rows = (
        LevelSummary(level, rate, moved, np.nan, drawn)
        for level, rate, moved, drawn in np.column_stack(columns).tolist()
    )
    return np.rint(counts).astype(np.int64), tuple(rows)
