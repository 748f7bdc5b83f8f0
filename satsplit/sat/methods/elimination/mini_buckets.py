"""Bounds a count by weighted mini-buckets, and estimates it by their importance sampler.

`factors/mini_buckets.hpp` explains both. No importance weight exceeds the bound, so the interval is proved. The price
is that the number of draws grows with the *gap*, the ratio of the bound to the count, however alike the draws are.
Larger mini-buckets narrow the gap, so they are enlarged for as long as that costs less than the draws that it may save.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.errors import require
from satsplit.runs.seeds import stream
from satsplit.sat.factors import _factors
from satsplit.sat.formula import Formula
from satsplit.sat.methods.bounded import BoundedModel, BoundedTuner
from satsplit.sat.methods.elimination import policy
from satsplit.sat.methods.estimating import EstimatingMethod
from satsplit.sat.methods.protocol import Job
from satsplit.sat.structure.factoring import COST_PER_TICK, Factoring
from satsplit.splitting.context import Context
from satsplit.splitting.population import Population
from satsplit.splitting.record import Level
from satsplit.splitting.stage import Stage

# The number of draws that the kernel makes together. It spreads the cost of visiting each table over many draws, while
# their values still fit in the cache.
DRAWS_AT_ONCE = 512


class MiniBucketModel(BoundedModel):
    """The importance sampler for mini-buckets of at most `size` entries. A state is the key that seeds its draw."""

    most_particles = 1 << 20

    def __init__(self, formula: Formula, factoring: Factoring, size: int, for_marginals: bool) -> None:
        self._recipe = formula, size, for_marginals
        self.kernel = _factors.MiniBuckets(factoring.factors, factoring.greedy_order, size)
        self.log_upper_bound = self.kernel.log_bound

    def __reduce__(self) -> tuple[Any, ...]:
        """Send a worker only what it needs to compute the tables again, since they may be large."""
        return _rebuilt, self._recipe

    def cost(self, level: Level) -> float:
        return level.work * COST_PER_TICK

    def check_particles(self, population: Population) -> None:
        states = population.states
        require(states.dtype == np.uint64 and states.ndim == 1, "particles have the wrong shape or type")

    def sample(self, count: int, stage: Stage, context: Context) -> Population:
        keys = context.rng.integers(1 << 64, size=count, dtype=np.uint64)
        values = []
        for batch in _batches(keys):
            context.check()
            found, ticks = self.kernel.values(batch, context.check)
            context.spend(ticks)
            values.append(found)
        return Population(keys, np.concatenate(values))


def _rebuilt(formula: Formula, size: int, for_marginals: bool) -> MiniBucketModel:
    factoring = Factoring(formula, lambda: None, weighted=True, for_marginals=for_marginals)
    return MiniBucketModel(formula, factoring, size, for_marginals)


class MiniBuckets(EstimatingMethod):
    """The estimator for a factor graph that has an order, but is too wide to eliminate.

    It spends up to about `budget` work units on mini-buckets. It has an estimator only if the replicates are expected
    to cost less than `cost_limit`.
    """

    name = "mini-buckets"
    # No audit is needed, since the draws are independent and bounded, which gives a proved confidence interval.
    needs_audit = False

    def __init__(self, job: Job, factoring: Factoring, budget: float, cost_limit: float) -> None:
        super().__init__(job)
        self._factoring = factoring
        self._budget = budget
        self._cost_limit = cost_limit
        # The logarithm of the least upper bound that has been proved.
        self.log_upper_bound = math.inf

    def start(self) -> BoundedTuner | None:
        """Enlarge the mini-buckets while that may pay, and return a tuner for the best, or None if it is too slow."""
        factoring, sizes = self._factoring, policy.MINI_BUCKET_SIZES
        started, best, least_cost = factoring.spent, None, self._cost_limit
        for index, size in enumerate(sizes):
            before = factoring.spent
            model = MiniBucketModel(self.formula, factoring, size, self.job.marginals)
            self.log_upper_bound = min(self.log_upper_bound, model.log_upper_bound)
            if model.log_upper_bound == -math.inf:
                return None
            log_gap, log_cost_if_tight = self._trial(model)
            if log_gap + log_cost_if_tight < math.log(least_cost):
                best, least_cost = model, math.exp(log_gap + log_cost_if_tight)
            growth = sizes[1] / sizes[0]
            next_cost, left = growth * (factoring.spent - before), self._budget - (factoring.spent - started)
            # This is the number of larger sizes that fit within the budget and the memory.
            room = min(left / next_cost, policy.MOST_STORED / (growth * max(model.kernel.stored, 1)))
            larger = min(1 + math.floor(math.log(room, growth)), len(sizes) - 1 - index) if room >= 1 else 0
            hoped = log_gap * policy.GAP_DECAY**larger + log_cost_if_tight
            is_futile = hoped > math.log(least_cost) and next_cost > policy.WORTH_A_BOUND
            if not larger or not model.kernel.divided or next_cost > least_cost or is_futile:
                break
        if best is None:
            return None
        tuner = BoundedTuner(self.job, best)
        tuner.spent = factoring.spent - started
        return tuner

    @staticmethod
    def assignments(model: MiniBucketModel, states: NDArray[Any], rng: np.random.Generator) -> NDArray[np.bool_]:
        columns = [model.kernel.models(batch, int(rng.integers(1 << 63))) for batch in _batches(states)]
        return np.concatenate(columns, axis=1).T

    def _trial(self, model: MiniBucketModel) -> tuple[float, float]:
        """Return the logarithms of the gap that a few draws show, and of the replicates' cost if there were no gap."""
        rng = stream(self.job.run.seed, f"{self.job.name} trial")
        keys = rng.integers(1 << 64, size=policy.TRIAL_DRAWS, dtype=np.uint64)
        values, ticks = model.kernel.values(keys, self.job.run.check)
        log_gap = -math.log(values.mean()) if values.mean() else math.inf
        return log_gap, math.log(policy.DRAWS_PER_GAP * COST_PER_TICK * ticks / len(keys))


def _batches(keys: NDArray[np.uint64]) -> list[NDArray[np.uint64]]:
    return np.split(np.ascontiguousarray(keys), range(DRAWS_AT_ONCE, len(keys), DRAWS_AT_ONCE))
