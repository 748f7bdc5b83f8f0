"""The one level loop. It advances a stage at a time, so that a replicate can pause, move or be saved."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import Any

import numpy as np

from satsplit.splitting.ancestry import eve_indices_after, level_variances, lineage_spread
from satsplit.splitting.context import Context
from satsplit.splitting.model import Model
from satsplit.splitting.population import Indices, Population
from satsplit.splitting.record import (
    NO_FAILURES,
    NO_SPREAD,
    Failures,
    Level,
    Replicate,
    all_failures,
    log_estimates,
    whole_curve,
)
from satsplit.splitting.reservoir import merged, weighing
from satsplit.splitting.rules import RULES
from satsplit.splitting.schemes import Adaptive, Ladder, Scheme
from satsplit.splitting.stage import Crossing, Curve, Stage, agreed

RESERVOIR = 6  # a sample of many levels is so many times as large as one of the event alone


@dataclass(frozen=True, eq=False)
class PartialReplicate:
    """A replicate between two stages: plain data, and all that is needed to go on."""

    pool: Population | None = None
    levels: tuple[Level, ...] = ()
    curves: tuple[Curve, ...] = ()
    parents: tuple[Indices | None, ...] = ()
    finished: tuple[Replicate, ...] = ()  # of a compound's earlier leaves
    eve_indices: Indices | None = None  # each particle's family
    # Under `Experiment.keeps_from`, a sample of the levels passed. Its weights are multiples of the pool's probability.
    below: Population | None = None

    @property
    def steps(self) -> int:
        return len(self.levels) + sum([len(leaf.levels) for leaf in self.finished])

    @property
    def work(self) -> int:
        return sum(level.work for level in self.levels) + sum(leaf.work for leaf in self.finished)


@dataclass(frozen=True, eq=False)
class Experiment:
    """A model, and a scheme for climbing it."""

    model: Model
    scheme: Scheme
    keep: int = 0  # survivors that each replicate hands back
    trace: bool = False  # follow ancestry, to fill in `Level.variance`
    lineages: bool = False  # follow each particle's first ancestor, to fill in `Replicate.spread`
    log_scale: float = 0.0  # the answer is the chance of the event times exp(log_scale)
    keeps_from: float = math.inf  # if it is less, the survivors are a weighted sample of all scores from this level up

    @property
    def leaves(self) -> tuple[Experiment, ...]:
        return (self,)

    def with_models(self, models: Iterator[Any]) -> Experiment:
        return replace(self, model=next(models))

    @property
    def unbiased(self) -> bool:
        """Levels fixed beforehand allow any move. Levels taken from the particles need exact moves, and a walk."""
        if isinstance(self.scheme, Adaptive):
            return self.model.exact and self.scheme.stage.rule in ("replacement", "last-particle")
        return isinstance(self.scheme, Ladder)

    @property
    def bounded(self) -> bool:
        return self.model.bounded

    def step(self, climb: PartialReplicate, context: Context) -> PartialReplicate | Replicate:
        """Cross one stage, or a few that the model takes at once. Returns the replicate once there is none left."""
        levels, curves, booked = list(climb.levels), list(climb.curves), 0
        for stage, crossing in self._crossings(climb, context):
            below = self._below(climb, stage, crossing, context) if crossing.goal > self.keeps_from else None
            acceptance = context.accepted / context.proposed if context.proposed else math.nan
            failures = NO_FAILURES
            if context.failures or context.log_unscored > -math.inf:
                failures = Failures(context.failures, context.log_unscored - math.log(context.scored or 1))
            facts = crossing.goal, crossing.log_pass, crossing.draws, crossing.counts
            work, booked, context.proposed, context.accepted = context.work - booked, context.work, 0, 0
            levels.append(Level(stage, *facts, work, acceptance, crossing.autocorrelation, failures=failures))
            curves.append(crossing.curve)
        climb = PartialReplicate(
            crossing.survivors,
            tuple(levels),
            tuple(curves),
            (*climb.parents, crossing.parents) if self.trace else (),
            eve_indices=eve_indices_after(crossing, climb.eve_indices) if self.lineages else None,
            below=below,
        )
        if len(crossing.survivors) and self.scheme.next_stage(climb.levels) is not None:
            return climb
        return self._finish(climb, crossing.survivors, context.rng)

    def _crossings(self, climb: PartialReplicate, context: Context) -> Iterable[tuple[Stage, Crossing]]:
        stage = self.scheme.next_stage(climb.levels)
        assert stage is not None
        # A trace needs every stage's parents, and families are founded after the first.
        if stage.rule != "chains" or self.trace or climb.pool is None or not isinstance(self.scheme, Ladder):
            return [(stage, RULES[stage.rule](self.model, climb.pool, stage, context))]
        ahead = self.scheme.stages[len(climb.levels) :]
        of_chains = takewhile(lambda later: later.rule == "chains", ahead)
        return zip(ahead, self.model.explore_ahead(climb.pool, of_chains, context), strict=False)

    def _below(self, climb: PartialReplicate, stage: Stage, crossing: Crossing, context: Context) -> Population | None:
        """Add the particles that fell short of this stage's goal to the sample of the levels passed."""
        if not len(crossing.survivors):
            return None
        # The pool has the stage's law too, where its rule does not keep the draws.
        if crossing.drawn is not None:
            drawn, logs = crossing.drawn
        else:
            drawn = climb.pool or self.model.sample(RESERVOIR * self.keep, stage, context)
            logs = -math.log(len(drawn))
        rows = (drawn.scores >= self.keeps_from) & (drawn.scores < crossing.goal)
        weights = np.exp(np.broadcast_to(logs, len(drawn))[rows] - crossing.log_pass.non_strict)
        parts = [replace(drawn.take(rows), weights=weights)]
        if climb.below is not None and climb.below.weights is not None:
            parts.append(replace(climb.below, weights=climb.below.weights / math.exp(crossing.log_pass.non_strict)))
        return merged(parts, RESERVOIR * self.keep, context.rng)

    def _finish(self, climb: PartialReplicate, pool: Population, rng: np.random.Generator) -> Replicate:
        levels = climb.levels
        curve, work = whole_curve(levels, climb.curves), climb.work * self.model.reports_work
        failures = all_failures(levels)
        if not len(pool) or levels[-1].goal < self.scheme.threshold:
            return Replicate(agreed(-math.inf), levels, curve, None, work, failures=failures)
        if self.trace:
            variances = level_variances(climb.parents, [level.draws for level in levels], pool)
            levels = tuple(replace(level, variance=v) for level, v in zip(levels, variances, strict=True))
        kept = pool.take(pool.systematic(min(self.keep, len(pool)), rng)) if self.keep else None
        if self.keeps_from < math.inf:
            kept = merged([weighing(pool, 1), *([climb.below] if climb.below else [])], RESERVOIR * self.keep, rng)
        spread = NO_SPREAD if climb.eve_indices is None else lineage_spread(climb.eve_indices, pool, levels[0].draws)
        return Replicate(log_estimates(levels), levels, curve, kept, work, spread=spread, failures=failures)
