"""Random streams keyed by batch, replicate and stage: no result depends on who ran what, or when."""

from __future__ import annotations

import os
from typing import cast

import numpy as np

from satsplit.runs.settings import Seed, is_numpy_seed

# Seeds that we make stay exact in every JSON reader.
SEED_BITS = 53


def root_seed(rng: Seed) -> int:
    """The integer that repeats the run when passed as `rng`."""
    if rng is None:
        return int.from_bytes(os.urandom(4))
    if is_numpy_seed(rng):
        return int(np.random.default_rng(rng).integers(1 << SEED_BITS))
    return int(cast(int, rng))


def stream(seed: int, batch: str, replicate: int = 0, step: int = 0) -> np.random.Generator:
    from satsplit.runs.streams import keyed  # `numpy.random` takes longer to import than an easy count takes

    return keyed(f"{seed} {batch} {replicate} {step}")
