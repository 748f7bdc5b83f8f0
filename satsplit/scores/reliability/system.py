"""Combines the margins of a series or parallel system into one score, whatever their units.

A margin is the value of one of the system's limit state functions. A series system fails when any margin meets the
threshold, and a parallel system when all do. The plain maximum of the margins is a poor score for a series system:
splitting would follow one margin, chosen by the accident of its units, and miss the others.

So the margins are *balanced* first. A short run of splitting finds, level by level, a value for each margin such that
all the margins reach their values about equally seldom. These values are called *knots*. Each margin is then rescaled,
linearly between its knots, so that the knots of one level get the same value. The score is the maximum of the rescaled
margins. A parallel system needs no splitting run: its margins are only scaled by their spreads, and its score is their
minimum. The rescaling does not change the event.
"""

import logging
import math
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from satsplit.errors import InputError, require
from satsplit.runs.run import Run
from satsplit.scores import policy
from satsplit.scores.model import ScoreModel
from satsplit.scores.moves.markov import States, adapt_step_size
from satsplit.scores.splitting.adaptive_pilot import capped_draws, chain_shape
from satsplit.splitting.context import Context
from satsplit.splitting.population import Floats, Population
from satsplit.splitting.stage import Stage

logger = logging.getLogger(__name__)

# The largest absolute value of a margin. Margins are clipped to it, so that the difference of two infinite margins is
# not NaN.
LARGEST_MARGIN = 1e300
# The highest rescaled value of a margin that has not reached the threshold. Without this limit, interpolation could
# round such a margin up to 0, which would put the state in the event.
BELOW_ZERO = -1e-300
# The largest fractional part of a combined score in the event. The score's whole part is the index of a margin (see
# `Balance`), so the fractional part must stay below 1.
LARGEST_FRACTION = 0.999
# The name of balancing as a tuning step. The random seed for balancing is derived from this name, and a checkpoint
# stores the knots under it.
BALANCE_STEP = "balance"


@dataclass(frozen=True, eq=False)
class Balance:
    """The function from a system's margins to one score, which is negative exactly outside the event.

    Inside the event, the score's whole part is the column of the *deciding margin*. That is the margin with the highest
    rescaled value in a series system, and the one with the lowest in a parallel system. The score's fractional part
    grows with the amount by which that margin exceeds the threshold. So a sample's score records its deciding margin,
    and `deciding_margins` can recover it without calling the user's function again.
    """

    series: bool
    # The threshold that a margin must reach. It and the margins have been negated for a lower tail.
    goal: float
    # The knots, indexed by [level, margin], in the margins' own units. Rescaling maps the knots of row i to
    # `i - len(knots)`, so the last row goes to -1.
    knots: Floats

    @property
    def count(self) -> int:
        """The number of margins."""
        return self.knots.shape[1]

    def __call__(self, margins: Floats) -> Floats:
        if margins.shape[1] != self.count:
            # The number of margins must not change. The exception is an array of states at which every call failed,
            # whose `margins` has a single column of NaN.
            if np.isnan(margins).all():
                return np.full(len(margins), math.nan)
            raise InputError(f"the score returned {margins.shape[1]} margins, after {self.count} before")
        scaled = np.array([self._rescaled(*pair) for pair in zip(margins.T, self.knots.T, strict=True)])
        column = scaled.argmax(axis=0) if self.series else scaled.argmin(axis=0)
        scores = np.take_along_axis(scaled, column[np.newaxis], axis=0)[0]
        return np.where(scores < 0, scores, column + np.minimum(1 - 1 / (1 + np.abs(scores)), LARGEST_FRACTION))

    def _rescaled(self, values: Floats, knots: Floats) -> Floats:
        """Return the values of one margin after rescaling, which maps the goal to 0 and the knots to ..., -2, -1.

        Between the knots the values are interpolated. Below the first knot and above the goal, the result continues
        linearly with the slope `1 / (goal - knots[0])`.
        """
        values = values.clip(-LARGEST_MARGIN, LARGEST_MARGIN)
        levels = np.arange(-len(knots), 1.0)
        with np.errstate(over="ignore"):
            linear = ((values - self.goal) / (self.goal - knots[0])).clip(-LARGEST_MARGIN, LARGEST_MARGIN)
        between_knots = np.interp(values, np.append(knots, self.goal), levels)
        below_goal = np.where(values < knots[0], linear + 1 + levels[0], between_knots)
        return np.where(values < self.goal, np.minimum(below_goal, BELOW_ZERO), linear)


def deciding_margins(scores: Floats) -> tuple[np.ndarray, Floats]:
    """Return the column and the rescaled value of each state's deciding margin, given its combined score.

    The states must be in the event. The deciding margin is the one whose rescaled value was the maximum in a series
    system, or the minimum in a parallel system. `Balance` encodes its column c and its value v as the score
    `c + 1 - 1 / (1 + v)`, which this function inverts.

    A call that failed and counts as the event has the column -1 and the value 0.
    """
    columns = np.where(np.isfinite(scores), scores, -1).astype(int)
    fractions = np.where(columns < 0, 0, scores - columns)
    return columns, 1 / (1 - fractions) - 1


def balanced(model: ScoreModel, series: bool, goal: float, run: Run) -> ScoreModel:
    """Balance the margins that the model's score returns, and return a model in which the event is `score >= 0`."""

    def compute() -> tuple[Population]:
        with run.context(BALANCE_STEP) as context:
            knots = _knots(model, series, goal, run, context)
        # Wrap the table of knots in a `Population`, because that is a type which a checkpoint can store.
        return (Population(knots, np.arange(-len(knots), 0.0)),)

    work_before = run.work
    (stored,) = run.once(BALANCE_STEP, compute, partial(stored_balance, series, goal))
    balance = Balance(series, goal, stored.states)
    logger.info(
        "balancing the %d margins of the %s system took %d levels and %d calls",
        balance.count,
        "series" if series else "parallel",
        len(balance.knots),
        run.work - work_before,
    )
    return replace(model, balance=balance)


def stored_balance(series: bool, goal: float, stored: Population) -> Balance:
    """Return the balance with the knots that a checkpoint holds. Raise `ValueError` if they are malformed."""
    knots = stored.states
    require(knots.ndim == 2 and knots.size and knots.dtype == float, "the margins' levels are not a table")
    require((np.diff(knots, axis=0) >= 0).all() and (knots < goal).all(), "the margins' levels do not rise")
    return Balance(series, goal, knots)


def _knots(model: ScoreModel, series: bool, goal: float, run: Run, context: Context) -> Floats:
    """Run splitting on the margins, and return the table of knots, with a row for each level.

    A parallel system gets one row. For a series system, rows are added until one of these happens:

    - A knot of the next row would reach the goal.
    - No state reaches any knot of the next row.
    - The calls exceed `BALANCE_SHARE` of those that `max_calls` left.
    - There are `MOST_LEVELS` rows.
    """
    draws = capped_draws(run, policy.SHORT_ADAPTIVE_PILOT_DRAWS)
    states, margins = _scored_states(model, None, Stage(-math.inf, 0, draws), context)
    knots = _first_knots(margins, series, goal)
    # In a parallel system every margin must reach the goal, so splitting cannot miss one, and one row is enough.
    if not series:
        return knots
    draws = capped_draws(run, min(max(draws, policy.DRAWS_PER_MARGIN * margins.shape[1]), model.inputs.capacity))
    step_size = model.first_step
    while len(knots) < policy.MOST_LEVELS and len(margins):
        row = _next_knots(margins, knots[-1])
        passed = (margins >= row).any(axis=1)
        if (row >= goal).any() or not passed.any() or context.work > policy.BALANCE_SHARE * context.allowance:
            break
        knots = np.vstack([knots, row])
        balance = Balance(series, goal, knots)
        pool = Population(states[passed], balance(margins[passed]))
        # Run chains that stay at or above the new row of knots. That row is rescaled to -1, so -1 is their floor.
        chains, sweeps = chain_shape(draws, policy.CHAIN_LENGTH, run)
        stage = Stage(-1, 0, chains, sweeps=sweeps, step_size=step_size)
        context.proposed = context.accepted = 0
        states, margins = _scored_states(replace(model, balance=balance), pool, stage, context)
        step_size = adapt_step_size(step_size, context.accepted / context.proposed, model.largest_step)
        accepted = (margins >= row).any(axis=1)
        states, margins = states[accepted], margins[accepted]
    return knots


def _first_knots(margins: Floats, series: bool, goal: float) -> Floats:
    """Return a table with one row of knots, from the margins of plain draws.

    Each knot is the goal minus the margin's spread. The spread is the distance between the margin's 15% and 85%
    quantiles, which is about two standard deviations. If those quantiles are equal, the spread is the distance from the
    median to the goal, or 1 if that is 0 too. In a series system the knot is also no higher than the margin's median,
    so that the later rows have room between it and the goal.
    """
    low, median, high = np.quantile(margins, [0.15, 0.5, 0.85], axis=0, method="nearest")
    spread = np.where(high > low, high - low, np.where(median == goal, 1, np.abs(goal - median)))
    knots = np.minimum(goal - spread, np.nextafter(goal, -math.inf))[np.newaxis]
    return np.minimum(knots, median) if series else knots


def _next_knots(margins: Floats, previous: Floats) -> Floats:
    """Return the next row of knots, given the margins of a level's states.

    Each margin's knot is its k-th highest value, raised if necessary to lie above the margin's previous knot. With n
    states and m margins, k is `SURVIVAL * n / m`, but at least `FEWEST_PER_MARGIN`. So about a share `SURVIVAL` of the
    states reach some knot of the new row.
    """
    states, count = margins.shape
    passing = min(max(int(policy.SURVIVAL * states / count), policy.FEWEST_PER_MARGIN), states)
    return np.maximum(np.sort(margins, axis=0)[-passing], np.nextafter(previous, math.inf))


def _scored_states(model: ScoreModel, pool: Population | None, stage: Stage, context: Context) -> tuple[States, Floats]:
    """Run the stage's chains from the pool, or make plain draws if there is none. Return the states and their margins.

    The states are all those that were scored, including the proposals that the chains rejected. The margins are indexed
    by [state, margin]. States at which the score failed are left out.
    """
    recorder = _Recorder(model.score, model.inputs, model.sign, model.moves, model.on_error, model.balance)
    recorder.chains(pool, stage, context)
    if not recorder.seen:
        if model.balance is None:
            raise InputError("the score gave no margins at any of the first inputs")
        return model.inputs.example[:0], np.empty((0, 1))
    states, margins = zip(*recorder.seen, strict=True)
    return np.concatenate(states), np.concatenate(margins).clip(-LARGEST_MARGIN, LARGEST_MARGIN)


@dataclass(frozen=True, eq=False)
class _Recorder(ScoreModel):
    """A model that records the margins of each state that it scores, since the engine keeps only the combined score."""

    seen: list[tuple[States, Floats]] = field(default_factory=list)

    def engine_scores(self, states: States, values: Floats, failed: NDArray[np.bool_]) -> Floats:
        if (succeeded := ~failed).any():
            self.seen.append((states[succeeded], self.sign * values[succeeded]))
        # The first draws are made before any `Balance` exists. Only their margins are used, so their scores can be 0.
        return np.zeros(len(states)) if self.balance is None else super().engine_scores(states, values, failed)
