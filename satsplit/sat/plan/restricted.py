"""Restricts an estimator to a region of the models, so that another estimator can count the rest.

The region is a rule on a model's values, fixed before the replicates. A last stage keeps the survivors that meet it,
and their share of the weight is one more factor of the estimate. That is unbiased for the weight of the region, and
needs no new pilots.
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
from satsplit.splitting.population import Population
from satsplit.splitting.schemes import Ladder
from satsplit.splitting.stage import Crossing, Stage, agreed, log_ratio


class Region(Protocol):
    def holds(self, rows: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Whether each model lies in it. Column v - 1 of `rows` is variable v."""


@dataclass(frozen=True, eq=False)
class Difference:
    """The models that lie in every region of `inside`, and in none of `outside`."""

    inside: Sequence[Region]
    outside: Sequence[Region]

    def holds(self, rows: NDArray[np.bool_]) -> NDArray[np.bool_]:
        tests = [*(region.holds(rows) for region in self.inside), *(~region.holds(rows) for region in self.outside)]
        return np.logical_and.reduce([np.ones(len(rows), bool), *tests])


@dataclass(frozen=True, eq=False)
class Restricted(Estimated):
    """An estimator's count of the models in a region. Its survivors are the variables' values."""

    share: float  # of the pilots' survivors that lie in the region

    @classmethod
    def of(cls, leaf: Estimated, region: Region, survivors: NDArray[np.bool_]) -> Restricted:
        experiment = leaf.tuned.experiment
        assert isinstance(experiment.scheme, Ladder)
        top = experiment.scheme.threshold
        model = _RestrictedModel(experiment.model, leaf.method.assignments, region, top, leaf.method.formula.variables)
        longer = replace(experiment, model=model, scheme=Ladder((*experiment.scheme.stages, Stage(top, top + 1, 1))))
        return cls(replace(leaf.tuned, experiment=longer), leaf.method, float(region.holds(survivors).mean()))

    @property
    def log_count(self) -> float:
        """A region that no survivor reached may still hold a little."""
        return self.tuned.log_answer + math.log(max(self.share, 1e-3))

    @property
    def log_at_stake(self) -> float:
        """A share of the survivors varies as its square root does. One that none reached is doubted as if one had."""
        return self.tuned.log_answer + math.log(min(self.share + 1 / self.tuned.statistics.lineages, 1)) / 2

    def assignments(self, states: NDArray[Any], rng: np.random.Generator) -> NDArray[np.bool_]:
        return states


@dataclass(frozen=True, eq=False)
class _RestrictedModel(Model):
    """Up to the level `top` it is the inner model."""

    inner: Model
    read: Callable[[Any, NDArray[Any], np.random.Generator], NDArray[np.bool_]]
    region: Region
    top: float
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

    def check_particles(self, population: Population) -> None:
        if population.scores.min(initial=math.inf) <= self.top:
            self.inner.check_particles(population)
        else:
            require_rows(population.states, self.variables)

    def explore_ahead(self, pool: Population | None, stages: Iterable[Stage], context: Context) -> Iterator[Crossing]:
        ahead = list(stages)
        if ahead[0].floor >= self.top:
            return iter([self.explore(pool, ahead[0], context)])
        return self.inner.explore_ahead(pool, takewhile(lambda stage: stage.floor < self.top, ahead), context)

    def explore(self, pool: Population | None, stage: Stage, context: Context) -> Crossing:
        if pool is None or stage.floor < self.top:
            return self.inner.explore(pool, stage, context)
        rows = self.read(self.inner, pool.states, context.rng)
        weights, kept = (
            np.ones(len(pool)) if pool.weights is None else pool.weights,
            np.flatnonzero(self.region.holds(rows)),
        )
        survivors = Population(rows[kept], np.full(len(kept), stage.goal), weights[kept])
        log_share = log_ratio(float(weights[kept].sum()), float(weights.sum()))
        return Crossing(stage.goal, agreed(log_share), survivors, len(pool), parents=kept)
