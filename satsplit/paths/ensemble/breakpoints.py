"""Finds a rare outcome of a step that lies between two common ones, by bisection on one of the step's draws.

A step of a process often compares a uniform random number with cumulative probabilities, so that its outcome is a
piecewise constant function of that draw. The values at which the outcome changes are the draw's breakpoints. A rare
outcome that is listed first or last lies in a tail, where importance sampling with a heavy-tailed proposal finds it. A
rare outcome that is listed in the middle has a narrow interval between two breakpoints, which heavy tails do not help
to find. Bisection between the common outcomes on either side does find it, and importance sampling can then draw from
every interval equally often.

The process computes the draw from a standard normal variable, by inverse transform sampling. In this module, every
value of the draw and every breakpoint is given as a value of that normal variable, between `-max_deviation` and
`max_deviation`.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from satsplit.draws._inverses import upper_tail
from satsplit.splitting.population import Floats, Indices

# A function that takes one step from each of some states, with the draw under study set to a given value. Its arguments
# are the states' indices and the values. It returns a row of numbers for each step, and equal rows mean equal outcomes.
Outcomes = Callable[[Indices, Floats], Floats]

# The number of pieces into which each round of the search cuts an interval. Using more than two means fewer rounds, and
# so fewer calls of the process's step.
CUTS = 12
# The number of rounds in the search for breakpoints. Together they narrow an interval by a factor of about 1e15, which
# is the precision of a float.
ROUNDS = 14
# The largest number of breakpoints that the search follows for one state. If it finds more, it assumes that the outcome
# varies continuously with the draw, and reports no breakpoints for that state.
MOST_BREAKPOINTS = 40
# The cut-off for calling an interval between two breakpoints narrow. The interval [a, b] is narrow if P(a < Z < b) <
# NARROW_SHARE * min(P(Z < a), P(Z > b)), for a standard normal Z. Such an interval lies between two ranges that are
# each over `1 / NARROW_SHARE` times as likely, so a proposal with heavier tails would still seldom land in it.
NARROW_SHARE = 0.01
# The distance, in standard deviations, within which two breakpoints count as one, since they differ only by rounding.
ROUNDING = 1e-13


class BreakpointCache:
    """A store of the breakpoints that have been found for one draw, by state, since a search costs hundreds of steps.

    A state that holds a continuous value, such as a clock, never repeats, but the probabilities of a step seldom depend
    on that value. So two states are called similar if they differ only in values that are not whole numbers. A new
    state borrows the breakpoints of a similar state, and a cheap test checks that the new state's outcome does change
    across each of them. A full search is made only if there is no similar state, or the test fails.
    """

    def __init__(self) -> None:
        self._by_state: dict[bytes, Floats] = {}
        self._by_similar_state: dict[bytes, Floats] = {}

    def breakpoints(self, table: Floats, outcomes: Outcomes, max_deviation: float) -> list[Floats]:
        """Return the breakpoints for each state, searching for those that are not already stored.

        `table` has a row of numbers that identifies each state, and `outcomes` takes steps from those states.
        """
        keys = [row.tobytes() for row in table]
        # Replace every value that is not a whole number by 0.5, so that similar states get the same key.
        similar = [row.tobytes() for row in np.where(table == np.round(table), table, 0.5)]
        found = {key: self._by_state[key] for key in keys if key in self._by_state}
        # List the states whose breakpoints are not stored, as rows of `table`. A state that occurs in several rows is
        # listed once.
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
    """Return whether some interval between neighbouring breakpoints is narrow, as `NARROW_SHARE` defines it.

    An interval is ignored if its ends differ by no more than `ROUNDING`.
    """
    below, above = upper_tail(-breakpoints), upper_tail(breakpoints)
    # Compute each interval's probability as a difference of the nearer tail's probabilities, to avoid cancellation.
    probabilities = np.where(breakpoints[1:] < 0, np.diff(below), -np.diff(above))
    narrow = probabilities < NARROW_SHARE * np.minimum(below[:-1], above[1:])
    return bool((narrow & (np.diff(breakpoints) > ROUNDING)).any())


def sample_intervals(
    breakpoints: list[Floats], max_deviation: float, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Sample a value of the draw for each state, and return the values and their likelihood ratios.

    A state's breakpoints cut the range from `-max_deviation` to `max_deviation` into intervals. One interval is chosen
    with equal probabilities, and the value is uniform within it. The likelihood ratio is the standard normal density at
    the value, divided by the density of this sampling.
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
    """Return the breakpoints for each of `count` states.

    Each round cuts the current intervals into `CUTS` pieces, and keeps the pieces whose two ends give different
    outcomes. The lower ends of the last round's pieces are the breakpoints. A state that has more than
    `MOST_BREAKPOINTS` such pieces in any round is dropped, and gets an empty array.
    """
    # Each interval that is still being cut has an entry in three arrays: its state's index, and its two ends.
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

    The breakpoints cut the draw's range into intervals. The test takes one step with the draw set to the middle of each
    interval, and a state passes if every two neighbouring intervals give different outcomes.
    """
    bounds = _bounds(breakpoints, max_deviation)
    states = np.repeat(np.arange(len(breakpoints)), [len(points) + 1 for points in breakpoints])
    # Find the index in `bounds` of each interval's lower end. Each state has one more bound than it has intervals, so
    # the index is the interval's own index plus the number of earlier states.
    lows = np.arange(len(states)) + states
    found = outcomes(states, (bounds[lows] + bounds[lows + 1]) / 2)
    same = (states[1:] == states[:-1]) & (found[1:] == found[:-1]).all(axis=1)
    return np.bincount(states[1:][same], minlength=len(breakpoints)) == 0


def _restricted(outcomes: Outcomes, chosen: Indices) -> Outcomes:
    """Return a version of `outcomes` in which the state with index i is the original state `chosen[i]`."""
    return lambda states, values: outcomes(chosen[states], values)


def _bounds(breakpoints: list[Floats], max_deviation: float) -> Floats:
    """Return one array that has, for each state in turn, `-max_deviation`, its breakpoints and `max_deviation`."""
    low, high = np.array([-max_deviation]), np.array([max_deviation])
    return np.concatenate([part for points in breakpoints for part in (low, points, high)])
