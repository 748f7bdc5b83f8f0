"""The record of levels that a replicate leaves."""

import math
from dataclasses import dataclass

import numpy as np

from satsplit.splitting.population import Floats, Population
from satsplit.splitting.stage import Curve, PerEstimator, Stage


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


@dataclass(frozen=True, eq=False)
class Replicate:
    """One independent estimate."""

    log_estimates: PerEstimator
    levels: tuple[Level, ...]
    curve: Curve
    survivors: Population | None  # an equally weighted subsample of the particles in the event
    work: int


def log_estimates(levels: tuple[Level, ...]) -> PerEstimator:
    strict, non_strict, pure_poisson = (math.fsum(level.log_pass[i] for level in levels) for i in range(3))
    return strict, non_strict, pure_poisson


def whole_curve(levels: tuple[Level, ...], parts: tuple[Curve, ...]) -> Curve:
    """Chain the stages' curves, on the non-strict estimator."""
    if not levels:
        return Curve()
    reached = np.cumsum([0.0, *(level.log_pass[1] for level in levels)])
    scores: list[Floats] = []
    heights: list[Floats] = []
    for index, (level, part) in enumerate(zip(levels, parts, strict=True)):
        # Points inside a stage may come from other draws than its factor: keep the curve falling.
        inside = np.maximum(part.log_tail + reached[index], reached[index + 1])
        scores += [part.levels, np.array([level.goal])]
        heights += [inside, reached[index + 1 : index + 2]]
    distinct, last = np.unique(np.concatenate(scores)[::-1], return_index=True)
    return Curve(distinct, np.concatenate(heights)[::-1][last])
