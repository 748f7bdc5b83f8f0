"""A diffusion that is given by its drift and its noise, and simulated by Euler-Maruyama steps.

Each step adds the drift times `dt` and a normal increment. The process is this discrete chain, and no attempt is made
to correct for what happens between two steps.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from satsplit.errors import InputError
from satsplit.paths.process import finite_array
from satsplit.runs.settings import require_between
from satsplit.splitting.population import Floats

# A user's function of an array of states, which has one path's state in each row.
OnStates = Callable[[Floats], ArrayLike]


class Diffusion:
    """The diffusion ``dX = drift(X) dt + noise dW``, simulated by Euler-Maruyama steps.

    A state is a number or a vector of d numbers, and each function below takes a batch of states, of shape ``(n,)`` or
    ``(n, d)``. The hitting probability is that of the discrete chain, which misses a crossing between two steps.

    Parameters
    ----------
    drift : callable
        Maps the states to their drifts, in the same shape. It may also return one drift for all of them.
    noise : float, array_like or callable
        A number, one number for each coordinate, a ``(d, m)`` matrix that mixes m independent Brownian motions, or a
        function that returns one of these for each state.
    start : float or array_like
        The first state.
    dt : float
        The time step.
    score : callable, optional
        Maps the states to one number each. By default the score is the first coordinate.
    stopped : callable, optional
        Maps the states to whether each path has ended. Without it, a path stops only at the `horizon` of
        `hitting_probability`.

    Examples
    --------
    A particle near the bottom of one well of a double-well potential seldom crosses to the other before it falls back:

    >>> import satsplit
    >>> from satsplit.paths import Diffusion
    >>> well = Diffusion(lambda x: x - x * x * x, 0.5, start=-0.9, dt=0.05, stopped=lambda x: x <= -1)
    >>> round(satsplit.hitting_probability(well, 0.9, rng=1).log10)
    -2
    """

    def __init__(
        self,
        drift: OnStates,
        noise: ArrayLike | OnStates,
        *,
        start: ArrayLike,
        dt: float,
        score: OnStates | None = None,
        stopped: OnStates | None = None,
    ) -> None:
        require_between("dt", dt, 0, math.inf)
        for name, function in (("drift", drift), ("score", score), ("stopped", stopped)):
            if not callable(function) and (function is not None or name == "drift"):
                raise InputError(f"{name} must be a function of a batch of states, not {function!r}")
        self._start = finite_array("start", start)
        if self._start.ndim > 1 or not self._start.size:
            raise InputError(f"start must be a number or a vector, not an array of shape {self._start.shape}")
        self._noise = noise if callable(noise) else finite_array("noise", noise)
        if not callable(self._noise):
            shape, point = self._noise.shape, self._start.shape
            if shape not in ((), point) and (len(shape) != 2 or shape[:1] != point):
                raise InputError(f"noise of shape {shape} does not fit a start of shape {point}")
        self._drift = drift
        self._score = score
        self._stopped = stopped
        self._dt = float(dt)

    def start(self, n: int, rng: np.random.Generator) -> Floats:
        """Return `n` copies of the first state. `rng` is not used."""
        return np.repeat(self._start[np.newaxis], n, axis=0)

    def step(self, states: Floats, rng: np.random.Generator) -> Floats:
        """Return the `states` after one Euler-Maruyama step each, drawn with `rng`."""
        drift = np.asarray(self._drift(states))
        if drift.shape != states.shape and drift.shape not in ((), states.shape[1:]):
            raise InputError(f"drift must return the shape of the states, {states.shape}, not {drift.shape}")
        moved = self._random_increments(states, rng)
        moved += drift * self._dt
        moved += states
        return moved

    def score(self, states: Floats) -> ArrayLike:
        """Return the user's score of each of the `states`, or by default its first coordinate."""
        if self._score is not None:
            return self._score(states)
        return states if states.ndim == 1 else states[:, 0]

    def stopped(self, states: Floats) -> ArrayLike:
        """Return the user's `stopped` function of the `states`, or all False if no such function was given."""
        return np.zeros(len(states), dtype=bool) if self._stopped is None else self._stopped(states)

    def _random_increments(self, states: Floats, rng: np.random.Generator) -> Floats:
        """Return the random part of one step from each state, for whichever form the noise was given in."""
        count, deviation = len(states), math.sqrt(self._dt)
        if not callable(self._noise):
            if self._noise.ndim == 2:
                return rng.normal(0.0, deviation, (count, self._noise.shape[1])) @ self._noise.T
            return rng.normal(0.0, deviation, states.shape) * self._noise
        noise = np.asarray(self._noise(states))
        if noise.ndim == 3 and noise.shape[:2] == states.shape:
            return np.einsum("ndm,nm->nd", noise, rng.normal(0.0, deviation, (count, noise.shape[2])))
        if noise.shape not in ((), (count,), states.shape):
            raise InputError(f"noise must return a number, vector or matrix for each state, not shape {noise.shape}")
        return (rng.normal(0.0, deviation, states.shape).T * noise.T).T
