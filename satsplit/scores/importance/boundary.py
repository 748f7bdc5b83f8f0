"""Measurements of the event's boundary by calls of the score: where a line crosses it, and its normal vector there.

Where the score is smooth, the crossing is found by Newton's method and the normal by finite differences. A *cliff* is a
stretch of the boundary at which the score jumps. The score there tells only whether a point is a *hit* (in the event)
or a *miss* (outside it), so both measurements use bisection.

A function that returns a `Search` is a generator, so that the points of several searches can be scored together. It
yields the points that it wants scored, and is sent each point's *excess*: the score minus the event's threshold, which
is 0 or more exactly at a hit. Lengths are in standard deviations of standard normal space.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from satsplit.scores.importance.lockstep import Search
from satsplit.splitting.population import Floats, Indices

# The precision, as a length, to which `cross_boundary` locates the boundary. It must be well below the accuracy to
# which design points are located (`nearest.DESIGN_POINT_TOLERANCE`).
CROSSING_PRECISION = 5e-5
# The largest number of Newton steps that `cross_boundary` takes before it switches to plain bisection. A Newton step
# takes two calls of the score, and a bisection step only one.
MOST_NEWTON_STEPS = 6
# The length of the step in the finite differences that estimate the score's gradient. It is long enough to change a
# score that is computed in single precision.
DIFFERENCE_STEP = 4e-4
# The length of the step that measures the slope of the boundary at a cliff, where the score has no gradient. A boundary
# point is moved this far along a coordinate, and bisection then finds the boundary again. The step is far above
# `CROSSING_PRECISION`, so that the slope can be resolved, and short enough that the boundary is about flat over it.
CLIFF_STEP = 0.05
# The number of bisection steps that measure the boundary's slopes at a cliff. Each step halves the error, and takes one
# call of the score for every coordinate that affects the boundary.
CLIFF_BISECTIONS = 11
# The largest absolute slope of the boundary that `_cliff_slopes` can measure. It sets the range of that function's
# bisection, and a wider range would make every slope less precise.
STEEPEST_CLIFF = 32.0
# The largest number of subgroups into which `_slopes_by_groups` divides a large group of coordinates, while it looks
# for the coordinates that affect the boundary. More subgroups take more calls, and fewer take more successive requests.
COORDINATE_GROUPS = 8
# The approximate limit on the entries (points times dimension) in each array of points that `_slopes_by_groups`
# requests. It bounds the memory when there are very many inputs.
MOST_REQUESTED_NUMBERS = 1 << 20

# The type of a function that measures slopes by calling the score. It takes an array of shape (directions, dimension),
# and a mask of the rows that have only one nonzero coordinate. Its `Search` returns one slope for each row.
_Slopes = Callable[[Floats, NDArray[np.bool_]], Search[Floats]]


@dataclass(frozen=True, eq=False)
class BoundaryPoint:
    """The place at which a line crosses into the event."""

    # A point that is just inside the event.
    point: Floats
    # The unit vector along the line, pointing into the event.
    inwards: Floats


def cross_boundary(outside: Floats, inside: Floats) -> Search[BoundaryPoint]:
    """Find where the segment from the miss `outside` to the hit `inside` enters the event.

    Newton's method is used if the score has a slope, and bisection otherwise.
    """
    length = math.hypot(*(inside - outside))
    inwards = (inside - outside) / max(length, 1e-300)
    # A place on the segment is given by its distance from `outside`. The places `low` and `high` bracket the boundary:
    # `low` is always a miss, and `high` is always a hit.
    low, high = 0.0, length
    place = length - min(CROSSING_PRECISION, length)
    newton_steps = MOST_NEWTON_STEPS
    while high - low > 1.5 * CROSSING_PRECISION:
        place = min(max(place, low + CROSSING_PRECISION / 4), high - 1.25 * CROSSING_PRECISION)
        # A Newton step scores two close places, which give the score's slope and end the search if the boundary lies
        # between them. A bisection step scores one place.
        places = (place, place + CROSSING_PRECISION) if newton_steps else (place,)
        excesses = yield outside + np.multiply.outer(places, inwards)
        tried = list(zip(places, excesses, strict=True))
        low = max([low, *(spot for spot, excess in tried if not excess >= 0)])
        high = min([high, *(spot for spot, excess in tried if excess >= 0 and spot > low)])
        # Compute Newton's estimate of the crossing, less half the precision so that the next two places straddle the
        # crossing. If the score is flat or only one place was scored, `root` is infinite or NaN, and the range test
        # below then chooses the midpoint instead.
        with np.errstate(all="ignore"):
            root = place - excesses[0] * CROSSING_PRECISION / (excesses[-1] - excesses[0]) - CROSSING_PRECISION / 2
        place = root if low - CROSSING_PRECISION < root < high else (low + high) / 2
        newton_steps = max(newton_steps - 1, 0)
    return BoundaryPoint(inside if high == length else outside + high * inwards, inwards)


def boundary_normal(at: BoundaryPoint, rng: np.random.Generator) -> Search[tuple[Floats | None, bool]]:
    """Return the boundary's unit normal, which points into the event, and whether the score is smooth there.

    The normal is None if it could not be measured.
    """
    # Take the finite differences around `base`, a point just outside the event, because the score may be uninformative
    # inside. For example, inside the event the score of a series or parallel system encodes which of its limit states
    # failed.
    base = at.point - 4 * DIFFERENCE_STEP * at.inwards
    near_excess, base_excess = yield np.array([at.point - 2 * CROSSING_PRECISION * at.inwards, base])
    # Test whether the score is smooth. `base` is 16 times as far from the boundary as the other scored point, so a
    # smooth score falls about 16 times as far short of the threshold there. A ratio above 4 is accepted. At a cliff,
    # both points fall short by about the height of the jump.
    smooth = math.isfinite(base_excess) and base_excess < 4 * near_excess <= 0

    def score_slopes(moves: Floats, single: NDArray[np.bool_]) -> Search[Floats]:
        return ((yield base + DIFFERENCE_STEP * moves) - base_excess) / DIFFERENCE_STEP

    normal = yield from _slopes_by_groups(score_slopes if smooth else partial(_cliff_slopes, at), len(base), rng)
    length = math.hypot(*normal)
    measured = 0 < length < math.inf and normal @ at.inwards > 0
    return (normal / length if measured else None), smooth


def _cliff_slopes(at: BoundaryPoint, moves: Floats, single: NDArray[np.bool_]) -> Search[Floats]:
    """Measure the boundary's slope along each row of `moves`, using only whether points are in the event.

    The point `at.point` is moved by `CLIFF_STEP` times the row. Let t be the signed distance that the moved point must
    then travel in the direction `-at.inwards` to reach the boundary. The slope is `t / CLIFF_STEP`. It is measured only
    for the rows that the mask `single` marks as moving one coordinate. Any other row gets 1 if its move takes the point
    off the boundary, and 0 if it does not.
    """
    moved = at.point + CLIFF_STEP * moves
    inner, outer = moved + 2 * CROSSING_PRECISION * at.inwards, moved - 3 * CROSSING_PRECISION * at.inwards
    excesses = yield np.vstack([inner, outer])
    slopes = ((excesses[: len(moves)] < 0) | (excesses[len(moves) :] >= 0)).astype(float)
    if len(rows := np.flatnonzero(single & (slopes > 0))):
        # Bisect on `middles` = asinh(4 * slope), which resolves small slopes finely and still reaches steep ones.
        middles = np.zeros(len(rows))
        span = math.asinh(4 * STEEPEST_CLIFF)
        for _ in range(CLIFF_BISECTIONS):
            inside = (yield moved[rows] - np.outer(CLIFF_STEP * np.sinh(middles) / 4, at.inwards)) >= 0
            span /= 2
            middles += np.where(inside, span, -span)
        slopes[rows] = np.sinh(middles) / 4
    return slopes


def _slopes_by_groups(slopes_along: _Slopes, dimension: int, rng: np.random.Generator) -> Search[Floats]:
    """Return the slope along each coordinate, as `slopes_along` measures it, by group testing.

    Whole groups of coordinates are moved at once, and only a group whose slope is not 0 is divided further. The
    coordinates of the other groups get the slope 0. This takes few calls if few coordinates affect the boundary.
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
                # Move a single coordinate by 1. In a larger group, move each coordinate by a random amount so that
                # their effects do not cancel, and scale the move to a length of at most 1.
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
