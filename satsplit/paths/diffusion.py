"""A diffusion from its drift and its noise, by Euler-Maruyama steps."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from satsplit.errors import InputError
from satsplit.paths.process import finite_array
from satsplit.runs.settings import require_between
from satsplit.splitting.population import Floats

OnStates = Callable[[Floats], ArrayLike]


class Diffusion:
    """dX = drift(X) dt + noise dW, from the point `start`: a number, or a vector of d numbers.

    Each function takes a batch of states, of shape (n,) or (n, d). `noise` is a number, one number for each
    coordinate, a (d, m) matrix that mixes m Brownian motions, or a function that returns one of these for each
    state. Without `stopped` a path ends only at the horizon. The score defaults to the first coordinate.

    The answer is that of the discrete chain, which does not see a crossing between two steps.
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
        self._drift, self._score, self._stopped, self._dt = drift, score, stopped, float(dt)

    def start(self, n: int, rng: np.random.Generator) -> Floats:
        return np.repeat(self._start[np.newaxis], n, axis=0)

    def step(self, states: Floats, rng: np.random.Generator) -> Floats:
        drift = np.asarray(self._drift(states))
        if drift.shape != states.shape and drift.shape not in ((), states.shape[1:]):
            raise InputError(f"drift must return the shape of the states, {states.shape}, not {drift.shape}")
        moved = self._kicks(states, rng)
        moved += drift * self._dt
        moved += states
        return moved

    def score(self, states: Floats) -> ArrayLike:
        if self._score is not None:
            return self._score(states)
        return states if states.ndim == 1 else states[:, 0]

    def stopped(self, states: Floats) -> ArrayLike:
        return np.zeros(len(states), dtype=bool) if self._stopped is None else self._stopped(states)

    def _kicks(self, states: Floats, rng: np.random.Generator) -> Floats:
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
