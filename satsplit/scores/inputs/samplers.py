"""Inputs that a function draws, which the probe reaches through the standard normals behind its draws."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from satsplit.draws.layout import Layout, find_layout
from satsplit.errors import InputError
from satsplit.scores.inputs.columns import Names, standard_normals
from satsplit.scores.inputs.normal_space import NormalSpace
from satsplit.scores.inputs.space import Marks, Space
from satsplit.scores.moves.markov import Sampler, States
from satsplit.splitting.population import Floats

MOST_DRIVEN = 20_000  # of a sampler's draws for one state. Any further ones are left as they are


@dataclass(frozen=True, eq=False)
class DrivenSpace(NormalSpace):
    """Standard normals, from which `decode` makes the states of another space."""

    decode: Callable[[Floats], States] = np.asarray

    @property
    def repeats(self) -> bool:
        return True

    def to_user(self, states: Floats) -> States:
        return self.decode(states)


@dataclass(frozen=True, eq=False)
class OwnSampler(Space):
    """The user's `sample(n, rng)`."""

    sampler: Sampler
    is_code = True

    def draw(self, count: int, rng: np.random.Generator) -> States:
        return checked_states(self.sampler(count, rng), count, "the sampler").copy()  # it may reuse one array

    def probed(self) -> DrivenSpace:
        layout = find_layout(self._draw_rows, repeatable=True)
        return DrivenSpace(standard_normals(min(layout.width, MOST_DRIVEN)), decode=_Driven(self, layout))

    def _draw_rows(self, rows: np.ndarray, rng: np.random.Generator) -> States:
        return self.draw(len(rows), rng)


@dataclass(frozen=True, eq=False)
class _Driven:
    space: OwnSampler
    layout: Layout

    def __call__(self, normals: Floats) -> States:
        states, unmatched = self.layout.run(self.space._draw_rows, normals, _noise)
        return _Driven(self.space, replace(self.layout, by_rows=True))(normals) if unmatched else states


def _noise(normals: Floats) -> np.random.BitGenerator:
    """Draws that the normals do not make are seeded by them, so that a state is the same whenever it is decoded."""
    return np.random.PCG64(int.from_bytes(hashlib.blake2b(normals[:1].tobytes(), digest_size=8).digest()))


@dataclass(frozen=True, eq=False)
class InUserUnits(Space):
    """Distributions whose states are their values, since an exact conditional sampler returns those."""

    base: NormalSpace

    @property
    def names(self) -> Names | None:
        return self.base.names

    @property
    def corrected(self) -> str:
        return self.base.corrected

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        return self.base.to_user(self.base.draw(count, rng))

    def probed(self) -> Space:
        return self.base

    def marks(self) -> Marks:
        return self.base.marks()


def checked_states(states: ArrayLike, count: int, source: str) -> States:
    array = np.asarray(states)
    if array.shape[:1] != (count,):
        raise InputError(f"{source} returned shape {array.shape} for {count} states: its first axis must be {count}")
    return array
