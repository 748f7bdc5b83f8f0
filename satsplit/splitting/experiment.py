"""The one level loop. It advances a stage at a time, so that a replicate can pause, move or be saved."""

import math
from dataclasses import dataclass, replace

import numpy as np

from satsplit.splitting.ancestry import level_variances
from satsplit.splitting.context import Context
from satsplit.splitting.model import Model
from satsplit.splitting.population import Indices, Population
from satsplit.splitting.record import Level, Replicate, log_estimates, whole_curve
from satsplit.splitting.rules import RULES
from satsplit.splitting.schemes import Adaptive, Ladder, Scheme
from satsplit.splitting.stage import Curve, agreed


@dataclass(frozen=True, eq=False)
class Climb:
    """A replicate between two stages: plain data, and all that is needed to go on."""

    pool: Population | None = None
    levels: tuple[Level, ...] = ()
    curves: tuple[Curve, ...] = ()
    parents: tuple[Indices | None, ...] = ()
    factors: tuple[Replicate, ...] = ()  # the finished factors of a product

    @property
    def steps(self) -> int:
        return len(self.levels) + sum([len(factor.levels) for factor in self.factors])

    @property
    def work(self) -> int:
        return sum(level.work for level in self.levels) + sum(factor.work for factor in self.factors)


@dataclass(frozen=True, eq=False)
class Experiment:
    """A model, and a scheme for climbing it."""

    model: Model
    scheme: Scheme
    keep: int = 0  # survivors that each replicate hands back
    trace: bool = False  # follow ancestry, to fill in `Level.variance`

    @property
    def unbiased(self) -> bool:
        """Levels fixed beforehand allow any move. Levels taken from the particles need exact moves, and a walk."""
        if isinstance(self.scheme, Adaptive):
            return self.model.exact and self.scheme.stage.rule in ("replacement", "last-particle")
        return isinstance(self.scheme, Ladder)

    def step(self, climb: Climb, context: Context) -> Climb | Replicate:
        """Cross one stage. Returns the replicate once there is none left."""
        stage = self.scheme.next_stage(climb.levels)
        assert stage is not None
        crossing = RULES[stage.rule](self.model, climb.pool, stage, context)
        level = Level(
            stage,
            crossing.goal,
            crossing.log_pass,
            crossing.draws,
            crossing.counts,
            context.work,
            context.accepted / context.proposed if context.proposed else math.nan,
            crossing.autocorrelation,
        )
        climb = Climb(
            crossing.survivors,
            (*climb.levels, level),
            (*climb.curves, crossing.curve),
            (*climb.parents, crossing.parents) if self.trace else (),
        )
        if len(crossing.survivors) and self.scheme.next_stage(climb.levels) is not None:
            return climb
        return self._finish(climb, crossing.survivors, context.rng)

    def _finish(self, climb: Climb, pool: Population, rng: np.random.Generator) -> Replicate:
        levels = climb.levels
        curve, work = whole_curve(levels, climb.curves), climb.work * self.model.reports_work
        if not len(pool) or levels[-1].goal < self.scheme.threshold:
            return Replicate(agreed(-math.inf), levels, curve, None, work)
        if self.trace:
            variances = level_variances(climb.parents, [level.draws for level in levels], pool)
            levels = tuple(replace(level, variance=v) for level, v in zip(levels, variances, strict=True))
        kept = pool.take(pool.systematic(min(self.keep, len(pool)), rng)) if self.keep else None
        return Replicate(log_estimates(levels), levels, curve, kept, work)


@dataclass(frozen=True, eq=False)
class Product:
    """Independent experiments whose estimates multiply. A replicate runs each of them once."""

    factors: tuple[Experiment, ...]

    @property
    def unbiased(self) -> bool:
        return all(factor.unbiased for factor in self.factors)

    def step(self, climb: Climb, context: Context) -> Climb | Replicate:
        outcome = self.factors[len(climb.factors)].step(replace(climb, factors=()), context)
        if isinstance(outcome, Climb):
            return replace(outcome, factors=climb.factors)
        done = Climb(factors=(*climb.factors, outcome))
        if len(done.factors) < len(self.factors):
            return done
        levels = tuple(level for factor in done.factors for level in factor.levels)
        reached = all(factor.log_estimates[1] > -math.inf for factor in done.factors)
        return Replicate(log_estimates(levels) if reached else agreed(-math.inf), levels, Curve(), None, done.work)
