"""The two ways in which a plan's estimated leaves provide models to `models.py`.

The survivors of a replicate are models, but with few particles they are a biased sample. If each survivor is weighted
by its replicate's estimate of the count, the bias vanishes as the number of replicates grows. `sample` needs models of
equal weight, so `PooledSource` pools many replicates and resamples by those weights. `marginals` needs the variance
between replicates for its intervals, so `ReplicateSource` keeps the replicates apart.

Both implement `models.SampleSource`, which draws models in *groups*, each with its own estimates of the leaves' counts.
"""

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

# The amount that is subtracted from the logarithm of a `Restricted` leaf's count if no replicate found a model in its
# region. (Such a leaf counts only the models in a given set, its region: see `plan/restricted.py`.) The leaf then gets
# no samples while any other term of its sum has weight. The logarithm stays finite, so that the terms' shares of the
# sum are always defined.
UNREACHED_PENALTY = 500


class PooledSource:
    """A `SampleSource` with a single group, which runs replicates as it needs them and pools their survivors.

    `size` is about how many models will be drawn in all. The larger it is, the more replicates are run to estimate each
    leaf's count.
    """

    def __init__(self, run: Run, size: int) -> None:
        self._run = run
        self._replicates = max(MIN_REPLICATES, size // policy.KEPT_SURVIVORS)
        self._log_counts: dict[Estimated, float] = {}
        self._batch_numbers = itertools.count(1)

    def log_counts(self, leaf: Estimated) -> Floats:
        """Return the logarithm of the leaf's count, from new replicates, since its pilots' estimate is too rough."""
        if leaf not in self._log_counts:
            batch = self._run.batch(f"{leaf.method.job.name} count", leaf.experiment, self._replicates)
            logs = [replicate.log_estimates.non_strict for replicate in batch]
            log_count = leaf.experiment.log_scale + float(log_mean(logs))
            if log_count == -math.inf:
                # No replicate found a model, so fall back on the pilots' estimate. For a leaf that is restricted to a
                # region, make that estimate tiny: the region may be empty, and `draw` would never return if asked for a
                # model in it.
                log_count = leaf.log_count - (UNREACHED_PENALTY if isinstance(leaf, Restricted) else 0)
            self._log_counts[leaf] = log_count
        return np.array([self._log_counts[leaf]])

    def draw(self, leaf: Estimated, sizes: Indices, rng: np.random.Generator) -> NDArray[np.bool_]:
        """Run new replicates until they have enough survivors, and return models resampled from those, as rows.

        Replicates are run until at least `MIN_REPLICATES` of them have survivors, and there are at least
        `policy.POOL_FACTOR` survivors for each model wanted.
        """
        size = int(sizes.sum())
        experiment = replace(leaf.tuned.experiment, keep=policy.KEPT_SURVIVORS)
        name = f"{leaf.method.job.name} samples {next(self._batch_numbers)}"
        reached = []
        survivors = 0
        for replicate in self._run.batch(name, experiment, None):
            if replicate.survivors is not None:
                reached.append(replicate)
                survivors += len(replicate.survivors)
            if len(reached) >= MIN_REPLICATES and survivors >= policy.POOL_FACTOR * size:
                break
        return leaf.assignments(_resampled(weighted_survivors(reached), size, rng), rng)


class ReplicateSource:
    """A `SampleSource` over finished replicates, in which group i is served by replicate i of every leaf."""

    def __init__(self, replicates: Mapping[Estimated, Sequence[Replicate]]) -> None:
        self._replicates = replicates

    def log_counts(self, leaf: Estimated) -> Floats:
        """Return the logarithm of each replicate's estimate of the leaf's count."""
        return leaf.tuned.experiment.log_scale + np.array([r.log_estimates.non_strict for r in self._replicates[leaf]])

    def draw(self, leaf: Estimated, sizes: Indices, rng: np.random.Generator) -> NDArray[np.bool_]:
        """Return, as rows, `sizes[i]` models resampled from the survivors of the leaf's replicate i, for each i."""
        groups = zip(self._replicates[leaf], sizes.tolist(), strict=True)
        states = [_resampled(replicate.survivors, size, rng) for replicate, size in groups if size]
        return leaf.assignments(np.concatenate(states), rng)


def _resampled(pool: Population | None, size: int, rng: np.random.Generator) -> NDArray[Any]:
    """Return `size` states from a population by systematic resampling, in random order."""
    assert pool is not None
    return pool.states[rng.permutation(pool.systematic(size, rng))]
