"""Brownian motion with drift, simulated so that no crossing between two steps is missed.

Euler steps overlook a path that crosses a level and returns within one step, which biases a hitting probability. Here
each step also samples the extremes of the Brownian bridge between its ends, in `_brownian.pyx`. The example comes from
Cérou et al., and `docs/papers.md` reproduces their results.
"""

import math

import numpy as np
from numpy.typing import NDArray

from satsplit.errors import InputError
from satsplit.paths import _brownian
from satsplit.paths.process import require_finite
from satsplit.runs.settings import require_between
from satsplit.splitting.population import Floats


class BrownianMotion:
    """The Brownian motion ``X(t) = start + drift * t + noise * W(t)``, which stops when it touches a lower barrier.

    A state is a row of the position and the highest point so far, and the score is that highest point. Crossings
    between steps are sampled too, so the hitting probability is that of continuous time.

    Parameters
    ----------
    drift : float
        The mean change in a unit of time.
    start : float, default 1.0
        The position at time 0.
    lower : float or None, default 0.0
        The barrier at which a path stops. With None, a path stops only at the `horizon` of `hitting_probability`.
    noise : float, default 1.0
        The standard deviation of the change in a unit of time.
    dt : float, default 0.1
        The time between two states. It affects the speed of a run, and the time that a `horizon` stands for, but it
        adds no error.

    Examples
    --------
    With a drift of -1, the motion goes from 1 to 4 before it touches 0 with probability ``(e**2 - 1) / (e**8 - 1)``:

    >>> import math
    >>> import satsplit
    >>> from satsplit.paths import BrownianMotion
    >>> result = satsplit.hitting_probability(BrownianMotion(-1), 4, rng=1)
    >>> round(result.value * math.expm1(8) / math.expm1(2))
    1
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
        self._shift = drift * dt
        self._variance = noise * noise * dt
        require_finite("drift x dt", self._shift)
        require_between("noise^2 x dt", self._variance, 0, math.inf)

    def start(self, n: int, rng: np.random.Generator) -> Floats:
        """Return `n` states whose position and highest point both equal the starting position. `rng` is not used."""
        return np.full((n, 2), self._start)

    def step(self, states: Floats, rng: np.random.Generator) -> Floats:
        """Return the `states` a time `dt` later, drawn with `rng`. A path that touches the barrier stays there."""
        moved = np.array(states, dtype=np.float64, order="C")
        if moved.shape[1:] != (2,):
            raise InputError(f"states must be rows of (position, peak), not of shape {moved.shape}")
        moves = rng.normal(self._shift, math.sqrt(self._variance), len(moved))
        _brownian.advance(moved, moves, self._variance, self._lower, rng.bit_generator)
        return moved

    def score(self, states: Floats) -> Floats:
        """Return the highest point so far in each of the `states`."""
        return states[:, 1]

    def stopped(self, states: Floats) -> NDArray[np.bool_]:
        """Return whether each of the `states` has touched the barrier."""
        return states[:, 0] <= self._lower
