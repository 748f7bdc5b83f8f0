"""Reads from a result's samples what share of the event each design point has, and how much each input matters.

Each sample is assigned to the design point whose mode it lies in, and a mode's share is the weight of its samples. For
continuous inputs, the importance factors are the squared direction cosines of the design points, as in the first-order
reliability method, averaged by those shares. For discrete inputs they come from how often each fault is in the samples.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.scores import policy
from satsplit.scores.discrete.mixture import CutSets
from satsplit.scores.importance.design_points import modes_of
from satsplit.scores.importance.modes import WeightedSample, centre
from satsplit.scores.inputs.discrete.space import DiscreteSpace
from satsplit.scores.inputs.normal_space import NormalSpace
from satsplit.scores.moves.markov import States
from satsplit.splitting.population import Floats

# A share of a design point's distance from the origin. A sample that lies less far along the point's direction is not
# of its mode. The share is well below 1, because the event may curve round the origin.
LEAST_PROJECTION = 0.5
# Design points. With more, each has too few samples to count, so the shares follow the points' own probabilities.
MOST_COUNTED = 16
# A share of the samples' weight. Design points that have more than this are taken to stand for the whole event, since
# a few stray samples are no sign of another mode.
NEARLY_ALL = 0.98
# A standard deviation, in standard normal space. Samples beyond a boundary vary less than this along their mean's
# direction, so samples that vary more do not lie to one side of the origin.
WIDEST_MODE = 1.3
# A difference of squared distances from the origin. Design points that differ by less are equally near.
EQUALLY_NEAR = 0.01
# Samples. This many are enough to average the directions of a part of the event that has no centre.
MOST_DIRECTIONS = 200


@dataclass(frozen=True, eq=False)
class Modes:
    """How the event's probability is shared among its modes, and how much it depends on each input."""

    # Each design point's share of the probability. They sum to less than 1 if a part of the event has no point.
    shares: Floats
    # The importance factor of each column of the inputs. They sum to 1.
    factors: Floats


def normal_modes(space: NormalSpace, points: Floats, cloud: WeightedSample, log_tail: float) -> Modes:
    """Return the shares of the design points and the importance factors, for continuous inputs.

    `points` and the samples in `cloud` are in standard normal space. `log_tail` is the event's log probability.
    """
    squares = np.einsum("id,id->i", points, points)
    shares, factors = np.empty(0), np.zeros(1)
    assigned = np.zeros(len(cloud.weights), bool)
    if len(points):
        along = cloud.points @ points.T
        assigned = (along / squares).max(axis=1) > LEAST_PROJECTION
        # A sample goes to the design point beyond whose tangent plane it lies furthest.
        owners = (along / np.sqrt(squares) - np.sqrt(squares)).argmax(axis=1)
        shares = _shares(np.bincount(owners[assigned], cloud.weights[assigned], len(points)), -squares / 2)
        factors = shares @ space.importance_factors(points)
    if shares.sum() <= NEARLY_ALL:
        # An event all around the origin has design points in every direction, and any few of them would mislead. Its
        # factors come from the samples alone. Otherwise the samples stand in only for the modes without a point.
        surrounds_origin = len(points) and np.ptp(squares) < EQUALLY_NEAR
        rest = cloud if surrounds_origin else cloud.take(~assigned)
        parts = [
            part.share * space.importance_factors(_directions(part)).mean(axis=0) for part in modes_of(rest, log_tail)
        ]
        factors = (0 if surrounds_origin else factors) + rest.share * np.sum(parts, axis=0)
    return Modes(shares, factors / np.sum(factors))


def discrete_modes(space: DiscreteSpace, points: States, cloud: WeightedSample) -> Modes:
    """Return the shares of the design points, which are cut sets, and the importance factors, for discrete inputs.

    An input's factor is proportional to the change that the event makes in the mean of its log probability. For a
    normal input whose mean is shifted, that is half the squared shift, which agrees with `normal_modes`.
    """
    distribution, samples = space.distribution, space.split(cloud.points)
    shares = np.empty(0)
    if len(points):
        split = space.split(points)
        sets = np.split(split.faults[1], np.cumsum(split.counts)[:-1])
        log_masses = split.total(distribution.log_probabilities) - np.square(split.normals).sum(axis=1) / 2
        cut_sets = CutSets(distribution, sets, split.normals, log_masses)
        rows, numbers = cut_sets.contained(samples)
        inside = cut_sets.reaches(samples.normals[rows], numbers) > LEAST_PROJECTION
        rows, numbers = rows[inside], numbers[inside]
        # A sample that contains several cut sets goes to the likeliest, which is listed first.
        owners = np.full(len(samples), len(points))
        np.minimum.at(owners, rows, numbers)
        shares = _shares(np.bincount(owners, cloud.weights, len(points) + 1)[:-1], log_masses)
    frequencies = np.bincount(samples.faults[1], cloud.weights[samples.faults[0]], len(distribution.log_odds))
    discrete = distribution.table.by_input(
        (np.exp(distribution.log_probabilities) - frequencies) * distribution.log_odds
    )
    continuous = (cloud.weights @ np.square(samples.normals) - 1) / 2
    # A change this small in a normal input is within the noise of the samples.
    continuous[np.abs(continuous) < 2 / math.sqrt(cloud.size)] = 0
    # A change of either sign counts, since an input that the event holds at its usual value matters too.
    factors = space.by_column(np.abs(discrete), np.abs(continuous))
    return Modes(shares, factors / factors.sum() if factors.any() else np.full(len(factors), 1 / len(factors)))


def _shares(weights: NDArray[Any], log_masses: Floats) -> Floats:
    """Return each design point's share of the event, from the weight of its samples.

    `log_masses` are the logarithms of the points' own probabilities or densities, up to a common constant.
    """
    total = float(weights.sum())
    if len(weights) > MOST_COUNTED:
        weights = np.exp(log_masses - np.logaddexp.reduce(log_masses)) * total
    return weights / total if total > NEARLY_ALL else weights


def _directions(part: WeightedSample) -> Floats:
    """Return rows that show the direction in which a part of the samples lies from the origin.

    That is one row, the part's centre. If the part surrounds the origin or has few samples, the rows are samples.
    """
    along = part.points @ part.mean / max(math.hypot(*part.mean), 1e-300)
    is_wide = part.capped_weights @ np.square(along - part.capped_weights @ along) > WIDEST_MODE**2
    mean_is_noise = part.mean @ part.mean < part.noise / 2
    if is_wide or mean_is_noise or part.size < policy.FEWEST_FOR_SHAPE:
        return part.points[:: len(along) // MOST_DIRECTIONS + 1]
    return centre(part)[np.newaxis]
