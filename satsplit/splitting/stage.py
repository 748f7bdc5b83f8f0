"""A stage, which is the step from one level to the next: what is asked of it, and what comes of it.

Every comparison with a level in the engine is `score >= level`. A strict comparison is written as
`score >= above(level)`, so that scores that tie are treated in the same way everywhere.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from satsplit.splitting.population import Floats, Indices, Population


class PerEstimator(NamedTuple):
    """One number for each of Walter's three estimators. It is a tuple so that NumPy can stack many as a table."""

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
    # A rule that picks its own level treats the goal as the highest level that it may pick.
    goal: float
    # The size of the stage. Depending on the rule, it is a number of chains, of walks or of particles.
    particles: int
    # The algorithm that crosses the stage, as a name in `rules.RULES`.
    rule: str = "chains"
    # The number of Markov moves in each chain, or for each draw under a rule that runs no chains.
    sweeps: int = 1
    # The size of a Markov move's steps, if the move has such a parameter.
    step_size: float | None = None
    # The share of the particles that should survive, under a rule that picks its own level.
    survival: float = 0.5
    # The mean number of children of a particle, under the rule "branching".
    branching: float = 1.0
    # The number of draws at which the rule "walks" stops, even if some of its walks have not reached the goal.
    max_draws: int = 10**9


@dataclass(frozen=True, eq=False)
class Curve:
    """A tail curve, which gives log P(score >= level) at increasing levels and is linear in between.

    No level occurs twice. The drop at a score that many states share is stored as two points at adjacent floats.
    """

    levels: Floats = field(default_factory=lambda: np.empty(0))
    log_tail: Floats = field(default_factory=lambda: np.empty(0))


@dataclass(frozen=True, eq=False)
class Crossing:
    """The outcome of a stage."""

    # The level that the survivors reach. It is lower than the stage's goal if the rule picked a lower one.
    goal: float
    # The logarithm of the pass rate, which estimates P(score >= goal | score >= floor). It is -inf if none passed.
    log_pass: PerEstimator
    survivors: Population
    # The number of states that were drawn.
    draws: int
    # The tail curve between the floor and the goal, conditional on the floor.
    curve: Curve = field(default_factory=Curve)
    # The number of states below the goal, as each of the three estimators counts them.
    counts: tuple[int, int, int] = (0, 0, 0)
    # The integrated autocorrelation time, along a chain, of the indicator that a state reaches the goal.
    autocorrelation: float = math.nan
    # For each survivor, the position of its parent in the pool that the stage started from.
    parents: Indices | None = None
    # The lineage of each survivor, from a model that resamples inside a stage and so must follow ancestry itself. A
    # negative index marks a particle that was sure to survive.
    eve_indices: Indices | None = None
    # All the draws, if the rule has kept them, and the logarithm of each one's weight, or one logarithm for all. The
    # weights are probabilities conditional on the floor.
    drawn: tuple[Population, Floats | float] | None = None


def for_all_estimators(log_pass: float) -> PerEstimator:
    """Return the same number for all three estimators. They differ only in a stage that is crossed by walks."""
    return PerEstimator(log_pass, log_pass, log_pass)


def log_ratio(part: float, whole: float) -> float:
    """Return log(part / whole), or -inf if `part` is 0."""
    return math.log(part / whole) if part > 0 else -math.inf
