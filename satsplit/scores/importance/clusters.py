"""Clustering of a weighted sample of the event into its modes.

In standard normal space, each mode of a rare event lies roughly in a half-space that faces away from the origin. So the
points are clustered by direction, which also works in many dimensions, where distances between points are mostly noise.
Half-spaces are chosen greedily until they cover the sample, and each is placed by mean shift, which repeatedly turns it
towards the mean of the points inside it. Each point then usually joins the half-space in which it lies deepest. If much
of the sample has no clear direction, the points outside the large groups form one extra cluster instead. The *share* of
a group of points is the fraction of the event's probability that they represent.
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

# The largest number of mean-shift steps, each of which turns a half-space towards the mean of the points inside it. A
# few are enough, since the half-space need only be placed roughly.
MOST_SHIFTS = 5
# The smallest number of points that a half-space must hold at its first step, if its direction comes from a single
# sample point in more than `FEW_DIMENSIONS` dimensions. The direction of one point is then mostly noise, so the
# half-space is enlarged until it holds enough points to correct that direction.
FEWEST_FIRST_POINTS = 12
# The number of the latest clusters by which `_cover` judges its progress. Once it has tried all the hinted directions,
# `_cover` stops if those clusters together hold less than a tenth as much probability as is still uncovered. The event
# then lies all around the origin, and further clusters would not help.
RECENT_CLUSTERS = 6


def fit_modes(sample: WeightedSample, distance: float, hints: Sequence[Floats]) -> list[Gaussian]:
    """Cluster a sample as `clusters` does, and return a Gaussian for each cluster, the largest first."""
    return [fit_gaussian(cluster, hints) for cluster in clusters(sample, distance, hints)]


def clusters(sample: WeightedSample, distance: float, hints: Sequence[Floats] = ()) -> list[WeightedSample]:
    """Partition a sample by the directions of its points, and return the clusters, the largest first.

    `distance` is the event's approximate distance from the origin. `hints` are directions in which modes may lie, and
    are tried first.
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
        # Much of the event has no clear direction, since it lies in no group or in groups with an effective sample size
        # below 3. Keep as clusters only the groups with a share above `DIFFUSE_SHARE / 2` and an effective size of at
        # least 4. One extra cluster takes the points of the other groups, and the points that lie outside every group's
        # half-space by a distance of more than 2.
        large = np.array([group.share > policy.DIFFUSE_SHARE / 2 and group.size >= 4 for group in groups])
        labels[~large[labels] | (depths.max(axis=1) < -2)] = len(groups)
    found = [sample.take(labels == label) for label in np.unique(labels)]
    return sorted((cluster for cluster in found if cluster.share > 0), key=lambda cluster: -cluster.share)


def _cover(sample: WeightedSample, distance: float, hints: Sequence[Floats]) -> tuple[list[WeightedSample], float]:
    """Remove the points of one half-space after another from the sample.

    Return the groups of removed points that count as modes, and the share of the probability that no half-space
    covered. A group counts if its share is at least `NEGLIGIBLE_MODE_SHARE / 4`, and it lies in another direction than
    each earlier group (`_is_distinct`).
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

    The half-space first lies in the direction of `start`. If `start` is None, the point with the largest weight is used
    instead. `distance` is the event's approximate distance from the origin.
    """
    centre = sample.points[sample.weights.argmax()] if start is None else start
    inside = np.zeros(len(sample.points), bool)
    for shift in range(MOST_SHIFTS):
        length = max(math.sqrt(centre @ centre), 1e-9)
        along = sample.points @ centre / length
        # Put the half-space's edge on the origin's side of the centre, so that it takes in the whole mode. The points
        # of a mode at distance r spread over about 1 / r along its direction, so the margin is 3 / r, clipped to
        # between 0.6 and 1.5.
        radius = min(length, distance)
        edge = radius - min(max(3 / radius, 0.6), 1.5)
        if start is None and not shift and len(centre) > policy.FEW_DIMENSIONS:
            edge = min(edge, float(np.sort(along)[-FEWEST_FIRST_POINTS:][0]))
        before, inside = inside, along >= edge
        if not inside.any() or (inside == before).all():
            break
        # Average with the square roots of the weights, so that one point with a huge weight cannot fix the direction.
        weights = np.sqrt(sample.weights) * inside
        centre = weights @ sample.points / weights.sum()
    return inside


def _is_distinct(group: WeightedSample, other: WeightedSample) -> bool:
    """Return whether two groups of points lie in different directions from the origin.

    They do if the squared distance of `group`'s mean from the ray through `other`'s mean exceeds `LEAST_SQUARED_GAP` by
    more than sampling error can explain.
    """
    squared_along = max(float(group.mean @ other.mean), 0.0) ** 2 / max(float(other.mean @ other.mean), 1e-18)
    return float(group.mean @ group.mean) - squared_along > policy.LEAST_SQUARED_GAP + group.noise + other.noise
