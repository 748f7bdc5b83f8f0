"""Brownian motion with drift, in which no crossing between two steps is missed."""

import math

import numpy as np
from numpy.typing import NDArray

from satsplit.errors import InputError
from satsplit.paths import _brownian
from satsplit.paths.process import require_finite
from satsplit.runs.settings import require_between
from satsplit.splitting.population import Floats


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
        self._shift, self._variance = drift * dt, noise * noise * dt
        require_finite("drift x dt", self._shift)
        require_between("noise^2 x dt", self._variance, 0, math.inf)

    def start(self, n: int, rng: np.random.Generator) -> Floats:
        return np.full((n, 2), self._start)

    def step(self, states: Floats, rng: np.random.Generator) -> Floats:
        moved = np.array(states, dtype=np.float64, order="C")
        if moved.shape[1:] != (2,):
            raise InputError(f"states must be rows of (position, peak), not of shape {moved.shape}")
        moves = rng.normal(self._shift, math.sqrt(self._variance), len(moved))
        _brownian.advance(moved, moves, self._variance, self._lower, rng.bit_generator)
        return moved

    def score(self, states: Floats) -> Floats:
        return states[:, 1]

    def stopped(self, states: Floats) -> NDArray[np.bool_]:
        return states[:, 0] <= self._lower
