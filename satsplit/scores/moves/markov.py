"""Markov moves. A move knows the inputs' law only; the model refuses the proposals that fall below the level."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from satsplit.errors import InputError
from satsplit.runs.settings import require_between
from satsplit.scores.moves import _normal

States = NDArray[Any]
Sampler = Callable[[int, np.random.Generator], ArrayLike]

TARGET_ACCEPTANCE = 0.44


class Move(ABC):
    """Subclass this for a move with a step size, which is then tuned level by level."""

    step_size: float | None = None  # the first one to try; None for a move that has none
    largest_step: float = math.inf
    may_refuse: bool = True  # whether a state handed back unchanged counts as a refusal

    @abstractmethod
    def propose(self, states: States, step_size: Any, rng: np.random.Generator) -> States:
        """One proposal for each state, by a kernel that is reversible for the inputs' law. It may change `states`."""


class CrankNicolson(Move):
    """v = sqrt(1 - s^2) u + s z, which keeps the standard normal law in any dimension."""

    step_size = 0.7
    largest_step = 1.0

    def propose(self, states: States, step_size: float, rng: np.random.Generator) -> States:
        flat = np.ascontiguousarray(states, dtype=float).ravel()
        return _normal.crank_nicolson(flat, step_size, rng).reshape(states.shape)


@dataclass
class RandomWalk(Move):
    """Random-walk Metropolis for a vectorised log-density, known up to a constant.

    `scale` multiplies the steps, coordinate by coordinate.
    """

    log_density: Callable[[States], ArrayLike]
    scale: ArrayLike = 1.0
    step_size: float = 1.0

    def __post_init__(self) -> None:
        require_between("step_size", self.step_size, 0, math.inf)

    def propose(self, states: States, step_size: float, rng: np.random.Generator) -> States:
        count = len(states)
        proposals = states + step_size * np.asarray(self.scale) * rng.standard_normal(states.shape)
        logs = self._density(np.concatenate((states, proposals)))
        refused = (logs[count:] < logs[:count] - rng.standard_exponential(count)).nonzero()[0]
        proposals[refused] = states.take(refused, axis=0)
        return proposals

    def _density(self, states: States) -> NDArray[np.float64]:
        values = np.asarray(self.log_density(states), dtype=float)
        if values.size != len(states):
            raise InputError(f"log_density returned shape {values.shape} for {len(states)} states: expected one each")
        if np.isnan(values).any():
            raise InputError(f"log_density is NaN at {states[np.isnan(values).argmax()]}; use -inf outside the support")
        return values.reshape(-1)


@dataclass
class Gibbs(Move):
    """Redraws random coordinates from their own law, which suits discrete ones. They must be independent.

    The step size is the share of coordinates redrawn at once. `sample` defaults to the inputs' own sampler.
    """

    sample: Sampler | None = None
    step_size = 0.25
    largest_step = 1.0
    may_refuse = False

    def propose(self, states: States, step_size: float, rng: np.random.Generator) -> States:
        count, width = len(states), states[0].size
        proposals = states.flatten()
        chosen = rng.integers(width, size=(math.ceil(step_size * width), count)) + width * np.arange(count)
        if self.sample is None:
            proposals[chosen] = rng.standard_normal(chosen.shape)
        else:
            proposals[chosen] = np.ravel(self.sample(count, rng))[chosen]
        return proposals.reshape(states.shape)


@dataclass
class FunctionMove(Move):
    """A user's `move(states, rng)`, which may change its argument."""

    function: Callable[[States, np.random.Generator], ArrayLike]

    def propose(self, states: States, step_size: None, rng: np.random.Generator) -> States:
        return np.asarray(self.function(states, rng))


def normals(shape: tuple[int, ...], rng: np.random.Generator) -> NDArray[np.float64]:
    return _normal.crank_nicolson(np.zeros(math.prod(shape)), 1.0, rng).reshape(shape)


def steer(step_size: float | None, acceptance: float, largest: float) -> float | None:
    """The step size to try after one that gave this acceptance rate."""
    if step_size is None or math.isnan(acceptance):
        return step_size
    # The odds of acceptance fall about as 1 / step size.
    odds = (acceptance + 0.01) / (1.01 - acceptance) * (1 - TARGET_ACCEPTANCE) / TARGET_ACCEPTANCE
    return min(max(step_size * min(odds**0.8, 4), 1e-300), largest)
