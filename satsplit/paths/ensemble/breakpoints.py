"""Finds a rare outcome of a step that lies between two common ones, by bisection on one of the step's draws.

A step often compares a uniform with cumulative probabilities, so that its outcome is a piecewise constant function of
that draw. The values at which the outcome changes are its breakpoints. A rare outcome that is listed first or last lies
in a tail, where a wider proposal finds it. One that is listed in the middle has a narrow interval between two
breakpoints, which a wider proposal is no more likely to hit. But bisecting between its common neighbours leads straight
to it, and importance steps can then draw from every interval equally often.

Values of the draw are given as the standard normals from which it is made, between `-max_deviation` and
`max_deviation`.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from satsplit.draws._inverses import upper_tail
from satsplit.splitting.population import Floats, Indices

# A function that takes the indices of some states and a value of the draw for each, and steps from those states. It
# returns a row of numbers for each step, and two rows are equal if the outcomes are.
Outcomes = Callable[[Indices, Floats], Floats]

# Pieces into which a round of the search cuts each interval. With more than two, fewer calls of the step are needed.
CUTS = 12
# Rounds of the search. They narrow an interval by a factor of about 1e15, which is the precision of a float.
ROUNDS = 14
# Breakpoints for one state. If there are more, the outcome is taken to vary continuously, and none is reported.
MOST_BREAKPOINTS = 40
# An interval is narrow if its probability is under this share of that on each side of it. A wider proposal would seldom
# hit it.
NARROW_SHARE = 0.01
# Standard deviations. Two breakpoints this close differ only by rounding, and count as one.
ROUNDING = 1e-13


class BreakpointCache:
    """A store of the breakpoints that have been found for one draw, by state, since a search costs hundreds of steps.

    A state may have a real coordinate, such as a clock, and then never repeats. The probabilities of a step seldom
    depend on such a coordinate. So two states are called similar if they differ only in values that are not whole
    numbers, and a new state is first tested with the breakpoints of a similar one.
    """

    def __init__(self) -> None:
        self._by_state: dict[bytes, Floats] = {}
        self._by_similar_state: dict[bytes, Floats] = {}

    def breakpoints(self, table: Floats, outcomes: Outcomes, max_deviation: float) -> list[Floats]:
        """Return the breakpoints in each state. `table` has a row of numbers that identifies each state."""
        keys = [row.tobytes() for row in table]
        similar = [row.tobytes() for row in np.where(table == np.round(table), table, 0.5)]
        found = {key: self._by_state[key] for key in keys if key in self._by_state}
        # One row stands for each distinct state that has not been searched.
        new = np.array(list({key: row for row, key in enumerate(keys) if key not in found}.values()), np.int64)

        if len(tested := new[[similar[row] in self._by_similar_state for row in new]]):
            borrowed = [self._by_similar_state[similar[row]] for row in tested]
            valid = _separate_outcomes(_restricted(outcomes, tested), borrowed, max_deviation)
            found |= {keys[row]: self._by_similar_state[similar[row]] for row in tested[valid]}
        if len(searched := new[[keys[row] not in found for row in new]]):
            results = _search(_restricted(outcomes, searched), len(searched), max_deviation)
            for row, points in zip(searched, results, strict=True):
                found[keys[row]] = self._by_state[keys[row]] = self._by_similar_state[similar[row]] = points
        return [found[key] for key in keys]


def has_narrow_interval(breakpoints: Floats) -> bool:
    """Return whether two neighbouring breakpoints enclose far less probability than lies on each side of them."""
    below, above = upper_tail(-breakpoints), upper_tail(breakpoints)
    # Each probability is a difference within the nearer tail, where it is accurate.
    probabilities = np.where(breakpoints[1:] < 0, np.diff(below), -np.diff(above))
    narrow = probabilities < NARROW_SHARE * np.minimum(below[:-1], above[1:])
    return bool((narrow & (np.diff(breakpoints) > ROUNDING)).any())


def sample_intervals(
    breakpoints: list[Floats], max_deviation: float, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Return a value of the draw for each state, and its likelihood ratio.

    All the intervals between a state's breakpoints are equally likely, and the value is uniform within its interval.
    """
    counts = np.array([len(points) + 1 for points in breakpoints])
    choices, positions = rng.random((2, len(breakpoints)))
    bounds = _bounds(breakpoints, max_deviation)
    first_bounds = np.cumsum(counts + 1) - counts - 1
    chosen = first_bounds + (choices * counts).astype(np.int64)
    widths = bounds[chosen + 1] - bounds[chosen]
    values = bounds[chosen] + positions * widths
    return values, counts * widths * np.exp(-(values**2) / 2) / np.sqrt(2 * np.pi)


def _search(outcomes: Outcomes, count: int, max_deviation: float) -> list[Floats]:
    """Return the breakpoints in each of `count` states, by repeatedly cutting the intervals whose ends differ."""
    # Each interval that is still being cut has an entry in these three arrays.
    states = np.arange(count)
    lows, highs = np.full(count, -max_deviation), np.full(count, max_deviation)
    for _ in range(ROUNDS):
        points = np.linspace(lows, highs, CUTS + 1, axis=1)
        found = outcomes(states.repeat(CUTS + 1), points.ravel()).reshape(len(states), CUTS + 1, -1)
        rows, cuts = (found[:, 1:] != found[:, :-1]).any(axis=2).nonzero()
        few = np.bincount(states[rows], minlength=count)[states[rows]] <= MOST_BREAKPOINTS
        rows, cuts = rows[few], cuts[few]
        states, lows, highs = states[rows], points[rows, cuts], points[rows, cuts + 1]
        if not len(states):
            break
    return [lows[states == state] for state in range(count)]


def _separate_outcomes(outcomes: Outcomes, breakpoints: list[Floats], max_deviation: float) -> NDArray[np.bool_]:
    """Return, for each state, whether the outcome does change across each of its supposed breakpoints.

    The test takes one step from the middle of each interval.
    """
    bounds = _bounds(breakpoints, max_deviation)
    states = np.repeat(np.arange(len(breakpoints)), [len(points) + 1 for points in breakpoints])
    # Each state has one bound more than it has intervals, which shifts the bounds of the later states.
    lows = np.arange(len(states)) + states
    found = outcomes(states, (bounds[lows] + bounds[lows + 1]) / 2)
    same = (states[1:] == states[:-1]) & (found[1:] == found[:-1]).all(axis=1)
    return np.bincount(states[1:][same], minlength=len(breakpoints)) == 0


def _restricted(outcomes: Outcomes, chosen: Indices) -> Outcomes:
    """Return the function of outcomes for the `chosen` states only, which it numbers from 0."""
    return lambda states, values: outcomes(chosen[states], values)


def _bounds(breakpoints: list[Floats], max_deviation: float) -> Floats:
    """Return the bounds of all intervals in one array: for each state in turn, its breakpoints and the range's ends."""
    low, high = np.array([-max_deviation]), np.array([max_deviation])
    return np.concatenate([part for points in breakpoints for part in (low, points, high)])
