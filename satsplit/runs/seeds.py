"""The seed of a run, and the random generators that derive from it.

Each stage of each replicate has a generator of its own, seeded from the run's seed, the batch's name, the replicate's
number and the stage's number. So no result depends on which worker ran a stage, or when, and a checkpoint need not save
the state of any generator.
"""

from __future__ import annotations

import os
from typing import cast

import numpy as np

from satsplit.runs.settings import Seed, is_numpy_seed

# The length in bits of a seed that is drawn from a user's generator. A seed of this length survives a JSON reader that
# holds numbers as doubles.
SEED_BITS = 53
# The length in bytes of the seed that is drawn when the user gives none. This seed is printed, and should be short
# enough to type.
FRESH_SEED_BYTES = 4


def root_seed(rng: Seed) -> int:
    """Turn the user's `rng` into an integer seed, which repeats the run if it is passed as `rng`."""
    if rng is None:
        return int.from_bytes(os.urandom(FRESH_SEED_BYTES))
    if is_numpy_seed(rng):
        return int(np.random.default_rng(rng).integers(1 << SEED_BITS))
    return int(cast(int, rng))


def stream(seed: int, batch: str, replicate: int = 0, step: int = 0) -> np.random.Generator:
    """Return a new generator that depends only on the arguments.

    `batch` is the name of a batch, or of any other piece of random work, and must be unique in the run. `replicate` is
    a replicate's number in that batch, and `step` is the number of stages that the replicate has already crossed.
    """
    # This import is deferred because `numpy.random` takes longer to import than an easy count takes.
    from satsplit.runs.streams import keyed

    return keyed(f"{seed} {batch} {replicate} {step}")
