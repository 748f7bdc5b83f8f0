"""Reads a quantile and its interval from the replicates' mean tail curve.

The curve estimates P(score >= level) at every level up to the goal. The quantile is the level at which it falls below
p, and the ends of the interval are the levels at which the edges of its confidence band do. All levels here are the
engine's, so those of a lower tail have been negated.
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
    # The half-width of the band around the log probability, at the quantile. It is 0 if it was not measured.
    log_half_width: float = 0.0

    def meets(self, rel_error: float) -> bool:
        """Return whether the interval's half-width is at most this share of the quantile."""
        return self.low == self.high or (self.high - self.low) / 2 <= rel_error * abs(self.value) < math.inf


def read_quantile(
    replicates: Sequence[Replicate], log_p: float, goal: Goal, confidence: float, by_limit_law: bool
) -> QuantileEstimate:
    """Return the quantile with the log probability `log_p`, from replicates that end at the goal.

    The band comes from the spread between the replicates, or with `by_limit_law` from the formula for a single one.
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
    # The band is widened because the run stops when it looks narrow, which favours too low a variance.
    spread = (curve.log10_high - curve.log10) * LN10 * math.sqrt(1 + STOPPING_ALLOWANCE / len(replicates))
    log_half_width = float(np.interp(value, levels, spread))
    return QuantileEstimate(value, crossing(logs - spread), crossing(logs + spread), log_half_width)


def _crossing(levels: Floats, log_tails: Floats, log_p: float, goal: Goal) -> float:
    """Return the highest level at which a curve is `log_p` or more, or an infinity if that lies outside the curve."""
    last = int(np.flatnonzero(log_tails >= log_p).max(initial=-1))
    if last < 0:
        return -math.inf
    if last == len(levels) - 1:
        return goal.level if goal.is_highest_score else math.inf
    # A drop between two neighbouring floats is a tie, and the quantile is then the tied value itself.
    if levels[last + 1] == np.nextafter(levels[last], np.inf):
        return float(levels[last])
    share = (log_tails[last] - log_p) / (log_tails[last] - log_tails[last + 1])
    return float(levels[last] + share * (levels[last + 1] - levels[last]))
