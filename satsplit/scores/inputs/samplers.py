"""The spaces for inputs that involve a sampler of the user's own.

Splitting can use a function `sample(n, rng)` as it is. But the probe and importance sampling have to change the inputs'
distribution, and the function does not reveal that distribution. So the function is called with a special `rng`, which
computes each random draw from a given standard normal by an inverse transform (see `satsplit/draws/`). The sampler is
then a deterministic function of these *latent normals*, and the probe works on them as it does in any standard normal
space.
"""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from satsplit.draws.layout import Layout, find_layout
from satsplit.errors import InputError
from satsplit.scores.inputs.columns import Names, standard_normals
from satsplit.scores.inputs.normal_space import NormalSpace
from satsplit.scores.inputs.space import Fingerprints, Space
from satsplit.scores.moves.markov import Sampler, States
from satsplit.splitting.population import Floats

# The largest number of latent normals for one state, which bounds the dimension in which the probe works. If a sampler
# makes more random draws for a state, the later draws come from an ordinary generator, and the probe cannot steer them.
MOST_LATENT_NORMALS = 20_000


@dataclass(frozen=True, eq=False)
class LatentNormalSpace(NormalSpace):
    """A space of standard normals, from which a function computes a sampler's states, subsets or permutations."""

    # The function from an array of normals to the array of inputs that the score gets.
    decode: Callable[[Floats], States] = np.asarray

    @property
    def may_repeat(self) -> bool:
        # The normals never repeat, but the inputs that are decoded from them may be discrete, and so may repeat.
        return True

    def to_user(self, states: Floats) -> States:
        return self.decode(states)


@dataclass(frozen=True, eq=False)
class OwnSampler(Space):
    """A space whose states are whatever the user's function `sample(n, rng)` returns."""

    sampler: Sampler
    runs_user_code = True

    def draw(self, count: int, rng: np.random.Generator) -> States:
        # The states are copied, because the sampler may overwrite the same array in its next call.
        return checked_states(self.sampler(count, rng), count, "the sampler").copy()

    def probed(self) -> LatentNormalSpace:
        """Find out how the sampler uses its generator, and return the space of the latent normals for its draws."""
        layout = find_layout(self.draw_rows, repeatable=True)
        columns = standard_normals(min(layout.width, MOST_LATENT_NORMALS))
        return LatentNormalSpace(columns, decode=_SamplerDecoder(self, layout))

    def draw_rows(self, rows: np.ndarray, rng: np.random.Generator) -> States:
        """Draw `len(rows)` states. This is `draw` with the signature that `satsplit/draws/layout.py` expects."""
        return self.draw(len(rows), rng)


@dataclass(frozen=True, eq=False)
class _SamplerDecoder:
    """The user's sampler as a function of latent normals, with one row of normals for each state."""

    space: OwnSampler
    layout: Layout

    def __call__(self, normals: Floats) -> States:
        states, unmatched = self.layout.run(self.space.draw_rows, normals, _seeded_by)
        if unmatched:
            # The sampler asked its generator for an array whose entries could not be matched to the individual states,
            # so those entries did not come from the right latent normals. Run the sampler again for one state at a
            # time, since every random number then belongs to that one state.
            return _SamplerDecoder(self.space, replace(self.layout, by_rows=True))(normals)
        return states


def _seeded_by(normals: Floats) -> np.random.BitGenerator:
    """Return the generator for those of the sampler's draws that are not made from the latent normals.

    Its seed is a hash of the first row of normals, so that decoding the same normals again gives the same states.
    """
    return np.random.PCG64(int.from_bytes(hashlib.blake2b(normals[:1].tobytes(), digest_size=8).digest()))


@dataclass(frozen=True, eq=False)
class InUserUnits(Space):
    """A space of distributions whose states are the inputs' values, and not standard normals.

    It is used when the user gives an exact conditional sampler, since that returns states in the user's units.
    """

    normal_space: NormalSpace

    @property
    def names(self) -> Names | None:
        return self.normal_space.names

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        return self.normal_space.to_user(self.normal_space.draw(count, rng))

    def probed(self) -> Space:
        return self.normal_space

    def fingerprints(self) -> Fingerprints:
        return self.normal_space.fingerprints()


def checked_states(states: ArrayLike, count: int, source: str) -> States:
    """Return what a user's function drew as an array, or raise `InputError` if that does not hold `count` states.

    `source` names the function in the error message.
    """
    array = np.asarray(states)
    if array.shape[:1] != (count,):
        raise InputError(f"{source} returned shape {array.shape} for {count} states: its first axis must be {count}")
    return array
