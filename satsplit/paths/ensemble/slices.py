"""Finds the outcomes of a step that come from a thin slice of one draw, between two common outcomes.

A step often compares one uniform with cumulative rates. A rare outcome that is listed first or last is then in a tail,
but one in the middle is not, and no widening reaches it. It lies at the border between its neighbours, so bisection
does.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from satsplit.draws._inverses import upper_tail
from satsplit.splitting.population import Floats, Indices

# Gives a row of numbers for the outcome from each of these states, when the draw has each of these normal values.
Outcomes = Callable[[Indices, Floats], Floats]

# Each round cuts an interval into so many, and these rounds come down to the precision of a float.
CUTS = 12
ROUNDS = 14
MOST_BORDERS = 40  # for one state. With more, the outcome is taken to vary continuously
# A slice is thin if it has under this share of the probability on either side of it.
THIN = 0.01


def borders(outcomes: Outcomes, count: int, reach: float) -> list[Floats]:
    """Return, for each of so many states, the values of the draw at which the outcome changes."""
    states, lows, highs = np.arange(count), np.full(count, -reach), np.full(count, reach)
    for _ in range(ROUNDS):
        points = np.linspace(lows, highs, CUTS + 1, axis=1)
        found = outcomes(states.repeat(CUTS + 1), points.ravel()).reshape(len(states), CUTS + 1, -1)
        rows, cuts = (found[:, 1:] != found[:, :-1]).any(axis=2).nonzero()
        few = np.bincount(states[rows], minlength=count)[states[rows]] <= MOST_BORDERS
        rows, cuts = rows[few], cuts[few]
        states, lows, highs = states[rows], points[rows, cuts], points[rows, cuts + 1]
        if not len(states):
            break
    return [lows[states == state] for state in range(count)]


def are_borders(outcomes: Outcomes, edges: list[Floats], reach: float) -> NDArray[np.bool_]:
    """Return, for each state, whether the outcome does change from each of these slices to the next."""
    bounds = _bounds(edges, reach)
    states = np.repeat(np.arange(len(edges)), [len(row) + 1 for row in edges])
    lows = np.arange(len(states)) + states
    found = outcomes(states, (bounds[lows] + bounds[lows + 1]) / 2)
    same = (states[1:] == states[:-1]) & (found[1:] == found[:-1]).all(axis=1)
    return np.bincount(states[1:][same], minlength=len(edges)) == 0


def has_thin_slice(edges: Floats) -> bool:
    below, above = upper_tail(-edges), upper_tail(edges)
    masses = np.where(edges[1:] < 0, np.diff(below), -np.diff(above))
    # Borders that only rounding sets apart are one.
    return bool(((masses < THIN * np.minimum(below[:-1], above[1:])) & (np.diff(edges) > 1e-13)).any())


def in_slices(edges: list[Floats], reach: float, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Draw a value from each row's slices, all equally often, and return the values and their likelihood ratios."""
    counts, (choices, places) = np.array([len(row) + 1 for row in edges]), rng.random((2, len(edges)))
    bounds = _bounds(edges, reach)
    chosen = np.cumsum(counts + 1) - counts - 1 + (choices * counts).astype(np.int64)
    widths = bounds[chosen + 1] - bounds[chosen]
    values = bounds[chosen] + places * widths
    return values, counts * widths * np.exp(-(values**2) / 2) / np.sqrt(2 * np.pi)


def _bounds(edges: list[Floats], reach: float) -> Floats:
    """Return the ends of all slices, state after state."""
    low, high = np.array([-reach]), np.array([reach])
    return np.concatenate([part for row in edges for part in (low, row, high)])
