"""Random streams keyed by batch, replicate and stage: no result depends on who ran what, or when."""

import hashlib
import os
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISpawnableSeedSequence

from satsplit.runs.settings import Seed

# Seeds that we make stay exact in every JSON reader.
SEED_BITS = 53


def root_seed(rng: Seed) -> int:
    """The integer that repeats the run when passed as `rng`."""
    if rng is None:
        return int.from_bytes(os.urandom(4))
    if isinstance(rng, np.random.Generator | np.random.SeedSequence):
        return int(np.random.default_rng(rng).integers(1 << SEED_BITS))
    return int(rng)


def stream(seed: int, batch: str, replicate: int = 0, step: int = 0) -> np.random.Generator:
    key: Any = _Key(f"{seed} {batch} {replicate} {step}".encode())
    return np.random.Generator(np.random.SFC64(key))


class _Key(ISpawnableSeedSequence):
    """Seeds by one hash. NumPy's `SeedSequence` takes as long as a small stage does."""

    def __init__(self, text: bytes) -> None:
        self._text = text
        self._children = 0

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        kind = np.dtype(dtype)
        digest = hashlib.shake_128(self._text).digest(n_words * kind.itemsize)
        return np.frombuffer(digest, kind.newbyteorder("<")).astype(kind)

    def spawn(self, n_children: int) -> list[Any]:
        self._children += n_children
        return [_Key(b"%s/%d" % (self._text, child)) for child in range(self._children - n_children, self._children)]
