"""Brownian motion with drift, in which no crossing between two steps is missed.

Given its two ends a step is a Brownian bridge, whose highest and lowest points have simple laws. The two are not
independent, and their order matters. So a bridge that could both set a new record and touch the barrier is halved
at a sampled midpoint, until no piece can do both.
"""

import math

import numpy as np
from numpy.typing import NDArray

from satsplit.paths.process import require_finite
from satsplit.runs.settings import require_between
from satsplit.splitting.population import Floats

# A bridge is taken to be unable to do what has a chance below exp(-NEGLIGIBLE), about 1e-13.
NEGLIGIBLE = 30.0


class BrownianMotion:
    """X(t) = start + drift t + noise W(t), stopped when it touches `lower` (None: never).

    A state is (position, highest point so far), and the score is the second. `dt` sets the time between states
    and the speed of a run, but not the answer, which is that of continuous time.
    """

    def __init__(
        self, drift: float, *, start: float = 1.0, lower: float | None = 0.0, noise: float = 1.0, dt: float = 0.1
    ) -> None:
        require_finite("drift", drift)
        require_finite("start", start)
        if lower is not None:
            require_finite("lower", lower)
        require_between("noise", noise, 0, math.inf)
        require_between("dt", dt, 0, math.inf)
        self._start = float(start)
        self._lower = -math.inf if lower is None else float(lower)
        self._shift, self._variance = drift * dt, noise**2 * dt

    def start(self, n: int, rng: np.random.Generator) -> Floats:
        return np.full((n, 2), self._start)

    def step(self, states: Floats, rng: np.random.Generator) -> Floats:
        before = states[:, 0]
        after = before + rng.normal(self._shift, math.sqrt(self._variance), len(states))
        peak, touched = self._cross(before, after, states[:, 1], self._variance, rng)
        after[touched] = self._lower
        moved = np.empty_like(states)
        moved[:, 0], moved[:, 1] = after, peak
        return moved

    def score(self, states: Floats) -> Floats:
        return states[:, 1]

    def stopped(self, states: Floats) -> NDArray[np.bool_]:
        return states[:, 0] <= self._lower

    def _cross(
        self, before: Floats, after: Floats, peak: Floats, variance: float, rng: np.random.Generator
    ) -> tuple[Floats, NDArray[np.bool_]]:
        """The record at the end of each bridge or where it touches the barrier, and whether it does."""
        # A bridge passes a level with chance exp(-2 gap / variance), the gap being the product of its ends' distances.
        gap_below = (before - self._lower) * (after - self._lower)
        gap_above = (peak - before) * (peak - after)
        widest = NEGLIGIBLE * variance / 2
        touched = np.zeros(len(before), dtype=bool)
        new_peak = peak.copy()

        low = (gap_below < widest).nonzero()[0]
        if len(low):
            touched[low] = gap_below[low] <= rng.exponential(variance / 2, len(low))
        high = (gap_above < widest).nonzero()[0]
        if not len(high):
            return new_peak, touched
        first, last = before[high], after[high]
        top = (first + last + np.sqrt((last - first) ** 2 + rng.exponential(2 * variance, len(high)))) / 2
        new_peak[high] = np.maximum(peak[high], top)

        both = high[gap_below[high] < widest]
        if len(both):
            middle = (before[both] + after[both]) / 2 + rng.normal(0.0, math.sqrt(variance) / 2, len(both))
            new_peak[both], touched[both] = self._cross(before[both], middle, peak[both], variance / 2, rng)
            on = ~touched[both]
            both = both[on]
            new_peak[both], touched[both] = self._cross(middle[on], after[both], new_peak[both], variance / 2, rng)
        return new_peak, touched
