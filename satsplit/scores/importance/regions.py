"""The regions of the event that the probe has found, and the test of whether a known mode explains a point.

A Gaussian around a mode (a separate part of the event) gives moderate importance weights to all the points in a
half-space. That half-space begins a little nearer the origin than the mode's centre, and extends away from the origin.
The mode is said to *explain* those points. A hit that no known mode explains may belong to a mode that the density
lacks.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from satsplit.scores.importance import policy
from satsplit.scores.importance.mixture import Gaussian
from satsplit.scores.importance.nearest import DesignPoint, mean_beyond
from satsplit.scores.moves.markov import normals
from satsplit.splitting.population import Floats

# The number of example points that are kept for each region. The tuner tests whether its density covers the region by
# the importance weights of these points. The layout of the probe's entries in a checkpoint depends on this number.
REGION_EXAMPLES = 8


@dataclass(frozen=True, eq=False)
class Region:
    """A part of the event that the probe has located."""

    # An estimate of the mean of the inputs, given that they lie in the region.
    centre: Floats
    # Typical points of the region, as `REGION_EXAMPLES` rows.
    examples: Floats
    # The design point, if the region was located by a search for one.
    design_point: DesignPoint | None = None
    # A Gaussian that was fitted to Markov chains inside the region, if the region is too narrow to be a half-space.
    shape: Gaussian | None = None

    @classmethod
    def beyond(cls, design_point: DesignPoint, rng: np.random.Generator) -> Region:
        """Return the region of the event that lies beyond a design point, without calling the score.

        Each example point is the region's centre plus standard normal noise. The noise is at right angles to the line
        from the origin to the centre.
        """
        centre = mean_beyond(design_point.point, design_point.faces)
        offsets = normals((REGION_EXAMPLES, len(centre)), rng)
        return cls(centre, centre + offsets - np.outer(offsets @ centre, centre) / (centre @ centre), design_point)


@dataclass(frozen=True, eq=False)
class HalfSpaces:
    """The half-spaces of the points that the known modes explain, one for each mode."""

    # Half-space i holds the points x with x . directions[i] >= edges[i]. Each direction has length 1.
    directions: Floats
    edges: Floats

    @classmethod
    def of(cls, centres: Sequence[Floats], means: Sequence[Floats] = (), log_tail: float = 0) -> HalfSpaces:
        """Return the half-spaces of regions with these `centres`, and of fitted Gaussians with these `means`.

        `log_tail` is the event's log probability, which is needed only if there are means.
        """
        points = np.array([*means, *centres])
        lengths = np.maximum(np.linalg.norm(points, axis=1), 1e-9)
        edges = lengths - policy.HALF_SPACE_DEPTH
        # Move the edges of the fitted Gaussians' half-spaces outwards if necessary, because a fitted mean may lie
        # between several modes, and so outside the event. Suppose that each of the n means had a unit Gaussian with
        # 1 / n of the draws. A point at x along the direction of a mean of length r would then have a weight of at most
        # n * exp(r^2 / 2 - r * x). The edge is put no nearer than the x at which that equals `UNCOVERED_WEIGHT` times
        # the event's probability.
        fitted = slice(len(means))
        log_limit = log_tail + math.log(policy.UNCOVERED_WEIGHT / max(len(means), 1))
        edges[fitted] = np.maximum(edges[fitted], lengths[fitted] / 2 - log_limit / lengths[fitted])
        return cls(points / lengths[:, np.newaxis], edges)

    def distances(self, points: Floats) -> Floats:
        """Return each point's signed distance from the nearest half-space, which is positive outside them all."""
        return (self.edges - points @ self.directions.T).min(axis=1)

    def just_outside(self, points: Floats) -> Floats:
        """Return the points, each scaled towards the origin if needed, to lie at least 0.1 outside every half-space."""
        factors = (points @ self.directions.T / np.maximum(self.edges - 0.1, 1e-9)).max(axis=1)
        return points / np.maximum(factors, 1)[:, np.newaxis]


def diverse_rows(points: Floats, known: HalfSpaces, count: int) -> list[int]:
    """Return the indices of up to `count` of the points, chosen greedily to lie in different directions.

    Each choice is the point whose direction differs most from those of the earlier choices and of the `known` modes.
    """
    directions = points / np.maximum(np.linalg.norm(points, axis=1, keepdims=True), 1e-9)
    largest_cosines = (directions @ known.directions.T).max(axis=1)
    chosen: list[int] = []
    for _ in range(min(count, len(points))):
        chosen.append(int(largest_cosines.argmin()))
        largest_cosines = np.maximum(largest_cosines, directions @ directions[chosen[-1]])
        largest_cosines[chosen[-1]] = math.inf
    return chosen


def in_narrow_regions(hits: Floats, regions: Sequence[Region]) -> NDArray[np.bool_]:
    """Return which hits lie in the direction of a region that has a fitted `shape`.

    Such a region is a narrow cone, which its half-space describes poorly. A hit belongs to it if the cosine between the
    hit and the region's centre is at least 0.9 times the smallest such cosine among the region's own examples.
    """
    inside = np.zeros(len(hits), bool)
    for region in regions:
        if region.shape is not None:
            own = region.examples @ region.centre / np.linalg.norm(region.examples, axis=1)
            inside |= hits @ region.centre / np.linalg.norm(hits, axis=1) >= 0.9 * own.min()
    return inside


def by_distance(points: Floats) -> Floats:
    """Return the points sorted by their distance from the origin, so that the likeliest comes first."""
    return points[np.argsort(np.einsum("id,id->i", points, points))]
