"""Fits Gaussians to a weighted sample of the event: one for each direction in which it lies."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from satsplit.scores import policy as score_policy
from satsplit.scores.importance import policy
from satsplit.scores.importance.mixture import Gaussian
from satsplit.scores.moves import guide
from satsplit.splitting.population import Floats, Indices

SHIFTS = 5  # of a cap towards the mean of its points
FIRST_NEIGHBOURS = 12
LEAST_DEVIATION = 1e-6


@dataclass(frozen=True, eq=False)
class Cloud:
    """Points of the event."""

    points: Floats
    scores: Floats
    weights: Floats  # their shares of the whole event
    crowding: float = 1.0  # so many of them are worth one independent draw

    def take(self, chosen: NDArray[np.bool_] | Indices) -> "Cloud":
        return Cloud(self.points[chosen], self.scores[chosen], self.weights[chosen], self.crowding)

    @cached_property
    def share(self) -> float:
        return float(self.weights.sum())

    @cached_property
    def tamed(self) -> Floats:
        """Weights that sum to 1, with the heaviest cut down: a fit gains more in noise than it loses in bias."""
        weights = np.minimum(self.weights / self.share, 1.5 * len(self.weights) ** -0.5)
        return weights / weights.sum()

    @cached_property
    def size(self) -> float:
        """The effective number of independent draws."""
        return max(1 / float(self.tamed @ self.tamed) / self.crowding, 1.0)

    @cached_property
    def mean(self) -> Floats:
        return self.tamed @ self.points

    @property
    def noise(self) -> float:
        """What chance alone may add to the squared length of the mean."""
        dimension = self.points.shape[1]
        return (dimension + 2 * math.sqrt(2 * dimension)) / self.size


def distance_of(log_tail: float) -> float:
    """A little more than that of a half-space with this probability."""
    return math.sqrt(max(-2 * log_tail, 1))


def fit_modes(cloud: Cloud, distance: float, hints: Sequence[Floats]) -> list[Gaussian]:
    """`distance` is about that of the event from the origin. `hints` are directions in which modes may lie."""
    return [gaussian(part, hints) for part in clusters(cloud, distance, hints)]


def clusters(cloud: Cloud, distance: float, hints: Sequence[Floats] = ()) -> list[Cloud]:
    """Covers the points with caps, which are half-spaces that face away from the origin. The largest comes first."""
    caps: list[Cloud] = []
    left, seeds = cloud, [hint for hint in hints if hint.any()]
    for _ in range(2 * policy.MOST_MODES):
        if left.share < score_policy.NEGLIGIBLE or len(caps) >= policy.MOST_MODES:
            break
        inside = _cap(left, seeds.pop(0) if seeds else None, distance)
        if inside.any():
            cap, left = left.take(inside), left.take(~inside)
            if cap.share >= score_policy.NEGLIGIBLE / 4 and all(_differ(cap, other) for other in caps):
                caps.append(cap)
        if not seeds and len(caps) >= 6 and sum(cap.share for cap in caps[-6:]) < left.share / 10:
            break  # the event lies all around the origin
    if not caps:
        return [cloud]
    means = np.array([cap.mean for cap in caps])
    lengths = np.maximum(np.linalg.norm(means, axis=1), 1e-9)
    depths = cloud.points @ means.T / lengths - np.minimum(lengths, distance)
    labels = depths.argmax(axis=1)
    if left.share > policy.DIFFUSE or sum(cap.share for cap in caps if cap.size < 3) > policy.DIFFUSE:
        large = np.array([cap.share > policy.DIFFUSE / 2 and cap.size >= 4 for cap in caps])
        labels[~large[labels] | (depths.max(axis=1) < -2)] = len(caps)
    parts = [cloud.take(labels == label) for label in np.unique(labels)]
    return sorted((part for part in parts if part.share > 0), key=lambda part: -part.share)


def _cap(cloud: Cloud, seed: Floats | None, distance: float) -> NDArray[np.bool_]:
    """Which points lie in the cap that comes to rest from a direction, or else from the heaviest point."""
    centre = cloud.points[cloud.weights.argmax()] if seed is None else seed
    inside = np.zeros(len(cloud.points), bool)
    for shift in range(SHIFTS):
        length = max(math.sqrt(centre @ centre), 1e-9)
        along, near = cloud.points @ centre / length, min(length, distance)
        edge = near - min(max(3 / near, 0.6), 1.5)
        if seed is None and not shift and len(centre) > policy.FEW_DIMENSIONS:
            # One point's direction is mostly noise.
            edge = min(edge, float(np.sort(along)[-FIRST_NEIGHBOURS:][0]))
        before, inside = inside, along >= edge
        if not inside.any() or (inside == before).all():
            break
        weights = np.sqrt(cloud.weights) * inside
        centre = weights @ cloud.points / weights.sum()
    return inside


def _differ(cap: Cloud, other: Cloud) -> bool:
    along = max(float(cap.mean @ other.mean), 0.0) ** 2 / max(float(other.mean @ other.mean), 1e-18)
    return float(cap.mean @ cap.mean) - along > policy.LEAST_GAP + cap.noise + other.noise


def centre(cloud: Cloud, hints: Sequence[Floats] = ()) -> Floats:
    """The mean, less the part across the score's gradient that noise can explain (after James and Stein)."""
    mean, dimension = cloud.mean, len(cloud.mean)
    if dimension < 4 or dimension / cloud.size < 0.02:
        return mean
    guess = max(hints, key=lambda hint: _cosine(hint, mean), default=mean)
    slope = guide.gradient(cloud.points, cloud.scores, guess if _cosine(guess, mean) > 0.3 else mean)
    if slope is None or _cosine(slope, mean) <= 0:
        return mean
    across = mean - slope * float(slope @ mean)
    return mean - across * min((dimension - 3) / cloud.size / max(float(across @ across), 1e-18), 1.0)


def _cosine(one: Floats, other: Floats) -> float:
    return float(one @ other) / max(math.sqrt(float(one @ one) * float(other @ other)), 1e-18)


def gaussian(cloud: Cloud, hints: Sequence[Floats]) -> Gaussian:
    mean, dimension, size = centre(cloud, hints), cloud.points.shape[1], cloud.size
    if size < score_policy.FEWEST_FOR_SHAPE:
        # In many dimensions, even one point shows how far the event lies from its centre.
        spread = max(float(cloud.tamed @ np.square(cloud.points - mean).sum(axis=1)) / dimension, LEAST_DEVIATION)
        lost = min(float(np.square(mean).sum()) / dimension, 1 / size)  # by taking the centre from the same points
        clear = spread > 1.5 or spread + lost < 1 - 3 / math.sqrt(dimension * size)
        return Gaussian.round(cloud.share, mean, math.sqrt(spread + lost) if clear else 1.0)
    offsets = (cloud.points - cloud.mean) * np.sqrt(cloud.tamed * size / (size - 1))[:, np.newaxis]
    axes = _odd_axes(offsets, size)
    radial = mean - (axes @ mean) @ axes
    if len(axes) < dimension and (length := math.sqrt(radial @ radial)) > 0.5:
        axes = np.vstack([axes, radial / length])
    variances = np.square(offsets @ axes.T).sum(axis=0)
    rest, others = 1.0, dimension - len(axes)
    if others:
        rest = max(float(np.square(offsets).sum() - variances.sum()) / others, LEAST_DEVIATION**2)
        rest = rest if abs(math.log(rest)) > 3 / math.sqrt(size * others) else 1.0
    # A fit that is too narrow costs far more than one that is too wide.
    deviations = np.maximum(
        np.sqrt(variances * (policy.INFLATION + 2 * dimension / size * (variances < rest))), LEAST_DEVIATION
    )
    return Gaussian(cloud.share, mean, axes, deviations, math.sqrt(rest))


def _odd_axes(offsets: Floats, size: float) -> Floats:
    """Principal axes whose variance lies outside the band that Marchenko and Pastur give for noise."""
    dimension = offsets.shape[1]
    if (ratio := dimension / size) > 2:
        return np.empty((0, dimension))
    variances, axes = np.linalg.eigh(offsets.T @ offsets)
    usual, reach = float(np.median(variances) if ratio < 0.25 else variances.mean()), 1.2 * math.sqrt(ratio) + 0.1
    odd = (variances > usual * (1 + reach) ** 2) | (variances < usual * max(1 - reach, 0) ** 2 * (ratio < 0.25))
    return axes.T[odd]
