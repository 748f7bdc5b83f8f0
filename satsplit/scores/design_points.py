"""The likeliest point of each mode, read from a result's samples at no further call."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from satsplit.scores import policy
from satsplit.scores.importance.modes import Cloud, centre, clusters, distance_of
from satsplit.scores.surface import nearest_on_surface
from satsplit.splitting.population import Floats

MOST_POINTS = 3000
# Up to this dimension samples lie close to every design point: each is the likeliest of those within `REACH`.
DENSE, REACH = 3, 1.5
# Along its own direction, a mode with an edge is narrower than this.
WIDEST = 1.3
# A doubtful part belongs to a larger mode if it lies this share of the way out along that one's direction.
FLANK = 0.55


class DesignPoint(NamedTuple):
    share: float  # of the probability
    point: Floats
    # Rows that stand for the mode's direction: the point alone, or many where the event lies all around the origin.
    directions: Floats
    sharp: bool  # it is more than the mean of a cluster


def design_points(cloud: Cloud, goal: float, log_tail: float, discrete: bool) -> list[DesignPoint]:
    """In standard normal space, the largest share first."""
    cloud, found = _distinct(cloud), list[DesignPoint]()
    dense = cloud.points.shape[1] <= DENSE and not discrete
    for part in _basins(cloud) if dense else clusters(cloud, distance_of(log_tail)):
        design = _design_point(part, goal, dense, discrete)
        same = next((index for index, other in enumerate(found) if _is_flank(design, part, other)), None)
        if same is not None:
            found[same] = found[same]._replace(share=found[same].share + design.share)
        elif part.share >= policy.NEGLIGIBLE or not found:
            found.append(design)
    return sorted(found, key=lambda design: -design.share)


def _is_flank(design: DesignPoint, part: Cloud, larger: DesignPoint) -> bool:
    """The side of a curved mode may be a part of its own, and so may a few stray points."""
    noise = 0 if design.sharp else part.noise
    if np.square(design.point - larger.point).sum() < policy.LEAST_GAP + noise:
        return True
    doubtful = not design.sharp and (larger.sharp or part.size < policy.FEWEST_FOR_SHAPE)
    return doubtful and float(part.mean @ larger.point) > FLANK * float(larger.point @ larger.point)


def _distinct(cloud: Cloud) -> Cloud:
    """Resampling repeats points. Those left are sorted by their distance from the origin."""
    cloud = cloud.take(np.arange(0, len(cloud.scores), len(cloud.scores) // MOST_POINTS + 1))
    squares = np.einsum("id,id->i", cloud.points, cloud.points)
    _, first, places = np.unique(squares, return_index=True, return_inverse=True)
    return replace(cloud.take(first), weights=np.bincount(places, cloud.weights) / cloud.share)


def _basins(cloud: Cloud) -> list[Cloud]:
    """The points by the nearest local minimum of the distance from the origin."""
    points, minima = cloud.points, list[int]()
    beaten = np.zeros(len(points), bool)
    while not beaten[row := int(beaten.argmin())] and len(minima) < policy.MOST_MODES:
        near = np.square(points - points[row]).sum(axis=1) < REACH**2
        minima += [] if near[:row].any() else [row]
        beaten |= near
    labels = (points @ points[minima].T - np.square(points[minima]).sum(axis=1) / 2).argmax(axis=1)
    return sorted((cloud.take(labels == label) for label in np.unique(labels)), key=lambda part: -part.share)


def _design_point(part: Cloud, goal: float, dense: bool, discrete: bool) -> DesignPoint:
    nearest, along = part.points[0], part.points @ part.mean / max(math.hypot(*part.mean), 1e-300)
    edgeless = part.tamed @ np.square(along - part.tamed @ along) > WIDEST**2 or part.mean @ part.mean < part.noise / 2
    if edgeless and not dense and part.size >= policy.FEWEST_FOR_SHAPE:
        return DesignPoint(part.share, nearest, part.points[:: len(along) // 200 + 1], sharp=False)
    point = nearest if dense else centre(part)
    on_surface = None if discrete else nearest_on_surface(part.points, part.scores, goal, point)
    if on_surface is not None:
        point = on_surface
    elif not dense and not discrete:
        # At a corner or a cliff, the scores say little. Most of a mode lies just past its edge.
        point = point * np.quantile(part.points @ point, 0.05) / max(float(point @ point), 1e-300)
    return DesignPoint(part.share, point, point[np.newaxis], dense or on_surface is not None)
