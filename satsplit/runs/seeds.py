"""The seed of a run, and the random streams that derive from it.

Each stage of each replicate has a stream of its own, keyed by the seed, the batch's name, the replicate's number and
the stage's. So no result depends on which worker ran a stage, or when, and a checkpoint need not save any generator.
"""

from __future__ import annotations

import os
from typing import cast

import numpy as np

from satsplit.runs.settings import Seed, is_numpy_seed

# Bits of a seed that is drawn from a user's generator. A JSON reader that holds numbers as doubles keeps that many.
SEED_BITS = 53
# Bytes of a fresh seed, which is printed and should be short enough to type.
FRESH_SEED_BYTES = 4


def root_seed(rng: Seed) -> int:
    """Turn the user's `rng` into an integer seed, which repeats the run if it is passed as `rng`."""
    if rng is None:
        return int.from_bytes(os.urandom(FRESH_SEED_BYTES))
    if is_numpy_seed(rng):
        return int(np.random.default_rng(rng).integers(1 << SEED_BITS))
    return int(cast(int, rng))


def stream(seed: int, batch: str, replicate: int = 0, step: int = 0) -> np.random.Generator:
    """Return a new generator that depends only on the arguments. `batch` is any name that is unique in the run."""
    # This import is deferred because `numpy.random` takes longer to import than an easy count takes.
    from satsplit.runs.streams import keyed

    return keyed(f"{seed} {batch} {replicate} {step}")
