"""Measurements of the event's boundary by calls of the score: where a line crosses it, and which way it faces there.

Where the score is smooth, these use Newton's method and finite differences. At a *cliff*, where the score jumps as it
enters the event, only the side on which a point lies is informative, and they use bisection. Both are searches in the
sense of `lockstep.py`. Lengths are in standard deviations of standard normal space.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from satsplit.scores.importance.lockstep import Search
from satsplit.splitting.population import Floats, Indices

# A length, to which a crossing is located. It must be well below the tolerance of a design point.
CROSSING_PRECISION = 5e-5
# Steps of Newton's method in a crossing, at most. Each takes two calls, so plain bisection takes over if they fail.
MOST_NEWTON_STEPS = 6
# A length, which is the step of the finite differences. A score that is computed in single precision still resolves it.
DIFFERENCE_STEP = 4e-4
# A length, which is the step along a cliff after which bisection finds the boundary again. It is far above
# `CROSSING_PRECISION`, so that the slope can be resolved, and small enough that the boundary is about flat over it.
CLIFF_STEP = 0.05
# Bisections for one slope of a cliff. Each takes a call for every coordinate that matters, and halves the error.
CLIFF_BISECTIONS = 11
# The largest slope of a cliff that those bisections can measure. A wider range would make every slope less precise.
STEEPEST_CLIFF = 32.0
# Groups into which a set of coordinates is divided, at most. More groups take more calls, and fewer take more batches.
COORDINATE_GROUPS = 8
# Numbers in the points of one request, at most, which limits its memory when there are very many inputs.
MOST_REQUESTED_NUMBERS = 1 << 20

# A search that measures a slope along each row of its first argument. The second says which rows move one coordinate.
_Slopes = Callable[[Floats, NDArray[np.bool_]], Search[Floats]]


@dataclass(frozen=True, eq=False)
class BoundaryPoint:
    """The place at which a line crosses into the event."""

    # A point that is just inside the event.
    point: Floats
    # The unit vector along the line, pointing into the event.
    inwards: Floats


def cross_boundary(outside: Floats, inside: Floats) -> Search[BoundaryPoint]:
    """Find the boundary between a miss and a hit, by Newton's method if the score has a slope, or by bisection."""
    length = math.hypot(*(inside - outside))
    inwards = (inside - outside) / max(length, 1e-300)
    # Places are distances from `outside`. The place `low` is always a miss, and `high` is always a hit.
    low, high = 0.0, length
    place = length - min(CROSSING_PRECISION, length)
    newton_steps = MOST_NEWTON_STEPS
    while high - low > 1.5 * CROSSING_PRECISION:
        place = min(max(place, low + CROSSING_PRECISION / 4), high - 1.25 * CROSSING_PRECISION)
        # Two close places give the slope, and end the search if they lie on either side of the boundary.
        places = (place, place + CROSSING_PRECISION) if newton_steps else (place,)
        excesses = yield outside + np.multiply.outer(places, inwards)
        tried = list(zip(places, excesses, strict=True))
        low = max([low, *(spot for spot, excess in tried if not excess >= 0)])
        high = min([high, *(spot for spot, excess in tried if excess >= 0 and spot > low)])
        # Without a slope the root is infinite or NaN, so the test below chooses bisection.
        with np.errstate(all="ignore"):
            root = place - excesses[0] * CROSSING_PRECISION / (excesses[-1] - excesses[0]) - CROSSING_PRECISION / 2
        place = root if low - CROSSING_PRECISION < root < high else (low + high) / 2
        newton_steps = max(newton_steps - 1, 0)
    return BoundaryPoint(inside if high == length else outside + high * inwards, inwards)


def boundary_normal(at: BoundaryPoint, rng: np.random.Generator) -> Search[tuple[Floats | None, bool]]:
    """Return the boundary's unit normal, which points into the event, and whether the score is smooth there.

    The normal is None if it could not be measured.
    """
    # Differences are taken outside the event, where the balanced score of a system also follows its margins.
    base = at.point - 4 * DIFFERENCE_STEP * at.inwards
    near_excess, base_excess = yield np.array([at.point - 2 * CROSSING_PRECISION * at.inwards, base])
    # `base` is 16 times as far outside as the other point. A smooth score is far lower there, and a cliff's is not.
    smooth = math.isfinite(base_excess) and base_excess < 4 * near_excess <= 0

    def score_slopes(moves: Floats, single: NDArray[np.bool_]) -> Search[Floats]:
        return ((yield base + DIFFERENCE_STEP * moves) - base_excess) / DIFFERENCE_STEP

    normal = yield from _slopes_by_groups(score_slopes if smooth else partial(_cliff_slopes, at), len(base), rng)
    length = math.hypot(*normal)
    measured = 0 < length < math.inf and normal @ at.inwards > 0
    return (normal / length if measured else None), smooth


def _cliff_slopes(at: BoundaryPoint, moves: Floats, single: NDArray[np.bool_]) -> Search[Floats]:
    """Return how far the boundary advances against `at.inwards`, for a unit step along each row of `moves`.

    That is measured only for the rows that move a `single` coordinate. Any other row gets 1 if the boundary moves at
    all, and 0 if it does not.
    """
    moved = at.point + CLIFF_STEP * moves
    inner, outer = moved + 2 * CROSSING_PRECISION * at.inwards, moved - 3 * CROSSING_PRECISION * at.inwards
    excesses = yield np.vstack([inner, outer])
    slopes = ((excesses[: len(moves)] < 0) | (excesses[len(moves) :] >= 0)).astype(float)
    if len(rows := np.flatnonzero(single & (slopes > 0))):
        # The bisection is on asinh(4 * slope), which resolves small slopes finely and still reaches steep ones.
        middles = np.zeros(len(rows))
        span = math.asinh(4 * STEEPEST_CLIFF)
        for _ in range(CLIFF_BISECTIONS):
            inside = (yield moved[rows] - np.outer(CLIFF_STEP * np.sinh(middles) / 4, at.inwards)) >= 0
            span /= 2
            middles += np.where(inside, span, -span)
        slopes[rows] = np.sinh(middles) / 4
    return slopes


def _slopes_by_groups(slopes_along: _Slopes, dimension: int, rng: np.random.Generator) -> Search[Floats]:
    """Return the slope along each coordinate, by group testing.

    Whole groups of coordinates are moved at once, and only a group with some effect is divided further. That takes few
    calls where few coordinates matter.
    """
    slopes = np.zeros(dimension)
    groups = [np.arange(dimension)]
    batch = MOST_REQUESTED_NUMBERS // dimension + 1
    while groups:
        groups = [part for group in groups for part in _divided(group)]
        single = np.array([len(group) == 1 for group in groups])
        values = []
        for first in range(0, len(groups), batch):
            moves = np.zeros((len(groups[first : first + batch]), dimension))
            for row, group in enumerate(groups[first : first + batch]):
                # Random lengths keep the effects of a group's coordinates from cancelling.
                moves[row, group] = 1 if len(group) == 1 else rng.uniform(0.5, 1, len(group)) / math.sqrt(len(group))
            values += (yield from slopes_along(moves, single[first : first + batch])).tolist()
        for group, value in zip(groups, values, strict=True):
            slopes[group] = value if len(group) == 1 else 0
        groups = [group for group, value in zip(groups, values, strict=True) if value and len(group) > 1]
    return slopes


def _divided(group: Indices) -> list[Indices]:
    """Divide a small group into single coordinates, and a larger one into at most `COORDINATE_GROUPS` parts."""
    if len(group) <= 2 * COORDINATE_GROUPS:
        return np.array_split(group, len(group))
    return np.array_split(group, min(COORDINATE_GROUPS, -(-len(group) // COORDINATE_GROUPS)))
