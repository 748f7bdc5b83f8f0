"""One step of a climb: what is asked, and what came of it.

Every comparison in the engine is `score >= level`. A strict one is written with `above(level)`.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from satsplit.splitting.population import Floats, Indices, Population

ESTIMATORS = ("strict", "non-strict", "pure-poisson")


class PerEstimator(NamedTuple):
    """One number for each of Walter's three estimators. It is a tuple so that NumPy can stack many as a table."""

    strict: float
    non_strict: float
    pure_poisson: float


def above(level: float) -> float:
    """The least score that is strictly above `level`."""
    return math.nextafter(level, math.inf)


@dataclass(frozen=True)
class Stage:
    """Estimate P(score >= goal | score >= floor), starting from particles at or above the floor."""

    floor: float
    goal: float  # a rule that picks its own level treats this as the highest it may pick
    particles: int
    rule: str = "chains"  # a name in `rules.RULES`
    sweeps: int = 1  # Markov moves for each draw
    step_size: float | None = None  # for moves that have one
    survival: float = 0.5  # the share of particles that a rule picking its own level keeps
    branching: float = 1.0  # mean number of children, for the "branching" rule
    max_draws: int = 10**9  # for the "walks" rule


@dataclass(frozen=True, eq=False)
class Curve:
    """A falling polyline of log P(score >= level). Levels never repeat, so a tie is a near-vertical drop."""

    levels: Floats = field(default_factory=lambda: np.empty(0))
    log_tail: Floats = field(default_factory=lambda: np.empty(0))


@dataclass(frozen=True, eq=False)
class Crossing:
    """The outcome of a stage."""

    goal: float  # the level that the survivors reach
    log_pass: PerEstimator  # -inf ends the replicate with an estimate of 0
    survivors: Population
    draws: int
    curve: Curve = field(default_factory=Curve)  # below the goal, relative to the floor
    counts: tuple[int, int, int] = (0, 0, 0)  # states below the goal, as each estimator counts them
    autocorrelation: float = math.nan  # integrated, of the passing indicator along a chain
    parents: Indices | None = None  # each survivor's position in the previous pool
    # Each survivor's family, from a model that follows ancestry inside its stages. Negative: it was sure to survive.
    eve_indices: Indices | None = None
    # The draws, if the rule has them at hand. Beside them is each one's log weight, as a probability given the floor.
    drawn: tuple[Population, Floats | float] | None = None


def agreed(log_pass: float) -> PerEstimator:
    """The factor of a stage that runs no walks, which all three estimators share."""
    return PerEstimator(log_pass, log_pass, log_pass)


def log_ratio(part: float, whole: float) -> float:
    return math.log(part / whole) if part > 0 else -math.inf
