"""The request for one stage of splitting (`Stage`), and its outcome (`Crossing`).

A stage is the step from one level of the score, the *floor*, to the next, the *goal*. It starts from a *pool* of
particles at or above the floor, and estimates the *pass rate* P(score >= goal | score >= floor). The particles that
reach the goal are its *survivors*. The algorithm that does this is the stage's *rule*, and `rules.RULES` lists the
rules by name.

Every comparison with a level in the engine is `score >= level`. A strict comparison is written as
`score >= above(level)`, so that scores that tie are treated in the same way everywhere.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from satsplit.splitting.population import Floats, Indices, Population
from satsplit.structs import struct


class PerEstimator(NamedTuple):
    """One number for each of Walter's three estimators of a probability.

    The estimators apply to increasing random walks, and differ only in how they count states whose scores tie (see
    `estimators.py`). This class is a tuple so that NumPy can stack many instances as a table.
    """

    strict: float
    non_strict: float
    pure_poisson: float


def above(level: float) -> float:
    """Return the smallest float that is strictly above `level`."""
    return math.nextafter(level, math.inf)


@dataclass(frozen=True)
class Stage:
    """A request to estimate P(score >= goal | score >= floor), starting from particles at or above the floor."""

    floor: float
    # The level to climb to. The adaptive rules ("quantile", "replacement" and "last-particle") choose a level from the
    # particles' scores instead, and use `goal` only as an upper limit on that choice.
    goal: float
    # The size of the stage: the number of Markov chains under the rules "chains" and "quantile", the number of
    # increasing random walks under "walks", and otherwise the number of particles.
    particles: int
    # The algorithm that crosses the stage, as a name in `rules.RULES`.
    rule: str = "chains"
    # The length of each Markov chain under the rules "chains" and "quantile". Under the other rules, it is the number
    # of Markov moves that turn a copy of a particle into a new draw.
    sweeps: int = 1
    # The size of the changes that a Markov move proposes, or None if the stage does not set one.
    step_size: float | None = None
    # The share of the particles that an adaptive rule aims to keep when it chooses a level.
    survival: float = 0.5
    # The mean number of children of a particle, under the rule "branching".
    branching: float = 1.0
    # The most draws that the rule "walks" may make. It stops there even if some walks have not reached the goal.
    max_draws: int = 10**9


@struct
class Curve:
    """A tail curve, which gives log P(score >= level) at increasing levels and is linear in between.

    The levels are strictly increasing. Where the curve jumps down, because many states have the same score, it has two
    points: one at that score, and one at the next float above it.
    """

    levels: Floats = field(default_factory=lambda: np.empty(0))
    log_tail: Floats = field(default_factory=lambda: np.empty(0))


@struct
class Crossing:
    """The outcome of a stage."""

    # The level that the survivors reach. It is lower than the stage's goal if the rule picked a lower one.
    goal: float
    # The logarithm of the estimated pass rate, P(score >= goal | score >= floor). It is -inf if no particle survived.
    log_pass: PerEstimator
    survivors: Population
    # The number of states that were drawn.
    draws: int
    # The estimate of log P(score >= level | score >= floor) for the levels between the floor and the goal.
    curve: Curve = field(default_factory=Curve)
    # The number of states that fell short of the goal, as counted by the strict, non-strict and pure-Poisson
    # estimators. The three numbers differ only under the rule "walks", where the estimators treat tied scores
    # differently.
    counts: tuple[int, int, int] = (0, 0, 0)
    # The integrated autocorrelation time, along a chain, of the indicator that a state reaches the goal.
    autocorrelation: float = math.nan
    # For each survivor, the position of its parent in the pool that the stage started from. The field is None in the
    # first stage, and under a rule that does not record parents.
    parents: Indices | None = None
    # For each survivor, the number of its ancestor in the first stage (its Eve index). Only a model that resamples
    # inside a stage sets this field, and otherwise the engine derives the indices from `parents`. A negative index
    # marks a particle that was certain, or nearly certain, to survive, and which therefore adds almost no variance.
    eve_indices: Indices | None = None
    # A pair of all the states that were drawn and their log weights, or None if the rule did not keep its draws. A
    # single float stands for equal weights. The weights of any set of draws sum to an estimate of that set's
    # probability given score >= floor.
    drawn: tuple[Population, Floats | float] | None = None


def for_all_estimators(log_pass: float) -> PerEstimator:
    """Return a `PerEstimator` with `log_pass` in all three fields, since only the rule "walks" tells them apart."""
    return PerEstimator(log_pass, log_pass, log_pass)


def log_ratio(part: float, whole: float) -> float:
    """Return log(part / whole), or -inf if `part` is 0."""
    return math.log(part / whole) if part > 0 else -math.inf
