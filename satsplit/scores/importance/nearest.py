"""The search for one design point: a point of the event that is locally nearest to the origin of standard normal space.

Each step measures the boundary's tangent plane at the current point. It then aims for the point nearest to the origin
that lies beyond all the planes which are still valid. With one plane, that is the step of Hasofer, Lind, Rackwitz and
Fiessler. With several, it is Veinott's supporting hyperplane method, which also finds corners.

A function that returns a `Search` is a generator, so that the points of several searches can be scored together. It
yields the points that it wants scored, and is sent each point's *excess*: the score minus the event's threshold, which
is 0 or more exactly at a hit. A *face* is a smooth piece of the boundary, and a *corner* is where several faces meet.
Lengths are in standard deviations.
"""

import math
from dataclasses import dataclass

import numpy as np

from satsplit.scores.importance.boundary import CROSSING_PRECISION, BoundaryPoint, boundary_normal, cross_boundary
from satsplit.scores.importance.lockstep import Search
from satsplit.scores.moves.markov import normals
from satsplit.splitting.population import Floats, Indices

# The tolerance of the search, as a length. The search has converged when the point that it aims for lies within this
# distance of the event's boundary. `docs/reliability.md` promises this accuracy.
DESIGN_POINT_TOLERANCE = 3e-4
# The basic limit on the steps of a search for a design point. The search fails after about
# `MOST_SEARCH_STEPS + POLISHING_STEPS + n` steps, where n faces meet at the point that it aims for.
MOST_SEARCH_STEPS = 12
# The largest number of extra steps that polish the point after the search has met its tolerance on a single smooth
# face. The distance from the origin changes so slowly along such a face that the point may still be well to the side of
# the true design point.
POLISHING_STEPS = 6
# The step length at or below which the search stops polishing a converged point. Such a step moves the point by little
# more than `DESIGN_POINT_TOLERANCE`.
SHORTEST_POLISHING_STEP = 5e-4
# The highest dimension in which a converged point gets polishing steps. In more dimensions they cost too much, since
# each takes a call for every coordinate that affects the score.
MOST_POLISHED_DIMENSIONS = 16
# The smallest cosine between the normals of two tangent planes at which they are taken to touch the same curved face. A
# smaller cosine, which means an angle of over 45 degrees, makes them separate faces of a corner.
SAME_FACE_COSINE = 0.7
# Where the score jumps at the boundary, a new tangent plane replaces an earlier one if the cosine between their normals
# is at least this value. Planes that are measured there are imprecise, so two that are nearly parallel are taken to be
# the same.
SAME_CLIFF_COSINE = 0.98
# The largest number of test points in the final check of a candidate design point (`_nearer_hit`), which looks for a
# hit beside the candidate and nearer the origin. The points come in opposite pairs, in random directions.
CHECK_POINTS = 8
# The sideways distance from a candidate design point to the test points with which `_nearer_hit` looks for a hit nearer
# the origin. It is long enough for the boundary's curvature to show if the candidate is only a saddle point.
CHECK_SIDEWAYS = 0.3
# The distance by which the test points of `_nearer_hit` lie nearer the origin than the candidate design point. It is
# well above `DESIGN_POINT_TOLERANCE`, so that a candidate is not rejected on a spherical boundary, all of whose points
# are equally near the origin.
CHECK_NEARER = 0.004


@dataclass(frozen=True, eq=False)
class DesignPoint:
    """The result of a search for a design point."""

    # A point that is just inside the event.
    point: Floats
    # The number of faces of the boundary that meet at the point. It is above 1 at a corner.
    faces: int
    # Whether the point was located to `DESIGN_POINT_TOLERANCE`, and `_nearer_hit` found no nearer hit beside it.
    exact: bool


def mean_beyond(point: Floats, faces: int) -> Floats:
    """Return the approximate mean of standard normals, given that they lie in the event beyond a design point.

    `point` is the design point, at which `faces` faces of the boundary meet. Each face moves the mean outwards by about
    1 / |point|. The term with 0.4 keeps that shift finite near the origin.
    """
    return point * (1 + faces / (float(point @ point) + 0.4 * faces))


def find_design_point(
    hit: Floats, rng: np.random.Generator, cliff_tolerance: float = DESIGN_POINT_TOLERANCE
) -> Search[DesignPoint | None]:
    """Search for a design point, starting from a point `hit` of the event.

    Return None if the origin is in the event, if a tangent plane cannot be measured, or if the search does not
    converge.

    Tangent planes are expensive where the score jumps at the boundary. A caller that needs only a rough point may pass
    a wider `cliff_tolerance`, which replaces `DESIGN_POINT_TOLERANCE` on such a boundary. The result is then marked as
    not `exact`.
    """
    origin = np.zeros_like(hit)
    if (yield origin[np.newaxis])[0] >= 0:
        return None
    at = yield from cross_boundary(origin, hit)
    planes = _TangentPlanes(len(hit))
    last_stride = origin
    polishing_left = POLISHING_STEPS if len(hit) <= MOST_POLISHED_DIMENSIONS else 0
    for step in range(MOST_SEARCH_STEPS + POLISHING_STEPS + len(hit)):
        normal, smooth = yield from boundary_normal(at, rng)
        if normal is None:
            return None
        planes.add(at.point, normal, smooth)
        target, faces = planes.nearest_point_beyond()
        # Give up if the steps have run out, or if the target is the origin or lies 1000 or more from it. Planes that
        # contradict each other give such a distant target.
        if not 0 < (length := math.hypot(*target)) < 1e3 or step > MOST_SEARCH_STEPS + POLISHING_STEPS + faces:
            return None
        margin = target / length * (DESIGN_POINT_TOLERANCE if smooth else cliff_tolerance)
        nearer_excess, further_excess = yield np.array([target - margin, target + margin])
        previous = at.point
        if nearer_excess >= 0:
            # The target is inside the event by more than the tolerance, so the boundary bends towards the origin.
            at = yield from cross_boundary(origin, target - margin)
            stride = target - previous
            if ahead := (yield from _extrapolate(previous, at.point, stride, last_stride)):
                at, stride = ahead, origin
            last_stride = stride
        elif nearer_excess < 0 <= further_excess:
            # The target is on the boundary, to within the tolerance. If it lies on one smooth face, is still moving,
            # and has polishing steps left, forget the old planes and take another step. Otherwise accept it, unless
            # `_nearer_hit` finds a hit nearer the origin. That check is skipped if the score jumps here and the caller
            # has widened `cliff_tolerance`.
            at = yield from cross_boundary(target - margin, target + margin)
            if (
                smooth
                and faces == 1
                and polishing_left
                and math.hypot(*(at.point - previous)) > SHORTEST_POLISHING_STEP
            ):
                planes = _TangentPlanes(len(hit))
                polishing_left -= 1
            elif not smooth and cliff_tolerance > DESIGN_POINT_TOLERANCE:
                return DesignPoint(at.point, faces, exact=False)
            elif (better := (yield from _nearer_hit(at.point, rng))) is None:
                return DesignPoint(at.point, faces, exact=True)
            else:
                at = yield from cross_boundary(origin, better)
        else:
            # The target is outside the event, so the boundary bends away from the origin. Find the boundary again
            # between the target and a hit: the point 0.3 further out on the same ray if that is in the event, and
            # otherwise the hit from which the search started.
            outwards = target * (1 + 0.3 / length)
            is_hit = (yield np.array([outwards]))[0] >= 0
            at = yield from cross_boundary(target + margin, outwards if is_hit else hit)
    return None


class _TangentPlanes:
    """The tangent planes that a search has measured. The event is taken to lie beyond all of them."""

    def __init__(self, dimension: int) -> None:
        # A point x lies beyond plane i if x . normals[i] >= heights[i].
        self._normals = np.empty((0, dimension))
        self._heights = np.empty(0)

    def add(self, point: Floats, normal: Floats, smooth: bool) -> None:
        """Add the tangent plane at a `point` of the event, and keep only the earlier planes that `point` is beyond.

        If the score is not `smooth` there, earlier planes that are nearly parallel to the new one are discarded too.
        """
        still_valid = self._normals @ point > self._heights - 2 * CROSSING_PRECISION
        kept = still_valid & (smooth | (self._normals @ normal < SAME_CLIFF_COSINE))
        self._normals = np.vstack([self._normals[kept], normal])
        self._heights = np.append(self._heights[kept], normal @ point)

    def nearest_point_beyond(self) -> tuple[Floats, int]:
        """Return the point nearest the origin that lies beyond all the planes, and how many faces meet there."""
        point, active = _shortest_vector(self._normals, self._heights)
        cosines = self._normals[active] @ self._normals[active].T
        return point, 1 + int(np.count_nonzero(np.triu(cosines < SAME_FACE_COSINE).any(axis=0)))


def _shortest_vector(rows: Floats, bounds: Floats) -> tuple[Floats, Indices]:
    """Return the shortest x with `rows @ x >= bounds`, and the rows that hold with equality (active set method)."""
    active = [int(bounds.argmax())]
    for _ in range(4 * len(rows)):
        multipliers = np.linalg.solve(rows[active] @ rows[active].T + 1e-12 * np.eye(len(active)), bounds[active])
        point = multipliers @ rows[active]
        if multipliers.min() < 0 and len(active) > 1:
            del active[multipliers.argmin()]
        elif (violations := bounds - rows @ point).max() > 1e-8 and violations.argmax() not in active:
            active.append(int(violations.argmax()))
        else:
            break
    return point, np.array(active)


def _extrapolate(
    previous: Floats, current: Floats, stride: Floats, last_stride: Floats
) -> Search[BoundaryPoint | None]:
    """Jump to the limit of steps that shrink slowly and geometrically, as Aitken's extrapolation does.

    The search has just moved from `previous` to `current`. `stride` and `last_stride` are its last two steps, each from
    a boundary point to the point aimed for, and their ratio gives the rate of convergence. Return the boundary point in
    the direction of the limit. Return None unless the ratio is between 0.4 and 0.97. Also return None if that boundary
    point would be further from the origin than `current`.
    """
    ratio = float(stride @ last_stride) / max(float(last_stride @ last_stride), 1e-18)
    # With a lower ratio the search converges quickly anyway, and with a higher one the jump would be wild.
    if not 0.4 < ratio < 0.97:
        return None
    limit = current + (current - previous) * ratio / (1 - ratio)
    limit *= math.hypot(*current) / math.hypot(*limit)
    if (yield limit[np.newaxis])[0] >= 0:
        return (yield from cross_boundary(np.zeros_like(limit), limit))
    return None


def _nearer_hit(point: Floats, rng: np.random.Generator) -> Search[Floats | None]:
    """Return a hit beside `point` and nearer the origin, or None if up to `CHECK_POINTS` tries find none.

    Such a hit shows that `point` is not the design point of its mode, but a saddle point or a small ripple in the
    boundary.
    """
    length = math.hypot(*point)
    sideways = normals((min(CHECK_POINTS // 2, len(point)), len(point)), rng)
    sideways -= np.outer(sideways @ point, point) / length**2
    sideways *= CHECK_SIDEWAYS / np.maximum(np.linalg.norm(sideways, axis=1, keepdims=True), 1e-9)
    tried = np.vstack([point + sideways, point - sideways])
    tried *= (length - CHECK_NEARER) / np.linalg.norm(tried, axis=1, keepdims=True)
    excesses = yield tried
    return tried[excesses.argmax()] if excesses.max() >= 0 else None
