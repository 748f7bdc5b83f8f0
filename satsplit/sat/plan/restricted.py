"""Restricts an estimator to a region of the models, so that another estimator can count the rest.

A *region* is a set of the formula's models, given by a test on the variables' values that is fixed before the
replicates. The estimator runs as before, and then one more stage keeps only the survivors that pass the test. Their
share of the survivors' weight is one more factor of the estimate. The result is an unbiased estimate of the region's
count, and it needs no new pilots.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.formula import require_rows
from satsplit.sat.plan.tree import Estimated
from satsplit.splitting.context import Context
from satsplit.splitting.model import Draws, Model
from satsplit.splitting.population import Floats, Population
from satsplit.splitting.schemes import Ladder
from satsplit.splitting.stage import Crossing, Stage, for_all_estimators, log_ratio
from satsplit.structs import struct

# The smallest share of an estimator's count that a region is assumed to have, even if no survivor of the pilots lay in
# it. Such a region may still have some models. With an expected count of 0, it would get no share of the sum in which
# it is a term.
LEAST_REGION_SHARE = 1e-3


class Region(Protocol):
    """A set of models, given by a test for membership."""

    def holds(self, rows: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Return whether each model lies in the region. Each row is a model, and column v - 1 is variable v."""


@struct
class Difference:
    """The region of the models that lie in every region of `inside`, and in none of `outside`."""

    inside: Sequence[Region]
    outside: Sequence[Region]

    def holds(self, rows: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Return whether each model lies in the region."""
        tests = [*(region.holds(rows) for region in self.inside), *(~region.holds(rows) for region in self.outside)]
        return np.logical_and.reduce([np.ones(len(rows), bool), *tests])


@struct
class Restricted(Estimated):
    """A leaf of a plan that estimates the count of only those models that lie in a region."""

    # The share of the pilots' survivors that lie in the region.
    share: float

    @classmethod
    def of(cls, leaf: Estimated, region: Region, survivors: NDArray[np.bool_]) -> Restricted:
        """Return the estimator `leaf`, restricted to a region.

        `survivors` has a row for each of a sample of the models in which the estimator's pilots ended.
        """
        experiment = leaf.tuned.experiment
        assert isinstance(experiment.scheme, Ladder)
        top = experiment.scheme.threshold
        model = _RestrictedModel(experiment.model, leaf.method.assignments, region, top, leaf.method.formula.variables)
        longer = replace(experiment, model=model, scheme=Ladder((*experiment.scheme.stages, Stage(top, top + 1, 1))))
        return cls(replace(leaf.tuned, experiment=longer), leaf.method, float(region.holds(survivors).mean()))

    @property
    def log_count(self) -> float:
        """The logarithm of the pilots' estimate of the region's count."""
        return self.tuned.log_estimate + math.log(max(self.share, LEAST_REGION_SHARE))

    @property
    def log_error_scale(self) -> float:
        """The logarithm of the factor that turns the unrestricted estimator's relative error into an absolute one.

        The factor is `count * sqrt(min(share + 1 / n, 1))`, where count is the unrestricted estimate, and n
        (`effective_size`) is the effective sample size of the pilots' survivors. The square root is there because the
        standard error of a small proportion grows as the proportion's square root. Adding 1 / n gives some error even
        to a region that no survivor reached.
        """
        return self.tuned.log_estimate + math.log(min(self.share + 1 / self.tuned.statistics.effective_size, 1)) / 2

    def assignments(self, states: NDArray[Any], rng: np.random.Generator) -> NDArray[np.bool_]:
        """Return `states` unchanged, since the filtering stage has already turned them into the variables' values."""
        return states


@dataclass(frozen=True, eq=False)
class _RestrictedModel(Model):
    """An engine `Model` that acts as `inner` up to the level `top`, and then keeps only the survivors in `region`."""

    inner: Model
    # The method's function that turns states of the inner model into rows of the variables' values.
    assignments: Callable[[Any, NDArray[Any], np.random.Generator], NDArray[np.bool_]]
    region: Region
    # The inner model's last level. The extra stage, which filters the survivors by region, goes from this level to
    # `top + 1`.
    top: float
    # The number of variables in the formula.
    variables: int

    @property
    def reports_work(self) -> bool:  # type: ignore[override]
        return self.inner.reports_work

    def sample(self, count: int, stage: Stage, context: Context) -> Population:
        return self.inner.sample(count, stage, context)

    def move(self, parents: Population, stage: Stage, context: Context) -> Population:
        return self.inner.move(parents, stage, context)

    def stream(self, pool: Population | None, stage: Stage, context: Context) -> Callable[[int], Draws]:
        return self.inner.stream(pool, stage, context)

    def reweight(self, parents: Population | None, stage: Stage, context: Context) -> tuple[Population, Floats]:
        return self.inner.reweight(parents, stage, context)

    def check_particles(self, population: Population) -> None:
        """Raise `ValueError` if particles that were read from a checkpoint are malformed.

        Particles with scores above `top` have passed the filtering stage, so their states must be rows of the
        variables' values. The inner model checks all others.
        """
        if population.scores.min(initial=math.inf) <= self.top:
            self.inner.check_particles(population)
        else:
            require_rows(population.states, self.variables)

    def explore_ahead(self, pool: Population | None, stages: Iterable[Stage], context: Context) -> Iterator[Crossing]:
        """Run the next stage, or several at once if the inner model can.

        The filtering stage is never passed to the inner model, and always runs on its own.
        """
        ahead = list(stages)
        if ahead[0].floor >= self.top:
            return iter([self.explore(pool, ahead[0], context)])
        return self.inner.explore_ahead(pool, takewhile(lambda stage: stage.floor < self.top, ahead), context)

    def explore(self, pool: Population | None, stage: Stage, context: Context) -> Crossing:
        """Run one stage, by the inner model unless it is the final, filtering stage.

        The filtering stage keeps the survivors that lie in the region. Its estimate is their share of the total weight.
        """
        if pool is None or stage.floor < self.top:
            return self.inner.explore(pool, stage, context)
        rows = self.assignments(self.inner, pool.states, context.rng)
        weights = np.ones(len(pool)) if pool.weights is None else pool.weights
        kept = np.flatnonzero(self.region.holds(rows))
        survivors = Population(rows[kept], np.full(len(kept), stage.goal), weights[kept])
        log_share = log_ratio(float(weights[kept].sum()), float(weights.sum()))
        return Crossing(stage.goal, for_all_estimators(log_share), survivors, len(pool), parents=kept)
