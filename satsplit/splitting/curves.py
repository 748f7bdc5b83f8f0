"""Builds and reads tail curves, which give log P(score >= level) as a function of the level.

A stage estimates the probability of reaching its goal, but the scores of the particles that fell short also show the
probability of every level on the way. These curves give a result's `tail`, and quantiles are read from them. There is a
builder for each kind of sample, and each keeps a bounded number of points.
"""

import math

import numpy as np

from satsplit.splitting.population import Floats, Indices
from satsplit.splitting.stage import Curve

# The largest number of distinct scores that one stage's curve keeps, unless the stage is an importance sample. The
# limit stops a replicate's record from growing with its number of draws.
POINTS_PER_STAGE = 32
# The limit that replaces it for a step curve whose scores are all whole numbers. Walter's counts at each score are read
# from such a curve, and the first stage of a formula with 100,000 clauses crosses about so many.
WHOLE_SCORES_PER_STAGE = 512
# Evenly spaced fractions from 0 to 1, for thinning a curve that has more than `POINTS_PER_STAGE` scores. For each
# fraction f, the thinned curve keeps the score at which the log probability has fallen by f times its total fall.
_FRACTIONS = np.linspace(0, 1, POINTS_PER_STAGE)
# The largest number of distinct scores that the curve of an importance sample keeps. It exceeds `POINTS_PER_STAGE`
# because such a sample covers all the levels in a single stage.
WEIGHTED_POINTS = 512
# The tail probability above which the curve of an importance sample is corrected. A plain sum of importance weights is
# noisy near 1, and may exceed 1. So the part of the curve above `RESCALED_ABOVE` is stretched or shrunk to reach
# exactly 1 at the lowest score.
RESCALED_ABOVE = 0.25
# A tiny positive number that is added to a sum of weights before its logarithm is taken, in case it underflowed to 0.
TINY = 1e-300


def tally(scores: Floats) -> tuple[Floats, Indices]:
    """Return the sorted distinct scores and the count of each. On small arrays this is faster than `np.unique`."""
    ordered = np.sort(scores)
    is_edge = np.ones(len(ordered) + 1, bool)
    is_edge[1:-1] = ordered[1:] != ordered[:-1]
    edges = is_edge.nonzero()[0]
    return ordered[edges[:-1]], edges[1:] - edges[:-1]


def stepped(values: Floats, log_factors: Floats) -> Curve:
    """Return the step curve whose log probability changes by `log_factors[i]` just above the score `values[i]`.

    `values` must be increasing. The curve leaves out infinite values, and keeps at most `POINTS_PER_STAGE` of the rest,
    unless they are whole numbers and at most `WHOLE_SCORES_PER_STAGE`.
    """
    after = np.cumsum(log_factors)
    before = np.concatenate(([0.0], after))[:-1]
    kept = np.isfinite(values)
    if len(values) > POINTS_PER_STAGE and (len(values) > WHOLE_SCORES_PER_STAGE or (values != np.rint(values)).any()):
        # Keep only the scores at which the curve crosses one of the evenly spaced log probabilities in `heights`. Every
        # drop that exceeds their spacing crosses one, and so is kept. The curve falls, so it is negated to give
        # `searchsorted` an increasing array.
        heights = before[-1] * _FRACTIONS
        on_height = np.zeros(len(values), bool)
        on_height[np.searchsorted(-after, -heights)] = True
        kept &= on_height
    return Curve(_at_and_above(values[kept]), np.column_stack((before[kept], after[kept])).ravel())


def empirical(lost_scores: Floats, total: int) -> Curve:
    """Return the curve of `total` equally weighted draws, given the scores of those that fell short of the goal."""
    ordered = np.sort(lost_scores)
    values = np.concatenate((ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]]))
    if len(values) > POINTS_PER_STAGE:
        # Thin the curve to scores that are evenly spaced in log probability. `alive` is the number of draws at or above
        # each chosen score, and falls geometrically. The score with that many is at position `total - alive` in
        # `ordered`.
        alive = total * ((total - len(ordered) + 1) / total) ** _FRACTIONS
        values = np.unique(ordered[total - alive.round().astype(int)])
    levels = _at_and_above(values[np.isfinite(values)])
    with np.errstate(divide="ignore"):
        return Curve(levels, np.log1p(-np.searchsorted(ordered, levels) / total))


def weighted(lost_scores: Floats, log_weights: Floats, log_passed: float) -> Curve:
    """Return the curve of an importance sample, given the scores and weights of the draws that fell short of the goal.

    The weights are given as logarithms and are already divided by the size of the sample. `log_passed` is the logarithm
    of the total weight of the draws that reached the goal. The curve keeps at most `WEIGHTED_POINTS` of the scores.

    The total weight above a level is an unbiased estimate of its probability, but near 1 it is noisy and may even
    exceed 1. So the weights are summed from the highest score down until the sum is about to pass `RESCALED_ABOVE`. The
    weights of all the lower draws are then multiplied by the one factor that brings the whole sum to exactly 1. Nothing
    is rescaled if the draws that reached the goal already weigh 1 or more.
    """
    order = np.argsort(-lost_scores)
    scores, logs = lost_scores[order], log_weights[order]
    tails = np.logaddexp.accumulate(np.append(log_passed, logs))
    if len(scores) and log_passed < 0:
        first = min(max(int(np.searchsorted(tails, math.log(RESCALED_ABOVE))) - 1, 0), len(scores) - 1)
        bulk = np.cumsum(np.exp(logs[first:] - logs[first:].max()))
        above = math.exp(tails[first])
        tails[first + 1 :] = np.logaddexp(tails[first], math.log1p(-above) + np.log(bulk / bulk[-1] + TINY))
    stride = max(math.ceil(len(scores) / WEIGHTED_POINTS), 1)
    values = np.unique(scores[::stride])
    levels = _at_and_above(values[np.isfinite(values)])
    return Curve(levels, tails[np.searchsorted(-scores, -levels, "right")])


def _at_and_above(values: Floats) -> Floats:
    """Return each value followed by the next float above it. These are the two sides of a drop in the curve."""
    levels = values.repeat(2)
    levels[1::2] = np.nextafter(values, np.inf)
    return levels


def read(curve: Curve, levels: Floats) -> Floats:
    """Return log P(score >= level) for each of the levels, by linear interpolation.

    The result is 0 before the curve's first point, and -inf after its last point of positive probability. If the curve
    has no such point at a finite level, the result is -inf everywhere.
    """
    alive = np.isfinite(curve.log_tail) & np.isfinite(curve.levels)
    if not alive.any():
        return np.full(np.shape(levels), -np.inf)
    return np.interp(levels, curve.levels[alive], curve.log_tail[alive], left=0.0, right=-np.inf)
