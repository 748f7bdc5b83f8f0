"""Random streams keyed by batch, replicate and stage: no result depends on who ran what, or when."""

import os
import zlib

import numpy as np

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
    key = (zlib.crc32(batch.encode()), replicate, step)
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=key)))
