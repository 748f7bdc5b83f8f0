"""The records that a replicate leaves: one `Level` for each stage, and a `Replicate` for the whole.

The records are plain data, and hold no particles apart from a small final sample. Tuners, the test for stopping a run,
checkpoints and the result all work from these records.
"""

import math
from dataclasses import field
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from satsplit.splitting.population import Population
from satsplit.splitting.stage import Curve, PerEstimator, Stage, for_all_estimators
from satsplit.structs import struct


class Failures(NamedTuple):
    """A tally of the failed calls, in which the user's function gave no value.

    This class is a tuple because checkpoints store it as one.
    """

    calls: int = 0
    # The logarithm of the estimated probability that the call fails for a random state. In the record of a single
    # stage, the probability is conditional on the score being at or above that stage's floor.
    log_probability: float = -math.inf


NO_FAILURES = Failures()


@struct
class Level:
    """The record of one stage that was run. `stage` is what was asked for, and the other fields are the outcome.

    `goal` is the level that the survivors reached, and `log_pass` is the log of the estimated probability of reaching
    it from the stage's floor. `draws` is the number of states drawn, and `counts` has three numbers: the states that
    fell short of the goal, as counted by Walter's strict, non-strict and pure-Poisson estimators. `autocorrelation` is
    the integrated autocorrelation time of reaching the goal along a chain, or NaN if it was not measured.
    """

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
    # The stage's contribution to the replicate's relative variance, or NaN if the genealogy was not recorded.
    variance: float = math.nan
    failures: Failures = NO_FAILURES


class Spread(NamedTuple):
    """The variance and third central moment of a replicate's estimate, as estimated from its own lineages.

    A lineage is a group of survivors with the same ancestor in the first stage (see `ancestry.py`). The moments are
    divided by the square and the cube of the estimate. This class is a tuple so that NumPy can stack many instances as
    a table.
    """

    variance: float
    third_moment: float


# The placeholder `Spread` of a replicate that did not track its particles' ancestors, and so cannot estimate its own
# variance and third moment.
NO_SPREAD = Spread(0.0, 0.0)


@struct
class Replicate:
    """One finished, independent estimate of the event's probability, with the record of how it was reached."""

    # The logarithm of the estimated probability, by each of Walter's three estimators. For a count,
    # `Experiment.log_scale` must still be added to get the logarithm of the count.
    log_estimates: PerEstimator
    levels: tuple[Level, ...]
    # The tail curve over all the stages.
    curve: Curve
    # An equally weighted sample of the final survivors, or None if the experiment keeps no sample or none survived. If
    # `Experiment.keeps_from` is finite, as for a quantile, the sample also covers the scores down to that level. The
    # sample is then weighted: a state's weight is the probability that the state stands for, divided by the replicate's
    # estimate.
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

    Each stage gives an estimate of that probability: the probability of reaching the stage's floor, times the stage's
    own rate of failures. A stage misses the failing states that lie far from its own particles, so each estimate tends
    to be too low, and the largest is taken.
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
    # Multiply each stage's curve by the probability of the stage's floor, and raise any point that is then below the
    # probability of the stage's goal. A stage's curve and its pass rate may come from different draws, so a curve could
    # otherwise end below the start of the next, and the joined curve would rise there.
    inside = np.maximum(np.concatenate([part.log_tail for part in parts]) + reached[stage], reached[stage + 1])
    scores = np.concatenate([[level.goal for level in levels], *(part.levels for part in parts)])
    # Of several points at the same score, `np.unique` keeps the first. The stages' goals are listed first in `scores`,
    # so a goal's probability overrides a curve's value at that score.
    distinct, first = np.unique(scores, return_index=True)
    return Curve(distinct, np.concatenate((reached[1:], inside))[first])
