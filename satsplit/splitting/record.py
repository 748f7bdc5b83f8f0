"""The records that a replicate leaves: one `Level` for each stage, and a `Replicate` for the whole.

They are plain data, and hold no particles apart from a small final sample. Tuners, the stopping rule, checkpoints and
the result all work from these records.
"""

import math
from dataclasses import dataclass, field
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from satsplit.splitting.population import Population
from satsplit.splitting.stage import Curve, PerEstimator, Stage, for_all_estimators


class Failures(NamedTuple):
    """A tally of the calls of the user's model that gave no value. It is a tuple, as checkpoints store it as one."""

    calls: int = 0
    # The logarithm of the probability of a state at which a call fails. In a `Level`, it is conditional on the floor.
    log_probability: float = -math.inf


NO_FAILURES = Failures()


@dataclass(frozen=True, eq=False)
class Level:
    """The record of one stage that was run. The fields that it shares with `Crossing` are explained there."""

    stage: Stage
    goal: float
    log_pass: PerEstimator
    draws: int
    counts: tuple[int, int, int]
    # The stage's work, in the model's own unit.
    work: int
    # The share of the proposed Markov moves that were accepted, or NaN if the model counted none.
    acceptance: float
    autocorrelation: float
    # The stage's part of the replicate's relative variance, or NaN if the genealogy was not traced.
    variance: float = math.nan
    failures: Failures = NO_FAILURES


class Spread(NamedTuple):
    """The variance and third central moment of a replicate's estimate, as estimated from its own lineages.

    Both moments are relative to the estimate. This is a tuple so that NumPy can stack many as a table.
    """

    variance: float
    third_moment: float


# The spread of a replicate whose lineages were not followed.
NO_SPREAD = Spread(0.0, 0.0)


@dataclass(frozen=True, eq=False)
class Replicate:
    """One finished, independent estimate of the event's probability, with the record of how it was reached."""

    # The logarithm of the estimate by each estimator. The experiment's `log_scale` has not been added.
    log_estimates: PerEstimator
    levels: tuple[Level, ...]
    # The tail curve over all the stages.
    curve: Curve
    # A sample of the last survivors, with equal weights, if the experiment keeps one. Under `Experiment.keeps_from` it
    # covers lower scores too, and its weights are then probabilities divided by the replicate's estimate.
    survivors: Population | None
    work: int
    spread: Spread = field(default=NO_SPREAD, kw_only=True)
    failures: Failures = field(default=NO_FAILURES, kw_only=True)

    @property
    def reached(self) -> bool:
        """Whether any particle reached the event, so that the estimate is positive."""
        return self.log_estimates.non_strict > -math.inf

    @property
    def first_draws(self) -> int:
        """The number of draws in the first stage, which are the only ones from the unconditional distribution."""
        return self.levels[0].draws if self.levels else 0


def log_estimates(levels: tuple[Level, ...]) -> PerEstimator:
    """Return, for each estimator, the logarithm of the product of the stages' pass rates."""
    return PerEstimator(
        *map(math.fsum, zip(for_all_estimators(0.0), *[level.log_pass for level in levels], strict=True))
    )


def all_failures(levels: tuple[Level, ...]) -> Failures:
    """Return the number of failed calls in all the stages, and the unconditional probability of a failing state.

    Each stage gives an estimate of that probability, but sees only the states near its own level. The largest estimate
    is taken, and it still tends to be too low.
    """
    if all(level.failures is NO_FAILURES for level in levels):
        return NO_FAILURES
    calls = 0
    log_probability = -math.inf
    log_floor = 0.0  # The logarithm of the probability of reaching the current stage's floor.
    for level in levels:
        calls += level.failures.calls
        log_probability = max(log_probability, log_floor + level.failures.log_probability)
        log_floor += level.log_pass.non_strict
    return Failures(calls, log_probability)


def whole_curve(levels: tuple[Level, ...], parts: tuple[Curve, ...]) -> Curve:
    """Join the stages' curves into one, scaling each by the non-strict estimate of the probability of its floor."""
    if not levels:
        return Curve()
    reached = np.array([0.0, *accumulate([level.log_pass.non_strict for level in levels])])
    stage = np.arange(len(parts)).repeat([len(part.levels) for part in parts])
    # A stage's curve and its pass rate may come from different draws. So that the whole curve never rises, no point
    # inside a stage may be lower than the point at its goal.
    inside = np.maximum(np.concatenate([part.log_tail for part in parts]) + reached[stage], reached[stage + 1])
    scores = np.concatenate([[level.goal for level in levels], *(part.levels for part in parts)])
    # Of several points at the same score, `np.unique` keeps the first. The goals are listed first, so they prevail.
    distinct, first = np.unique(scores, return_index=True)
    return Curve(distinct, np.concatenate((reached[1:], inside))[first])
