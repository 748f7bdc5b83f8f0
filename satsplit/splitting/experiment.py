"""The loop over the stages of a replicate, which every algorithm and every front end shares.

An `Experiment` pairs a model with a scheme that chooses its stages. It does not run a replicate from start to end.
Instead `Experiment.step` advances a `PartialReplicate`, usually by one stage, and returns the new state. A model that
can cross several stages at once may advance it further. The state is plain data, so between any two calls a replicate
can be paused, sent to another worker, or saved in a checkpoint.

The *pool* is the set of particles that survived the latest stage. A *compound* is a product or sum of independent
experiments, which are called its *leaves* (see `compound.py`).
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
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
from satsplit.splitting.reservoir import merged, with_total_weight
from satsplit.splitting.rules import RULES
from satsplit.splitting.schemes import Adaptive, Ladder, Scheme
from satsplit.splitting.stage import Crossing, Curve, Stage, for_all_estimators
from satsplit.structs import struct

# When a quantile is being estimated, each replicate returns a sample of about `RESERVOIR_FACTOR * Experiment.keep`
# states, in place of the usual `Experiment.keep`. The sample must be larger because it covers all the scores from
# `Experiment.keeps_from` up, and only some of those will lie beyond the quantile.
RESERVOIR_FACTOR = 6


@struct
class PartialReplicate:
    """The state of a replicate between two stages, which holds all that is needed to continue it."""

    # The survivors of the last stage, or None before the first stage.
    pool: Population | None = None
    # The record and the tail curve of each stage that has been crossed.
    levels: tuple[Level, ...] = ()
    curves: tuple[Curve, ...] = ()
    # `parents[i][j]` is the position of the parent of stage i's survivor j, in the pool that stage i started from.
    # `parents[i]` is None if stage i recorded no parents. The tuple is empty unless `Experiment.trace` is set.
    parents: tuple[Indices | None, ...] = ()
    # If this replicate belongs to a product or sum of experiments, the replicates of the experiments that have already
    # finished. The other fields then describe the experiment in progress.
    finished: tuple[Replicate, ...] = ()
    # For each particle in the pool, the number of its ancestor in the first stage, if `Experiment.lineages` is set.
    eve_indices: Indices | None = None
    # A weighted sample of the states that earlier stages left behind, which is kept when a quantile is being estimated.
    # Their scores are at least `Experiment.keeps_from`, but below the level that the pool has reached. A state's weight
    # is the probability that the state stands for, divided by the estimated probability of reaching the pool's level.
    below: Population | None = None

    @property
    def steps(self) -> int:
        """The number of stages crossed so far, including those of a compound's finished leaves."""
        return len(self.levels) + sum([len(leaf.levels) for leaf in self.finished])

    @property
    def work(self) -> int:
        """The work done so far, including that of a compound's finished leaves."""
        return sum(level.work for level in self.levels) + sum(leaf.work for leaf in self.finished)


@struct
class Experiment:
    """The recipe for a replicate: a model, a scheme that chooses the stages, and what to record."""

    model: Model
    scheme: Scheme
    # The largest number of final survivors that each replicate returns as a sample of the event. If `keeps_from` is
    # finite, the sample has about `RESERVOIR_FACTOR * keep` states instead.
    keep: int = 0
    # Whether to record the parent of every survivor at every stage. This genealogy gives each stage's contribution to
    # the variance, `Level.variance`.
    trace: bool = False
    # Whether to record each particle's ancestor in the first stage (its Eve index). These indices give an estimate of
    # the replicate's variance and third moment, `Replicate.spread`.
    lineages: bool = False
    # The quantity to estimate, such as a count, is the probability of the event times exp(log_scale).
    log_scale: float = 0.0
    # The lowest score that the returned sample covers. With the default, infinity, the sample has only final survivors.
    # With a finite value, it is a weighted sample of all the scores from that value up. A run that estimates a quantile
    # needs such a sample, because it learns only at the end which scores lie beyond the quantile.
    keeps_from: float = math.inf

    @property
    def leaves(self) -> tuple[Experiment, ...]:
        """This experiment alone, so that callers can treat experiments and compounds alike."""
        return (self,)

    def with_models(self, models: Iterator[Any]) -> Experiment:
        """Return a copy of this experiment whose model is the next item of the iterator `models`."""
        return replace(self, model=next(models))

    @property
    def unbiased(self) -> bool:
        """Whether the estimate of a replicate is known to be unbiased.

        With levels that are fixed beforehand, the estimate is unbiased however badly the moves mix. With levels that
        depend on the particles, it is unbiased only if the moves are exact conditional draws and the rule is
        "replacement" or "last-particle".
        """
        if isinstance(self.scheme, Adaptive):
            return self.model.exact and self.scheme.stage.rule in ("replacement", "last-particle")
        return isinstance(self.scheme, Ladder)

    @property
    def bounded(self) -> bool:
        """Whether each replicate is a mean of independent draws in [0, 1], which allows a rigorous interval."""
        return self.model.bounded

    def step(self, partial: PartialReplicate, context: Context) -> PartialReplicate | Replicate:
        """Cross the next stage, or several if the model can do so in one call, and return the replicate's new state.

        The state is a finished `Replicate` if no stage is left or no particle has survived.
        """
        levels, curves = list(partial.levels), list(partial.curves)
        work_before = 0
        for stage, crossing in self._crossings(partial, context):
            below = self._sample_below(partial, stage, crossing, context) if crossing.goal > self.keeps_from else None
            levels.append(_record(stage, crossing, context, context.work - work_before))
            curves.append(crossing.curve)
            work_before = context.work
            context.proposed = context.accepted = 0
        partial = PartialReplicate(
            crossing.survivors,
            tuple(levels),
            tuple(curves),
            (*partial.parents, crossing.parents) if self.trace else (),
            eve_indices=eve_indices_after(crossing, partial.eve_indices) if self.lineages else None,
            below=below,
        )
        if len(crossing.survivors) and self.scheme.next_stage(partial.levels) is not None:
            return partial
        return self._finish(partial, crossing.survivors, context.rng)

    def _crossings(self, partial: PartialReplicate, context: Context) -> Iterable[tuple[Stage, Crossing]]:
        """Cross one or more stages, and return each of them with its outcome."""
        stage = self.scheme.next_stage(partial.levels)
        assert stage is not None
        # Cross a single stage by its rule, unless `Model.explore_ahead` can be used. That method may cross several
        # stages in one call, but only consecutive stages of a ladder that all have the rule "chains". It does not
        # report the survivors of the intermediate stages. So it cannot be used when the genealogy is traced, or for the
        # first stage, whose survivors define the Eve indices.
        if stage.rule != "chains" or self.trace or partial.pool is None or not isinstance(self.scheme, Ladder):
            return [(stage, RULES[stage.rule](self.model, partial.pool, stage, context))]
        ahead = self.scheme.stages[len(partial.levels) :]
        of_chains = takewhile(lambda later: later.rule == "chains", ahead)
        return zip(ahead, self.model.explore_ahead(partial.pool, of_chains, context), strict=False)

    def _sample_below(
        self, partial: PartialReplicate, stage: Stage, crossing: Crossing, context: Context
    ) -> Population | None:
        """Return the weighted sample `partial.below`, merged with the draws that fell short of this stage's goal.

        Draws that score below `keeps_from` are left out, and the sample is thinned to about `RESERVOIR_FACTOR * keep`
        states. Return None if the sample is empty or if no particle survived the stage.
        """
        if not len(crossing.survivors):
            return None
        size = RESERVOIR_FACTOR * self.keep
        if crossing.drawn is not None:
            drawn, logs = crossing.drawn
        else:
            # The rule did not keep its draws. In their place, use the pool that the stage started from, with equal
            # weights, since the pool has the same distribution as the draws. The first stage has no pool, so draw a
            # fresh sample for it.
            drawn = partial.pool or self.model.sample(size, stage, context)
            logs = -math.log(len(drawn))
        rows = (drawn.scores >= self.keeps_from) & (drawn.scores < crossing.goal)
        # The weights so far are relative to the probability of the stage's floor. Dividing them by the pass rate makes
        # them relative to the probability of its goal.
        log_pass = crossing.log_pass.non_strict
        weights = np.exp(np.broadcast_to(logs, len(drawn))[rows] - log_pass)
        parts = [replace(drawn.take(rows), weights=weights)]
        if partial.below is not None and partial.below.weights is not None:
            parts.append(replace(partial.below, weights=partial.below.weights / math.exp(log_pass)))
        return merged(parts, size, context.rng)

    def _finish(self, partial: PartialReplicate, pool: Population, rng: np.random.Generator) -> Replicate:
        """Return the finished replicate. Its estimate is 0 unless its last survivors, `pool`, are in the event."""
        levels = partial.levels
        curve = whole_curve(levels, partial.curves)
        work = partial.work if self.model.reports_work else 0
        failures = all_failures(levels)
        if not len(pool) or levels[-1].goal < self.scheme.threshold:
            return Replicate(for_all_estimators(-math.inf), levels, curve, None, work, failures=failures)
        if self.trace:
            variances = level_variances(partial.parents, [level.draws for level in levels], pool)
            levels = tuple(replace(level, variance=v) for level, v in zip(levels, variances, strict=True))
        kept = pool.take(pool.systematic(min(self.keep, len(pool)), rng)) if self.keep else None
        if self.keeps_from < math.inf:
            parts = [with_total_weight(pool, 1), *([partial.below] if partial.below else [])]
            kept = merged(parts, RESERVOIR_FACTOR * self.keep, rng)
        spread = NO_SPREAD
        if partial.eve_indices is not None:
            spread = lineage_spread(partial.eve_indices, pool, levels[0].draws)
        return Replicate(log_estimates(levels), levels, curve, kept, work, spread=spread, failures=failures)


def _record(stage: Stage, crossing: Crossing, context: Context, work: int) -> Level:
    """Return the record of a stage that has just been crossed, from its outcome and the context's counters."""
    acceptance = context.accepted / context.proposed if context.proposed else math.nan
    failures = NO_FAILURES
    if context.failures or context.log_unscored > -math.inf:
        failures = Failures(context.failures, context.log_unscored - math.log(context.scored or 1))
    return Level(
        stage,
        crossing.goal,
        crossing.log_pass,
        crossing.draws,
        crossing.counts,
        work,
        acceptance,
        crossing.autocorrelation,
        failures=failures,
    )
