"""Tail curves: built from the particles lost at each score, and read at any level."""

import math

import numpy as np

from satsplit.splitting.population import Floats, Indices
from satsplit.splitting.stage import Curve

# A stage keeps at most this many of its distinct scores, so a record grows with levels and not with draws.
POINTS_PER_STAGE = 32
_FRACTIONS = np.linspace(0, 1, POINTS_PER_STAGE)
# An importance sample spans all levels in one stage.
WEIGHTED_POINTS, BULK, TINY = 512, 0.25, 1e-300


def tally(scores: Floats) -> tuple[Floats, Indices]:
    """The distinct scores and how often each occurs: `np.unique`, without its cost on small arrays."""
    ordered = np.sort(scores)
    is_edge = np.ones(len(ordered) + 1, bool)
    is_edge[1:-1] = ordered[1:] != ordered[:-1]
    edges = is_edge.nonzero()[0]
    return ordered[edges[:-1]], edges[1:] - edges[:-1]


def stepped(values: Floats, log_factors: Floats) -> Curve:
    """The curve that falls by `log_factors[i]` just above the sorted, distinct `values[i]`."""
    after = np.cumsum(log_factors)
    before = np.concatenate(([0.0], after))[:-1]
    kept = np.isfinite(values)
    if len(values) > POINTS_PER_STAGE:
        # Keep the values at which the curve passes evenly spaced heights: every heavy tie is among them.
        heights = before[-1] * _FRACTIONS
        on_height = np.zeros(len(values), bool)
        on_height[np.searchsorted(-after, -heights)] = True
        kept &= on_height
    return Curve(_at_and_above(values[kept]), np.column_stack((before[kept], after[kept])).ravel())


def empirical(lost_scores: Floats, total: int) -> Curve:
    """The curve of a sample of `total` scores, given those that fell short of the goal."""
    ordered = np.sort(lost_scores)
    values = np.concatenate((ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]]))
    if len(values) > POINTS_PER_STAGE:
        alive = total * ((total - len(ordered) + 1) / total) ** _FRACTIONS
        values = np.unique(ordered[total - alive.round().astype(int)])
    levels = _at_and_above(values[np.isfinite(values)])
    with np.errstate(divide="ignore"):
        return Curve(levels, np.log1p(-np.searchsorted(ordered, levels) / total))


def weighted(lost_scores: Floats, log_weights: Floats, log_passed: float) -> Curve:
    """The curve of an importance sample, from the draws that fell short. Weights are already divided by its size.

    Sums of weights from the top are unbiased, but near 1 they are noisy and may pass it. So the draws below
    `BULK` share out exactly what is left.
    """
    order = np.argsort(-lost_scores)
    scores, logs = lost_scores[order], log_weights[order]
    tails = np.logaddexp.accumulate(np.append(log_passed, logs))
    if len(scores) and log_passed < 0:
        first = min(max(int(np.searchsorted(tails, math.log(BULK))) - 1, 0), len(scores) - 1)
        bulk = np.cumsum(np.exp(logs[first:] - logs[first:].max()))
        above = math.exp(tails[first])
        tails[first + 1 :] = np.logaddexp(tails[first], math.log1p(-above) + np.log(bulk / bulk[-1] + TINY))
    values = np.unique(scores[:: -(-len(scores) // WEIGHTED_POINTS) or 1])
    levels = _at_and_above(values[np.isfinite(values)])
    return Curve(levels, tails[np.searchsorted(-scores, -levels, "right")])


def _at_and_above(values: Floats) -> Floats:
    levels = values.repeat(2)
    levels[1::2] = np.nextafter(values, np.inf)
    return levels


def read(curve: Curve, levels: Floats) -> Floats:
    """log P(score >= level): 0 below the curve, and -inf above it or where it has reached 0."""
    alive = np.isfinite(curve.log_tail) & np.isfinite(curve.levels)
    if not alive.any():
        return np.full(np.shape(levels), -np.inf)
    return np.interp(levels, curve.levels[alive], curve.log_tail[alive], left=0.0, right=-np.inf)
