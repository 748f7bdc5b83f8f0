"""The record of levels that a replicate leaves."""

import math
from dataclasses import dataclass, field
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from satsplit.splitting.population import Population
from satsplit.splitting.stage import Curve, PerEstimator, Stage, agreed


class Failures(NamedTuple):
    """Calls of the user's model that gave no value, and the chance of such a state: for a level, given its floor."""

    calls: int = 0
    log_probability: float = -math.inf


NO_FAILURES = Failures()


@dataclass(frozen=True, eq=False)
class Level:
    """One stage as it was run. `Crossing` explains the fields that it shares."""

    stage: Stage
    goal: float
    log_pass: PerEstimator
    draws: int
    counts: tuple[int, int, int]
    work: int
    acceptance: float
    autocorrelation: float
    variance: float = math.nan  # this level's share of the relative variance, where ancestry was traced
    failures: Failures = NO_FAILURES


class Spread(NamedTuple):
    """What a replicate's own families say of its law. Both moments are central, and relative to its estimate."""

    variance: float
    third_moment: float


NO_SPREAD = Spread(0.0, 0.0)


@dataclass(frozen=True, eq=False)
class Replicate:
    """One independent estimate."""

    log_estimates: PerEstimator
    levels: tuple[Level, ...]
    curve: Curve
    # An equally weighted subsample of the particles in the event. Or one with weights, which are multiples of the
    # estimate.
    survivors: Population | None
    work: int
    spread: Spread = field(default=NO_SPREAD, kw_only=True)
    failures: Failures = field(default=NO_FAILURES, kw_only=True)

    @property
    def reached(self) -> bool:
        """Whether it got to the event."""
        return self.log_estimates.non_strict > -math.inf

    @property
    def first_draws(self) -> int:
        """How many states it drew from the law."""
        return self.levels[0].draws if self.levels else 0


def log_estimates(levels: tuple[Level, ...]) -> PerEstimator:
    return PerEstimator(*map(math.fsum, zip(agreed(0.0), *[level.log_pass for level in levels], strict=True)))


def all_failures(levels: tuple[Level, ...]) -> Failures:
    """Each level sees only the states near it, so the largest of their chances is a lower estimate."""
    if all(level.failures is NO_FAILURES for level in levels):
        return NO_FAILURES
    calls, log_probability, log_floor = 0, -math.inf, 0.0
    for level in levels:
        calls, log_probability = (
            calls + level.failures.calls,
            max(log_probability, log_floor + level.failures.log_probability),
        )
        log_floor += level.log_pass.non_strict
    return Failures(calls, log_probability)


def whole_curve(levels: tuple[Level, ...], parts: tuple[Curve, ...]) -> Curve:
    """Chain the stages' curves, on the non-strict estimator."""
    if not levels:
        return Curve()
    reached = np.array([0.0, *accumulate([level.log_pass.non_strict for level in levels])])
    stage = np.arange(len(parts)).repeat([len(part.levels) for part in parts])
    # Points inside a stage may come from other draws than its factor: keep the curve falling.
    inside = np.maximum(np.concatenate([part.log_tail for part in parts]) + reached[stage], reached[stage + 1])
    scores = np.concatenate([[level.goal for level in levels], *(part.levels for part in parts)])
    # Where points coincide, the first of this order counts, and that is a goal.
    distinct, first = np.unique(scores, return_index=True)
    return Curve(distinct, np.concatenate((reached[1:], inside))[first])
