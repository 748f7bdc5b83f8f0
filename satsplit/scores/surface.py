"""Where a quadratic fit to the score reaches the threshold nearest to the origin."""

import math

import numpy as np

from satsplit.splitting.population import Floats

# Up to this dimension the fit has every product of two coordinates, if there are points enough. Beyond, it is round.
FULL = 12
MOST_TERMS = 600
POINTS_PER_TERM, FEWEST_POINTS = 5, 24
# The share of the scores' variance that a fit may leave.
CLOSE = 0.02
NEWTON_STEPS = 8


def nearest_on_surface(points: Floats, scores: Floats, goal: float, start: Floats) -> Floats | None:
    """From the points near `start`. None if they lie on no smooth surface, or it leads away from them."""
    dimension = len(start)
    terms = (dimension + 1) * (dimension + 2) // 2
    full = dimension <= FULL and len(points) >= 2 * terms
    terms = terms if full else dimension + 3
    if len(points) < terms + 3 or terms > MOST_TERMS or not start.any():
        return None
    near = np.argsort(np.square(points - start).sum(axis=1))[: max(POINTS_PER_TERM * terms, FEWEST_POINTS)]
    if not np.abs(scores[near]).max() < 1e150 or not (spread := scores[near].std()) > 0:
        return None
    fit = _quadratic(points[near] - start, (scores[near] - goal) / spread, start / math.hypot(*start), full)
    point = None if fit is None else _newton(*fit, start)
    # No point of the event is nearer the origin than its design point.
    if point is None or point @ point > np.einsum("id,id->i", points, points).min() + 0.5:
        return None
    return point if np.square(point - start).sum() < 1 + dimension / 2 else None


def _quadratic(offsets: Floats, heights: Floats, direction: Floats, full: bool) -> tuple[float, Floats, Floats] | None:
    """The height, slope and matrix of second derivatives at offset 0."""
    count, dimension = offsets.shape
    rows, columns = np.triu_indices(dimension if full else 0)
    bends = offsets[:, rows] * offsets[:, columns]
    if not full:
        bends = np.column_stack([np.square(offsets).sum(axis=1), np.square(offsets @ direction)])
    table = np.column_stack([np.ones(count), offsets, bends])
    gram = table.T @ table
    fitted = np.linalg.solve(gram + np.diag(1e-10 * np.diag(gram) + 1e-300), table.T @ heights)
    if not np.square(table @ fitted - heights).sum() < CLOSE * (count - table.shape[1]):
        return None
    half = np.zeros((dimension, dimension))
    if full:
        half[rows, columns] = fitted[dimension + 1 :]
    else:
        half = fitted[-2] * np.eye(dimension) + fitted[-1] * np.outer(direction, direction)
    return float(fitted[0]), fitted[1 : dimension + 1], half + half.T


def _newton(height: float, slope: Floats, bend: Floats, start: Floats) -> Floats | None:
    """Solves point = multiplier x gradient, at height 0. In the bend's own axes each step is a division."""
    curvatures, axes = np.linalg.eigh(bend)
    slope, origin = slope @ axes, start @ axes
    offset, multiplier = np.zeros_like(start), float(origin @ slope) / max(float(slope @ slope), 1e-300)
    with np.errstate(all="ignore"):
        for _ in range(NEWTON_STEPS):
            gradient = slope + curvatures * offset
            misfit = origin + offset - multiplier * gradient
            # Where the surface curves round the origin as fast as a sphere, any point along it will do.
            stiffness = np.maximum(1 - multiplier * curvatures, 0.15)
            rise = height + float(offset @ (slope + gradient)) / 2
            change = (gradient @ (misfit / stiffness) - rise) / (gradient @ (gradient / stiffness))
            step = (change * gradient - misfit) / stiffness
            offset, multiplier = offset + step, multiplier + change
    return start + axes @ offset if abs(rise) < 0.02 else None
