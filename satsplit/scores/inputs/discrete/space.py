"""Spaces with discrete inputs, and their Markov move."""

import hashlib
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from satsplit.errors import InputError, require
from satsplit.scores.inputs.columns import MAX_INPUTS
from satsplit.scores.inputs.discrete.law import Codes, FaultTable, ProductLaw
from satsplit.scores.inputs.space import Marks, Space
from satsplit.scores.moves.markov import CrankNicolson, Move, States
from satsplit.splitting.population import Floats, Indices

SWAPPED = 1 / 3  # the share of the proposals that move a fault to another input


@dataclass(frozen=True, eq=False)
class Split:
    """States as the codes of their discrete inputs, and the standard normals behind the others."""

    table: FaultTable
    codes: Codes
    normals: Floats

    def __len__(self) -> int:
        return len(self.codes)

    @cached_property
    def faults(self) -> tuple[Indices, Indices]:
        """The row and the number of every fault."""
        return self.table.faults_of(self.codes)

    @cached_property
    def counts(self) -> Indices:
        """The number of faults in each state."""
        return np.bincount(self.faults[0], minlength=len(self))

    def total(self, values: Floats) -> Floats:
        """Sum a value of each fault over the faults of each state."""
        return np.bincount(self.faults[0], values[self.faults[1]], len(self)).astype(float)

    def take(self, rows: NDArray[Any] | slice) -> "Split":
        return Split(self.table, self.codes[rows], self.normals[rows])


class DiscreteSpace(Space):
    """Independent discrete inputs with the given `law`, beside so many `continuous` standard normal coordinates."""

    law: ProductLaw
    continuous = 0

    @abstractmethod
    def split(self, states: States) -> Split: ...

    @abstractmethod
    def joined(self, codes: Codes, normals: Floats) -> States: ...

    @abstractmethod
    def by_column(self, discrete: Floats, continuous: Floats) -> Floats:
        """Arrange a number for each discrete input and each continuous coordinate by the score's columns."""

    @abstractmethod
    def quantiles(self, column: int, normals: ArrayLike) -> Floats:
        """Return the column's own values at these standard normal values."""

    @property
    def usual(self) -> States:
        """The likeliest state, in a batch of one."""
        return self.joined(self.law.table.blank(1), np.zeros((1, self.continuous)))

    def move(self) -> Move:
        return FaultMove(self, self.law)

    def probed(self) -> Space:
        return self


class Faults(DiscreteSpace):
    """Independent faults, each of which occurs or does not.

    Parameters
    ----------
    p : array_like
        The probability of each of the d faults. The score gets an `(n, d)` Boolean array, true where a fault occurs.

    Examples
    --------
    Six or more of a hundred units fail:

    >>> import satsplit
    >>> result = satsplit.probability(lambda down: down.sum(axis=1), 6, Faults([1e-3] * 100), rng=1)
    >>> f"{result.value:.0e}"
    '1e-09'
    """

    def __init__(self, p: ArrayLike) -> None:
        try:
            chances = np.array(p, float)
        except (TypeError, ValueError) as error:
            raise InputError(f"Faults takes a list of probabilities, not {p!r}") from error
        if chances.ndim != 1 or not 0 < len(chances) <= MAX_INPUTS:
            raise InputError(
                f"Faults takes a list of 1 to {MAX_INPUTS:,} probabilities, one for each fault, "
                f"not an array of shape {chances.shape}"
            )
        if len(wrong := np.flatnonzero(~((chances >= 0) & (chances <= 1)))):
            raise InputError(f"the probability of fault {wrong[0]} must be from 0 to 1, not {chances[wrong[0]]}")
        self.p, self._usual = chances, chances > 0.5
        rarer = np.minimum(chances, 1 - chances)
        if not (uncertain := rarer > 0).any():
            raise InputError("every probability is 0 or 1: at least one fault must be uncertain")
        self.law = ProductLaw(
            FaultTable(uncertain.astype(np.int64)), np.log(rarer[uncertain]) - np.log1p(-rarer[uncertain])
        )

    def __repr__(self) -> str:
        return f"Faults({np.array2string(self.p, threshold=8, separator=', ')})"

    def draw(self, count: int, rng: np.random.Generator) -> NDArray[np.bool_]:
        return self.joined(self.law.draw(count, rng), np.empty((count, 0)))

    def split(self, states: NDArray[np.bool_]) -> Split:
        return Split(self.law.table, (states ^ self._usual).view(np.uint8), np.empty((len(states), 0)))

    def joined(self, codes: Codes, normals: Floats) -> NDArray[np.bool_]:
        return codes.view(bool) ^ self._usual

    def widened(self, states: NDArray[np.bool_]) -> NDArray[np.bool_]:
        balanced = ProductLaw(self.law.table, np.full(len(self.law.log_odds), -1.0))
        return self.joined(balanced.draw(len(states), np.random.default_rng(0)), np.empty((len(states), 0)))

    def by_column(self, discrete: Floats, continuous: Floats) -> Floats:
        return discrete

    def quantiles(self, column: int, normals: ArrayLike) -> Floats:
        from satsplit.draws._inverses import upper_tail

        return (upper_tail(normals) < self.p[column]).astype(float)

    def marks(self) -> Marks:
        return {"the probability of a fault": hashlib.sha256(self.p.tobytes()).hexdigest()[:32]}

    def check(self, states: States) -> None:
        possible = states.dtype == bool and not (states ^ self._usual)[:, self.law.table.sizes == 0].any()
        require(possible, "states are not possible faults")


@dataclass
class FaultMove(Move):
    """Redraws a share of the discrete inputs from `law`, or else moves one fault to another input.

    Redrawing alone would seldom change which inputs are faulty, where faults are rare and the level needs all of them.
    Continuous coordinates take a Crank-Nicolson step at the same time. The step size serves both.
    """

    space: DiscreteSpace
    law: ProductLaw
    step_size = 0.3
    largest_step = 1.0
    may_refuse = False

    def propose(self, states: States, step_size: float, rng: np.random.Generator) -> States:
        split = self.space.split(states)
        codes, choices = split.codes.copy(), rng.random(len(states))
        # In half of the mixed proposals only the normals move, so that refused faults cannot hold them back.
        choices *= 2 if self.space.continuous else 1
        self._swap(split, codes, np.flatnonzero((choices < SWAPPED) & (split.counts > 0)), rng)
        rows = np.flatnonzero((choices >= SWAPPED) & (choices < 1))
        fresh, width = self.law.draw(len(rows), rng), codes.shape[1]
        places = np.flatnonzero(fresh != codes[rows])
        places = places[rng.random(len(places)) < max(step_size, 1 / width)]
        codes[rows[places // width], places % width] = fresh.ravel()[places]
        normals = CrankNicolson().propose(split.normals, step_size, rng) if self.space.continuous else split.normals
        return self.space.joined(codes, normals)

    def _swap(self, split: Split, codes: Codes, rows: Indices, rng: np.random.Generator) -> None:
        """Replace a random fault by one that is drawn by its odds. Metropolis always accepts that, if there is room."""
        table, ends = self.law.table, np.cumsum(split.counts)
        old = table.inputs[split.faults[1][ends[rows] - 1 - rng.integers(split.counts[rows])]]
        sums = self.law.input_odds.cumsum()
        new = sums.searchsorted(rng.random(len(rows)) * sums[-1], "right")
        free = (codes[rows, new] == 0) | (new == old)
        codes[rows[free], old[free]] = 0
        table.switch_on(codes, rows[free], self.law.fault_of(new[free], rng))
