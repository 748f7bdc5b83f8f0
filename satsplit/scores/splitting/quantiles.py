"""Reads a quantile and its interval from the replicates' mean tail curve.

The tail curve estimates P(score >= level) at every level up to the goal. The quantile for a tail probability p is the
level at which the curve falls below p. The ends of the quantile's interval are the levels at which the two edges of the
curve's confidence band fall below p. If the user asked for a lower tail, the score has been negated, and so have all
the levels here.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from satsplit.results.notation import LN10
from satsplit.runs.tables import tail
from satsplit.scores.splitting.goals import Goal
from satsplit.scores.splitting.limit_laws import limit_law_band
from satsplit.splitting.intervals import STOPPING_ALLOWANCE
from satsplit.splitting.population import Floats
from satsplit.splitting.record import Replicate


@dataclass(frozen=True)
class QuantileEstimate:
    """A quantile, with the ends of its interval."""

    value: float
    low: float
    high: float
    # The half-width of the confidence band of the log tail probability, at the quantile. It is left at 0 if there is no
    # tail curve, or if the interval comes from the asymptotic formula for a single replicate.
    log_half_width: float = 0.0

    def meets(self, rel_error: float) -> bool:
        """Return whether the interval's half-width is at most `rel_error * abs(value)`."""
        return self.low == self.high or (self.high - self.low) / 2 <= rel_error * abs(self.value) < math.inf


def read_quantile(
    replicates: Sequence[Replicate], log_p: float, goal: Goal, confidence: float, by_limit_law: bool
) -> QuantileEstimate:
    """Return the level whose log tail probability is `log_p`, with its interval, from replicates that end at `goal`.

    The confidence band of the tail curve comes from the spread between the replicates. With `by_limit_law`, it comes
    from the asymptotic formula for a single replicate instead.
    """
    furthest = max((replicate.curve for replicate in replicates), key=lambda curve: np.isfinite(curve.log_tail).sum())
    levels = furthest.levels[np.isfinite(furthest.log_tail) & np.isfinite(furthest.levels)]
    curve = tail(replicates, 0.0, confidence, levels)
    if curve is None or not len(levels):
        return QuantileEstimate(goal.level, goal.level, goal.level)

    def crossing(log_tails: Floats) -> float:
        return _crossing(levels, log_tails, log_p, goal)

    logs = curve.log10 * LN10
    value = crossing(logs)
    if by_limit_law:
        log_low, log_high = limit_law_band(replicates[0], log_p, confidence)
        return QuantileEstimate(value, crossing(logs + log_low - log_p), crossing(logs + log_high - log_p))
    # Compute the half-width of the confidence band at each level, in natural logarithms, and widen it by a factor that
    # approaches 1 as the replicates grow in number. The widening is needed because the run stops as soon as the band
    # looks narrow, and so tends to stop when the variance happens to be underestimated.
    spread = (curve.log10_high - curve.log10) * LN10 * math.sqrt(1 + STOPPING_ALLOWANCE / len(replicates))
    log_half_width = float(np.interp(value, levels, spread))
    return QuantileEstimate(value, crossing(logs - spread), crossing(logs + spread), log_half_width)


def _crossing(levels: Floats, log_tails: Floats, log_p: float, goal: Goal) -> float:
    """Return the highest level at which the curve `log_tails` is at least `log_p`, by linear interpolation.

    Return minus infinity if the whole curve is below `log_p`. If the curve is still at least `log_p` at its end, return
    infinity, or the goal's level if that is the highest value of the score.
    """
    last = int(np.flatnonzero(log_tails >= log_p).max(initial=-1))
    if last < 0:
        return -math.inf
    if last == len(levels) - 1:
        return goal.level if goal.is_highest_score else math.inf
    # If the curve drops between two levels that are adjacent floats, the score equals the lower level with positive
    # probability. The quantile is then exactly that level.
    if levels[last + 1] == np.nextafter(levels[last], np.inf):
        return float(levels[last])
    share = (log_tails[last] - log_p) / (log_tails[last] - log_tails[last + 1])
    return float(levels[last] + share * (levels[last + 1] - levels[last]))
