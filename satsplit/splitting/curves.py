"""Tail curves: built from the particles lost at each score, and read at any level."""

import numpy as np

from satsplit.splitting.population import Floats
from satsplit.splitting.stage import Curve

# A stage keeps at most this many of its distinct scores, so a record grows with levels and not with draws.
POINTS_PER_STAGE = 32


def stepped(values: Floats, log_factors: Floats) -> Curve:
    """The curve that falls by `log_factors[i]` just above the sorted, distinct `values[i]`."""
    after = np.cumsum(log_factors)
    before = np.concatenate(([0.0], after))[:-1]
    kept = np.isfinite(values)
    if len(values) > POINTS_PER_STAGE:
        # Keep the values at which the curve passes evenly spaced heights: every heavy tie is among them.
        heights = np.linspace(0, before[-1], POINTS_PER_STAGE)
        kept &= np.isin(np.arange(len(values)), np.searchsorted(-after, -heights))
    levels = np.column_stack((values[kept], np.nextafter(values[kept], np.inf))).ravel()
    return Curve(levels, np.column_stack((before[kept], after[kept])).ravel())


def empirical(lost_scores: Floats, total: int) -> Curve:
    """The curve of a sample of `total` scores, given those that fell short of the goal."""
    values, lost = np.unique(lost_scores, return_counts=True)
    alive = total - np.cumsum(lost)
    with np.errstate(divide="ignore"):
        return stepped(values, np.log(alive / (alive + lost)))


def read(curve: Curve, levels: Floats) -> Floats:
    """log P(score >= level): 0 below the curve, and -inf above it or where it has reached 0."""
    alive = np.isfinite(curve.log_tail) & np.isfinite(curve.levels)
    if not alive.any():
        return np.full(np.shape(levels), -np.inf)
    return np.interp(levels, curve.levels[alive], curve.log_tail[alive], left=0.0, right=-np.inf)
