"""Finds a design point: a point of the event's boundary that is locally nearest to the origin of standard normal space.

Each step takes the boundary's tangent plane where the search stands, and goes to the nearest point beyond all the
planes that still hold. With one plane that is the step of Hasofer, Lind, Rackwitz and Fiessler. With several it is
Veinott's supporting hyperplane method, which finds corners. A plane comes from the score's gradient, or at a cliff from
bisection.

A search is a generator that yields points and is sent the score's excess over the goal at each, so that `together` can
put the points of many searches in one batch.
"""

import math
from collections.abc import Callable, Generator, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from satsplit.scores.moves.markov import normals
from satsplit.splitting.population import Floats, Indices

Found = TypeVar("Found")
Steps = Generator[Any, Floats, Found]

# Lengths are in standard deviations.
PRECISION = 5e-5  # of a crossing of the boundary
TOLERANCE = 3e-4  # the search ends when it steps to within this of the boundary
DIFFERENCE = 4e-4  # the step of the score's finite differences, which single precision still resolves
CLIFF_STEP = 0.05  # the step along a cliff, from which bisection finds the boundary again
CLIFF_BISECTIONS = 11
STEEPEST = 32.0  # the largest slope of a cliff that those bisections can measure
GROUPS = 8  # coordinates are moved in so many groups, and only a group that matters is divided further
# In few dimensions it takes up to so many further steps, until one is shorter than this.
POLISHING_STEPS = 6
POLISHED = 5e-4
MOST_STEPS = 12  # besides one for each face of a corner
# The last check looks for the event at so many points that are this far aside, and this much nearer the origin.
CHECKS = 8
ASIDE = 0.3
NEARER = 0.004


class Nearest(NamedTuple):
    point: Floats  # in the event, on its boundary
    faces: int  # that meet there
    exact: bool  # it met the tolerance and passed the last check


class _Crossing(NamedTuple):
    point: Floats  # just inside the event
    inwards: Floats  # the direction, of length 1, in which the boundary was crossed


def mean_beyond(point: Floats, faces: int) -> Floats:
    """Return about the mean of the normals beyond a design point. Each face pushes it out by 1 over its distance."""
    return point * (1 + faces / (float(point @ point) + 0.4 * faces))


def together(
    searches: Sequence[Steps[Found]], answer: Callable[[list[Any]], Floats], calls: float
) -> list[Found | None]:
    """Run the searches side by side. Where the calls run short, the earlier ones go on and the rest give None."""
    results: list[Found | None] = [None] * len(searches)
    replies: dict[int, Any] = dict.fromkeys(range(len(searches)))
    while replies:
        asked = {}
        for number, reply in replies.items():
            try:
                if len(request := searches[number].send(reply)) <= calls:
                    asked[number], calls = request, calls - len(request)
            except StopIteration as end:
                results[number] = end.value
        values = answer(list(asked.values())) if asked else np.empty(0)
        replies = dict(zip(asked, np.split(values, np.cumsum(list(map(len, asked.values())))), strict=False))
    return results


def nearest_point(hit: Floats, rng: np.random.Generator, cliff_tolerance: float = TOLERANCE) -> Steps[Nearest | None]:
    """Search from a point of the event. Return None if the event holds the origin, or the search does not settle.

    A cliff's planes are dear, so a caller that needs only a rough point may give it a wider tolerance.
    """
    origin = np.zeros_like(hit)
    if (yield origin[np.newaxis])[0] >= 0:
        return None
    at = yield from crossing(origin, hit)
    planes, heights, stride = np.empty((0, len(hit))), np.empty(0), origin
    polishing = POLISHING_STEPS if len(hit) <= 2 * GROUPS else 0
    for step in range(MOST_STEPS + POLISHING_STEPS + len(hit)):
        normal, smooth = yield from _normal_at(at, rng)
        if normal is None:
            return None
        # A plane goes if the event reaches past it. A cliff's planes are rough, so a like one replaces them.
        kept = (planes @ at.point > heights - 2 * PRECISION) & (smooth | (planes @ normal < 0.98))
        planes, heights = np.vstack([planes[kept], normal]), np.append(heights[kept], normal @ at.point)
        target, active = _nearest_beyond(planes, heights)
        faces = 1 + int(np.count_nonzero(np.triu(planes[active] @ planes[active].T < 0.7).any(axis=0)))
        if not 0 < (length := math.hypot(*target)) < 1e3 or step > MOST_STEPS + POLISHING_STEPS + faces:
            return None
        margin = target / length * (TOLERANCE if smooth else cliff_tolerance)
        nearer, further = yield np.array([target - margin, target + margin])
        if nearer < 0 <= further:
            last, at = at.point, (yield from crossing(target - margin, target + margin))
            point = at.point
            # Along a smooth boundary the distance changes so little that further steps still move the point.
            if smooth and faces == 1 and polishing and math.hypot(*(point - last)) > POLISHED:
                planes, heights, polishing = planes[:0], heights[:0], polishing - 1
                continue
            if not smooth and cliff_tolerance > TOLERANCE:
                return Nearest(point, faces, exact=False)
            if (better := (yield from _nearer_hit(point, rng))) is None:
                return Nearest(point, faces, exact=True)
            at = yield from crossing(origin, better)
        elif nearer >= 0:  # the boundary bends towards the origin, where the steps shrink slowly: take their sum
            before, stride, last = stride, target - at.point, at.point
            at = yield from crossing(origin, target - margin)
            if 0.4 < (ratio := float(stride @ before) / max(float(before @ before), 1e-18)) < 0.97:
                ahead = at.point + (at.point - last) * ratio / (1 - ratio)
                ahead *= math.hypot(*at.point) / math.hypot(*ahead)
                if (yield ahead[np.newaxis])[0] >= 0:
                    at, stride = (yield from crossing(origin, ahead)), origin
        else:  # it bends away, so the way back into the event leads towards a point that is well inside it
            outwards = target * (1 + 0.3 / length)
            inside = (yield np.array([outwards]))[0] >= 0
            at = yield from crossing(target + margin, outwards if inside else hit)
    return None


def crossing(outside: Floats, inside: Floats) -> Steps[_Crossing]:
    """Find the boundary between two points, by Newton's method where the score has a slope, and else by bisection."""
    length = math.hypot(*(inside - outside))
    way, low, high = (inside - outside) / max(length, 1e-300), 0.0, length
    place, newtons = length - min(PRECISION, length), 6
    while high - low > 1.5 * PRECISION:
        place = min(max(place, low + PRECISION / 4), high - 1.25 * PRECISION)
        pair = (place, place + PRECISION) if newtons else (place,)
        values = yield outside + np.multiply.outer(pair, way)
        low = max([low, *(spot for spot, value in zip(pair, values, strict=True) if not value >= 0)])
        high = min([high, *(spot for spot, value in zip(pair, values, strict=True) if value >= 0 and spot > low)])
        with np.errstate(all="ignore"):
            root = place - values[0] * PRECISION / (values[-1] - values[0]) - PRECISION / 2
        place, newtons = root if low - PRECISION < root < high else (low + high) / 2, max(newtons - 1, 0)
    return _Crossing(inside if high == length else outside + high * way, way)


def _normal_at(at: _Crossing, rng: np.random.Generator) -> Steps[tuple[Floats | None, bool]]:
    """Return the boundary's unit normal, into the event, and whether the score is smooth there."""
    # Differences are taken outside the event, where a system's balanced score follows its margins too.
    base = at.point - 4 * DIFFERENCE * at.inwards
    near, far = yield np.array([at.point - 2 * PRECISION * at.inwards, base])
    smooth = math.isfinite(far) and far < 4 * near <= 0

    def gradient(moves: Floats, singles: Any) -> Steps[Floats]:
        return ((yield base + DIFFERENCE * moves) - far) / DIFFERENCE

    def cliff_slopes(moves: Floats, singles: Any) -> Steps[Floats]:
        """For a group, only whether the boundary has moved. For one coordinate, by how much."""
        moved = at.point + CLIFF_STEP * moves
        sides = yield np.vstack([moved + 2 * PRECISION * at.inwards, moved - 3 * PRECISION * at.inwards])
        slopes = ((sides[: len(moves)] < 0) | (sides[len(moves) :] >= 0)).astype(float)
        if len(rows := np.flatnonzero(singles & (slopes > 0))):
            middles, span = np.zeros(len(rows)), math.asinh(4 * STEEPEST)
            for _ in range(CLIFF_BISECTIONS):
                inside = (yield moved[rows] - np.outer(CLIFF_STEP * np.sinh(middles) / 4, at.inwards)) >= 0
                span /= 2
                middles += np.where(inside, span, -span)
            slopes[rows] = np.sinh(middles) / 4
        return slopes

    normal = yield from _by_groups(gradient if smooth else cliff_slopes, len(base), rng)
    length = math.hypot(*normal)
    return normal / length if 0 < length < math.inf and normal @ at.inwards > 0 else None, smooth


def _by_groups(
    slopes_of: Callable[[Floats, Any], Steps[Floats]], width: int, rng: np.random.Generator
) -> Steps[Floats]:
    """Return the slope along each coordinate. Where few of them matter, that takes few calls."""
    slopes, groups = np.zeros(width), [np.arange(width)]
    while groups:
        groups = [part for group in groups for part in _divided(group)]
        singles, values = np.array([len(group) == 1 for group in groups]), []
        for first in range(0, len(groups), batch := (1 << 20) // width + 1):
            moves = np.zeros((len(groups[first : first + batch]), width))
            for row, group in enumerate(groups[first : first + batch]):
                # Random lengths keep a group's effects from cancelling.
                moves[row, group] = 1 if len(group) == 1 else rng.uniform(0.5, 1, len(group)) / math.sqrt(len(group))
            values += (yield from slopes_of(moves, singles[first : first + batch])).tolist()
        for group, value in zip(groups, values, strict=True):
            slopes[group] = value if len(group) == 1 else 0
        groups = [group for group, value in zip(groups, values, strict=True) if value and len(group) > 1]
    return slopes


def _divided(group: Indices) -> list[Indices]:
    return np.array_split(group, len(group) if len(group) <= 2 * GROUPS else min(GROUPS, -(-len(group) // GROUPS)))


def _nearest_beyond(planes: Floats, heights: Floats) -> tuple[Floats, Indices]:
    """Return the shortest vector that reaches every plane's height, and the planes that it lies on, by active sets."""
    active = [int(heights.argmax())]
    for _ in range(4 * len(planes)):
        multipliers = np.linalg.solve(planes[active] @ planes[active].T + 1e-12 * np.eye(len(active)), heights[active])
        point = multipliers @ planes[active]
        if multipliers.min() < 0 and len(active) > 1:
            del active[multipliers.argmin()]
        elif (shortfalls := heights - planes @ point).max() > 1e-8 and shortfalls.argmax() not in active:
            active.append(int(shortfalls.argmax()))
        else:
            break
    return point, np.array(active)


def _nearer_hit(point: Floats, rng: np.random.Generator) -> Steps[Floats | None]:
    """Look for the event beside a point and nearer the origin, which would show it to be a saddle or a ripple."""
    length, aside = math.hypot(*point), normals((min(CHECKS // 2, len(point)), len(point)), rng)
    aside -= np.outer(aside @ point, point) / length**2
    aside *= ASIDE / np.maximum(np.linalg.norm(aside, axis=1, keepdims=True), 1e-9)
    tried = np.vstack([point + aside, point - aside])
    tried *= (length - NEARER) / np.linalg.norm(tried, axis=1, keepdims=True)
    values = yield tried
    return tried[values.argmax()] if values.max() >= 0 else None
