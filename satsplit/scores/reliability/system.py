"""Makes one score of a system's margins, whatever their units.

Splitting follows the margin that leads. In series that must not be the one with the smallest unit, so a short climb
finds, level by level, the values that the margins reach equally seldom.
"""

import math
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from satsplit.errors import InputError, require
from satsplit.runs.run import Run
from satsplit.scores import policy
from satsplit.scores.model import ScoreModel
from satsplit.scores.moves.markov import States, steer
from satsplit.scores.splitting.adaptive_pilot import adaptive_pilot_draws, chain_shape
from satsplit.splitting.context import Context
from satsplit.splitting.population import Floats, Population
from satsplit.splitting.stage import Stage

HUGE = 1e300
BELOW_ZERO = -1e-300
BALANCE_STEP = "balance"  # its name in a checkpoint


@dataclass(frozen=True, eq=False)
class Balance:
    """The score is negative outside the event. Inside, its whole part is the column of the margin that decides."""

    series: bool
    goal: float
    knots: Floats  # a row for each level: the values at which each margin scores -len(knots), ..., -1

    @property
    def count(self) -> int:
        return self.knots.shape[1]

    def __call__(self, margins: Floats) -> Floats:
        if margins.shape[1] != self.count:
            if np.isnan(margins).all():
                return np.full(len(margins), math.nan)
            raise InputError(f"the score returned {margins.shape[1]} margins, after {self.count} before")
        levels = np.arange(-len(self.knots), 1.0)
        scaled = np.array([self._scaled(*pair, levels) for pair in zip(margins.T, self.knots.T, strict=True)])
        column = scaled.argmax(axis=0) if self.series else scaled.argmin(axis=0)
        scores = np.take_along_axis(scaled, column[np.newaxis], axis=0)[0]
        return np.where(scores < 0, scores, column + np.minimum(1 - 1 / (1 + np.abs(scores)), 0.999))

    def _scaled(self, values: Floats, knots: Floats, levels: Floats) -> Floats:
        values, points = values.clip(-HUGE, HUGE), np.append(knots, self.goal)
        with np.errstate(over="ignore"):
            straight = ((values - self.goal) / (self.goal - knots[0])).clip(-HUGE, HUGE)
        short = np.where(values < knots[0], straight + 1 + levels[0], np.interp(values, points, levels))
        return np.where(values < self.goal, np.minimum(short, BELOW_ZERO), straight)


def deciding_margins(scores: Floats) -> tuple[np.ndarray, Floats]:
    """Reads the balanced scores of the event: each one's column, or -1 for a failed call, and its own score."""
    columns = np.where(np.isfinite(scores), scores, -1).astype(int)
    return columns, 1 / (1 - (np.where(columns < 0, 0, scores - columns))) - 1


def balanced(model: ScoreModel, series: bool, goal: float, run: Run) -> ScoreModel:
    """The model whose event is `score >= 0`."""

    def climb() -> tuple[Population]:
        with run.context(BALANCE_STEP) as context:
            knots = _knots(model, series, goal, run, context)
        return (Population(knots, np.arange(-len(knots), 0.0)),)

    check = partial(stored_balance, series, goal)
    return replace(model, balance=Balance(series, goal, run.once(BALANCE_STEP, climb, check)[0].states))


def stored_balance(series: bool, goal: float, stored: Population) -> Balance:
    """From what a checkpoint holds of the step. Raises `ValueError` if that is malformed."""
    knots = stored.states
    require(knots.ndim == 2 and knots.size and knots.dtype == float, "the margins' levels are not a table")
    require((np.diff(knots, axis=0) >= 0).all() and (knots < goal).all(), "the margins' levels do not rise")
    return Balance(series, goal, knots)


def _knots(model: ScoreModel, series: bool, goal: float, run: Run, context: Context) -> Floats:
    draws = adaptive_pilot_draws(run, policy.SHORT_ADAPTIVE_PILOT_DRAWS)
    states, margins = _visit(model, None, Stage(-math.inf, 0, draws), context)
    low, middle, high = np.quantile(margins, [0.15, 0.5, 0.85], axis=0, method="nearest")
    spread = np.where(high > low, high - low, np.where(middle == goal, 1, np.abs(goal - middle)))
    knots = np.minimum(goal - spread, np.nextafter(goal, -math.inf))[np.newaxis]
    if not series:  # every margin must rise, so none can hide behind another
        return knots
    knots, step_size = np.minimum(knots, middle), model.first_step
    draws = adaptive_pilot_draws(
        run, min(max(draws, policy.DRAWS_PER_MARGIN * margins.shape[1]), model.inputs.capacity)
    )
    while len(knots) < policy.MOST_LEVELS and len(margins):
        kept = min(max(int(policy.SURVIVAL * len(margins) / margins.shape[1]), policy.FEWEST_PER_MARGIN), len(margins))
        tops = np.maximum(np.sort(margins, axis=0)[-kept], np.nextafter(knots[-1], math.inf))
        passed = (margins >= tops).any(axis=1)
        if (tops >= goal).any() or not passed.any() or context.work > policy.BALANCE_SHARE * context.allowance:
            break
        knots = np.vstack([knots, tops])
        balance, (chains, sweeps) = Balance(series, goal, knots), chain_shape(draws, policy.CHAIN_LENGTH, run)
        pool = Population(states[passed], balance(margins[passed]))
        context.proposed = context.accepted = 0
        stage = Stage(-1, 0, chains, sweeps=sweeps, step_size=step_size)
        states, margins = _visit(replace(model, balance=balance), pool, stage, context)
        step_size = steer(step_size, context.accepted / context.proposed, model.largest_step)
        inside = (margins >= tops).any(axis=1)
        states, margins = states[inside], margins[inside]
    return knots


def _visit(model: ScoreModel, pool: Population | None, stage: Stage, context: Context) -> tuple[States, Floats]:
    """Runs chains. Returns each state that was scored and has margins, and those."""
    recorder = _Recorder(model.score, model.inputs, model.sign, model.moves, model.on_error, model.balance)
    recorder.chains(pool, stage, context)
    if not recorder.seen:
        if model.balance is None:
            raise InputError("the score gave no margins at any of the first inputs")
        return model.inputs.example[:0], np.empty((0, 1))
    states, margins = zip(*recorder.seen, strict=True)
    return np.concatenate(states), np.concatenate(margins).clip(-HUGE, HUGE)


@dataclass(frozen=True, eq=False)
class _Recorder(ScoreModel):
    seen: list[tuple[States, Floats]] = field(default_factory=list)

    def rising(self, states: States, values: Floats, failed: NDArray[np.bool_]) -> Floats:
        if (whole := ~failed).any():
            self.seen.append((states[whole], self.sign * values[whole]))
        return np.zeros(len(states)) if self.balance is None else super().rising(states, values, failed)
