"""Clustering of a weighted sample of the event into its modes.

In standard normal space, each mode of a rare event lies roughly in a half-space that faces away from the origin. So the
points are clustered by direction, which also works in many dimensions, where distances between points are mostly noise.
Half-spaces are chosen greedily until they cover the sample, and each is placed by mean shift. Every point then joins
the half-space in which it lies deepest.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from satsplit.scores import policy as score_policy
from satsplit.scores.importance import policy
from satsplit.scores.importance.mixture import Gaussian
from satsplit.scores.importance.modes import WeightedSample, fit_gaussian
from satsplit.splitting.population import Floats

# Steps, at most, in which a half-space is turned towards the mean of its points. Its place need only be rough.
MOST_SHIFTS = 5
# Points. In many dimensions a half-space that starts from one point is deepened to hold this many, since the direction
# of one point is mostly noise.
FEWEST_FIRST_POINTS = 12
# Clusters. If the last this many together cover under a tenth of what is left, the event lies all around the origin,
# and further clusters would not help.
RECENT_CLUSTERS = 6


def fit_modes(sample: WeightedSample, distance: float, hints: Sequence[Floats]) -> list[Gaussian]:
    """Cluster a sample as `clusters` does, and return a Gaussian for each cluster, the largest first."""
    return [fit_gaussian(cluster, hints) for cluster in clusters(sample, distance, hints)]


def clusters(sample: WeightedSample, distance: float, hints: Sequence[Floats] = ()) -> list[WeightedSample]:
    """Partition a sample by the directions of its points, and return the clusters, the largest first.

    `distance` is about that of the event from the origin. `hints` are directions in which modes may lie, and are tried
    first.
    """
    groups, uncovered = _cover(sample, distance, hints)
    if not groups:
        return [sample]
    means = np.array([group.mean for group in groups])
    lengths = np.maximum(np.linalg.norm(means, axis=1), 1e-9)
    depths = sample.points @ means.T / lengths - np.minimum(lengths, distance)
    labels = depths.argmax(axis=1)
    in_tiny_groups = sum(group.share for group in groups if group.size < 3)
    if uncovered > policy.DIFFUSE_SHARE or in_tiny_groups > policy.DIFFUSE_SHARE:
        # Much of the event has no clear direction. Only the large groups remain clusters, and all other points form one
        # more, with those that lie far from every group.
        large = np.array([group.share > policy.DIFFUSE_SHARE / 2 and group.size >= 4 for group in groups])
        labels[~large[labels] | (depths.max(axis=1) < -2)] = len(groups)
    found = [sample.take(labels == label) for label in np.unique(labels)]
    return sorted((cluster for cluster in found if cluster.share > 0), key=lambda cluster: -cluster.share)


def _cover(sample: WeightedSample, distance: float, hints: Sequence[Floats]) -> tuple[list[WeightedSample], float]:
    """Remove the points of one half-space after another from the sample.

    Return the groups of removed points that are large and distinct enough to be modes, and the share of the probability
    that no half-space covered.
    """
    groups: list[WeightedSample] = []
    left = sample
    starts = [hint for hint in hints if hint.any()]
    for _ in range(2 * policy.MOST_MODES):
        if left.share < score_policy.NEGLIGIBLE_MODE_SHARE or len(groups) >= policy.MOST_MODES:
            break
        inside = _shifted_half_space(left, starts.pop(0) if starts else None, distance)
        if inside.any():
            group, left = left.take(inside), left.take(~inside)
            if group.share >= score_policy.NEGLIGIBLE_MODE_SHARE / 4 and all(
                _is_distinct(group, other) for other in groups
            ):
                groups.append(group)
        recent_share = sum(group.share for group in groups[-RECENT_CLUSTERS:])
        if not starts and len(groups) >= RECENT_CLUSTERS and recent_share < left.share / 10:
            break
    return groups, left.share


def _shifted_half_space(sample: WeightedSample, start: Floats | None, distance: float) -> NDArray[np.bool_]:
    """Turn a half-space towards the mean of its points until those stop changing, and return which points it holds.

    The half-space first faces the point `start`, or the sample's heaviest point if that is None.
    """
    centre = sample.points[sample.weights.argmax()] if start is None else start
    inside = np.zeros(len(sample.points), bool)
    for shift in range(MOST_SHIFTS):
        length = max(math.sqrt(centre @ centre), 1e-9)
        along = sample.points @ centre / length
        # A mode at distance r is about 1 / r deep. The edge lies three such depths before the centre, within limits.
        radius = min(length, distance)
        edge = radius - min(max(3 / radius, 0.6), 1.5)
        if start is None and not shift and len(centre) > policy.FEW_DIMENSIONS:
            edge = min(edge, float(np.sort(along)[-FEWEST_FIRST_POINTS:][0]))
        before, inside = inside, along >= edge
        if not inside.any() or (inside == before).all():
            break
        # The square root keeps one heavy point from fixing the direction.
        weights = np.sqrt(sample.weights) * inside
        centre = weights @ sample.points / weights.sum()
    return inside


def _is_distinct(group: WeightedSample, other: WeightedSample) -> bool:
    """Return whether the group's mean is further from the ray through the other's mean than noise can explain."""
    squared_along = max(float(group.mean @ other.mean), 0.0) ** 2 / max(float(other.mean @ other.mean), 1e-18)
    return float(group.mean @ group.mean) - squared_along > policy.LEAST_SQUARED_GAP + group.noise + other.noise
