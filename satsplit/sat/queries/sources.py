"""How the estimated leaves of a plan supply models: pooled for samples, and by replicate for marginals."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.runs.pooling import weighted_survivors
from satsplit.runs.run import Run
from satsplit.sat.plan.restricted import Restricted
from satsplit.sat.plan.tree import Estimated
from satsplit.sat.queries import policy
from satsplit.splitting.intervals import MIN_REPLICATES, log_mean
from satsplit.splitting.population import Floats, Indices, Population
from satsplit.splitting.record import Replicate

# The logarithm of a count is lowered by this, so that its part gets no samples while another has any weight.
UNREACHED = 500


class Pooled:
    """One round, of about `size` models. Survivors weigh as their replicate's estimate, which removes its bias."""

    def __init__(self, run: Run, size: int) -> None:
        self._run, self._replicates = run, max(MIN_REPLICATES, size // policy.KEPT_SURVIVORS)
        self._counted: dict[Estimated, float] = {}
        self._numbers = itertools.count(1)

    def log_counts(self, leaf: Estimated) -> Floats:
        """The pilots' estimates are too rough to share the samples by."""
        if leaf not in self._counted:
            batch = self._run.batch(f"{leaf.method.job.name} count", leaf.experiment, self._replicates)
            log_count = leaf.experiment.log_scale + float(
                log_mean([replicate.log_estimates.non_strict for replicate in batch])
            )
            # A region that no replicate reached may be empty, and to wait for its survivors would never end.
            log_otherwise = leaf.log_count - (UNREACHED if isinstance(leaf, Restricted) else 0)
            self._counted[leaf] = log_count if log_count > -math.inf else log_otherwise
        return np.array([self._counted[leaf]])

    def draw(self, leaf: Estimated, sizes: Indices, rng: np.random.Generator) -> NDArray[np.bool_]:
        experiment, size = replace(leaf.tuned.experiment, keep=policy.KEPT_SURVIVORS), int(sizes.sum())
        reached, held = [], 0
        for replicate in self._run.batch(f"{leaf.method.job.name} samples {next(self._numbers)}", experiment, None):
            if replicate.survivors is not None:
                reached.append(replicate)
                held += len(replicate.survivors)
            if len(reached) >= MIN_REPLICATES and held >= policy.POOL_FACTOR * size:
                break
        return leaf.assignments(_states(weighted_survivors(reached), size, rng), rng)


class ByReplicate:
    """Each round is one replicate of every leaf."""

    def __init__(self, replicates: Mapping[Estimated, Sequence[Replicate]]) -> None:
        self._replicates = replicates

    def log_counts(self, leaf: Estimated) -> Floats:
        return leaf.tuned.experiment.log_scale + np.array([r.log_estimates.non_strict for r in self._replicates[leaf]])

    def draw(self, leaf: Estimated, sizes: Indices, rng: np.random.Generator) -> NDArray[np.bool_]:
        rounds = zip(self._replicates[leaf], sizes.tolist(), strict=True)
        states = [_states(replicate.survivors, size, rng) for replicate, size in rounds if size]
        return leaf.assignments(np.concatenate(states), rng)


def _states(pool: Population | None, size: int, rng: np.random.Generator) -> NDArray[Any]:
    assert pool is not None
    return pool.states[rng.permutation(pool.systematic(size, rng))]
