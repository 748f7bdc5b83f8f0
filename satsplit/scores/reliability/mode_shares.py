"""Estimates each design point's share of the event, and each input's importance, from the samples of the event.

A *mode* here is the part of the event around one design point. A sample is assigned to one design point, or to none if
it lies in the direction of none of them (see `LEAST_PROJECTION`). A point's share is usually the total weight of its
samples. If there are more than `MOST_COUNTED` points, the weight of all the assigned samples is instead divided in
proportion to the points' own probabilities or densities.

For continuous inputs, the importance factors are usually the squared direction cosines of the design points, as in the
first-order reliability method, averaged by the points' shares. Correlated inputs use a variant of those cosines. If the
unassigned samples have 2% of the weight or more, their directions are averaged in too.

For discrete inputs, the factors come from how often each fault occurs in the samples. A fault is any value of a
discrete input other than its likeliest. The design points are then cut sets, which are minimal sets of faults that
bring the event about, and a sample can be assigned only to a set whose faults it has.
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

# The threshold for assigning a sample to a design point's mode. A sample x can be assigned only if
# `x @ u > LEAST_PROJECTION * beta` for some design point, where u is the unit vector towards that point and beta is its
# distance from the origin. The threshold is well below 1 because the event may curve round the origin. With discrete
# inputs, the sample must have all the faults of the design point, and the test applies only to the continuous
# coordinates (see `CutSets.reaches` in `discrete/mixture.py`).
LEAST_PROJECTION = 0.5
# The largest number of design points whose shares are estimated from their samples' weights. With more points, each has
# too few samples, so the shares are set in proportion to the points' own probabilities or densities.
MOST_COUNTED = 16
# The threshold at which the design points are taken to account for the whole event: the samples that are assigned to
# them must have more than this share of the total weight. A few stray samples that belong to no design point are no
# sign of another mode.
NEARLY_ALL = 0.98
# The largest standard deviation that a cluster of samples may have along the direction of its mean, for its centre to
# represent it in the importance factors. Samples beyond a single boundary of standard normal space have a standard
# deviation below 1, so a much wider cluster does not lie to one side of the origin.
WIDEST_MODE = 1.3
# The tolerance within which the design points' squared distances from the origin count as equal. If they are all equal,
# as they are for a single point, and the points' shares sum to at most `NEARLY_ALL`, the event is taken to surround the
# origin.
EQUALLY_NEAR = 0.01
# The largest number of samples whose directions are averaged for the importance factors of a cluster of samples that
# has no clear centre. This many are enough for that average.
MOST_DIRECTIONS = 200


@dataclass(frozen=True, eq=False)
class Modes:
    """How the event's probability is shared among its modes, and how much it depends on each input."""

    # Each design point's share of the probability. The shares sum to less than 1 if some samples belong to no point.
    shares: Floats
    # The importance factor of each column of the inputs. The factors sum to 1.
    factors: Floats


def normal_modes(space: NormalSpace, points: Floats, cloud: WeightedSample, log_tail: float) -> Modes:
    """Return the shares of the design points and the importance factors, for continuous inputs.

    `points` has a row for each design point, and `cloud` holds the weighted samples of the event. Both are in standard
    normal space. `log_tail` is the event's log probability.
    """
    squares = np.einsum("id,id->i", points, points)
    shares, factors = np.empty(0), np.zeros(1)
    assigned = np.zeros(len(cloud.weights), bool)
    if len(points):
        along = cloud.points @ points.T
        assigned = (along / squares).max(axis=1) > LEAST_PROJECTION
        # Find each sample's design point, which is used only for the samples that are marked in `assigned`. The event's
        # boundary has a tangent plane at each point, and the sample goes to the point for which its signed distance
        # beyond that plane is largest.
        owners = (along / np.sqrt(squares) - np.sqrt(squares)).argmax(axis=1)
        shares = _shares(np.bincount(owners[assigned], cloud.weights[assigned], len(points)), -squares / 2)
        factors = shares @ space.importance_factors(points)
    if shares.sum() <= NEARLY_ALL:
        # The design points do not account for the whole event, so cluster the unassigned samples and add their
        # importance factors. If there is only one design point, or all are equally far from the origin, the event is
        # taken to surround the origin. The few points that were found then have arbitrary directions, so their factors
        # are dropped, and all the samples are clustered instead.
        surrounds_origin = len(points) and np.ptp(squares) < EQUALLY_NEAR
        rest = cloud if surrounds_origin else cloud.take(~assigned)
        parts = [
            part.share * space.importance_factors(_directions(part)).mean(axis=0) for part in modes_of(rest, log_tail)
        ]
        factors = (0 if surrounds_origin else factors) + rest.share * np.sum(parts, axis=0)
    return Modes(shares, factors / np.sum(factors))


def discrete_modes(space: DiscreteSpace, points: States, cloud: WeightedSample) -> Modes:
    """Return the shares of the design points, which are cut sets, and the importance factors, for discrete inputs.

    Let f be an input's own mass function or density, and X its value. The input's factor is proportional to
    `abs(E[log f(X) | event] - E[log f(X)])`. If the event shifts the mean of a standard normal input, that difference
    is half the squared shift. So these factors are consistent with those of `normal_modes`.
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
        # Assign each sample to a cut set. The sample `rows[i]` matches the set `numbers[i]`, and a sample with several
        # matches goes to the lowest number, which is the likeliest set. A sample with no match keeps the owner
        # `len(points)`, whose weight is dropped.
        owners = np.full(len(samples), len(points))
        np.minimum.at(owners, rows, numbers)
        shares = _shares(np.bincount(owners, cloud.weights, len(points) + 1)[:-1], log_masses)
    frequencies = np.bincount(samples.faults[1], cloud.weights[samples.faults[0]], len(distribution.log_odds))
    discrete = distribution.table.by_input(
        (np.exp(distribution.log_probabilities) - frequencies) * distribution.log_odds
    )
    continuous = (cloud.weights @ np.square(samples.normals) - 1) / 2
    # `discrete` and `continuous` hold, for each input, the amount by which the event lowers its mean log probability.
    # Set a continuous input's amount to 0 if its absolute value is below 2 / sqrt(effective sample size), since it may
    # then be only sampling noise.
    continuous[np.abs(continuous) < 2 / math.sqrt(cloud.size)] = 0
    # A change of either sign counts, since an input also matters if the event requires it to have its likeliest value.
    factors = space.by_column(np.abs(discrete), np.abs(continuous))
    return Modes(shares, factors / factors.sum() if factors.any() else np.full(len(factors), 1 / len(factors)))


def _shares(weights: NDArray[Any], log_masses: Floats) -> Floats:
    """Return each design point's share of the event, given in `weights` the total weight of each point's samples.

    `log_masses` are the logarithms of the points' own probabilities or densities, up to a common constant. They set the
    proportions if there are more than `MOST_COUNTED` points. If the shares sum to more than `NEARLY_ALL`, they are
    scaled to sum to 1.
    """
    total = float(weights.sum())
    if len(weights) > MOST_COUNTED:
        weights = np.exp(log_masses - np.logaddexp.reduce(log_masses)) * total
    return weights / total if total > NEARLY_ALL else weights


def _directions(part: WeightedSample) -> Floats:
    """Return vectors, as rows, that show the direction in which a cluster of samples lies from the origin.

    Usually there is one row, the cluster's centre. The centre says little if the cluster's standard deviation along the
    direction of its mean exceeds `WIDEST_MODE`, if that mean is within sampling error of the origin, or if the
    effective sample size is below `FEWEST_FOR_SHAPE`. The rows are then up to `MOST_DIRECTIONS` of the samples
    themselves.
    """
    along = part.points @ part.mean / max(math.hypot(*part.mean), 1e-300)
    is_wide = part.capped_weights @ np.square(along - part.capped_weights @ along) > WIDEST_MODE**2
    mean_is_noise = part.mean @ part.mean < part.noise / 2
    if is_wide or mean_is_noise or part.size < policy.FEWEST_FOR_SHAPE:
        return part.points[:: len(along) // MOST_DIRECTIONS + 1]
    return centre(part)[np.newaxis]
