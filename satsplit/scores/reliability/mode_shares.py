"""Reads from a result's samples what share of the event each design point has, and how much each input matters."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from satsplit.scores import policy
from satsplit.scores.discrete.mixture import CutSets
from satsplit.scores.importance.design_points import modes_of
from satsplit.scores.importance.modes import Cloud, centre
from satsplit.scores.inputs.discrete.space import DiscreteSpace
from satsplit.scores.inputs.normal_space import NormalSpace
from satsplit.scores.moves.markov import States
from satsplit.splitting.population import Floats

# A sample belongs to the design point towards which it lies furthest, if that is this share of the way there.
FLANK = 0.5
# With more design points than this, each has too few samples, so their shares go by their probabilities instead.
MOST_COUNTED = 16
# Along its own direction, a mode with an edge is narrower than this.
WIDEST = 1.3
WHOLE = 0.98  # design points that have this share of the samples stand for all of them


class Modes(NamedTuple):
    shares: Floats  # of the event, for each design point
    factors: Floats  # for each column


def normal_modes(space: NormalSpace, points: Floats, cloud: Cloud, log_tail: float) -> Modes:
    squares = np.einsum("id,id->i", points, points)
    shares, covered = np.empty(0), np.zeros(len(cloud.weights), bool)
    if len(points):
        along = cloud.points @ points.T
        covered = (along / squares).max(axis=1) > FLANK
        owners = (along / np.sqrt(squares) - np.sqrt(squares)).argmax(axis=1)
        shares = _shares(np.bincount(owners[covered], cloud.weights[covered], len(points)), -squares / 2)
    factors = shares @ space.importance(points) if len(points) else np.zeros(1)
    # An event that lies all around the origin has design points in every direction, and any few of them would mislead.
    around = len(points) and np.ptp(squares) < 0.01 and shares.sum() <= WHOLE
    if shares.sum() <= WHOLE:
        rest = cloud if around else cloud.take(~covered)
        parts = [part.share * space.importance(_directions(part)).mean(axis=0) for part in modes_of(rest, log_tail)]
        factors = (0 if around else factors) + rest.share * np.sum(parts, axis=0)
    return Modes(shares, factors / np.sum(factors))


def discrete_modes(space: DiscreteSpace, points: States, cloud: Cloud) -> Modes:
    """An input's factor is by how much the event raises its mean surprisal. For a normal that is its squared shift."""
    law, samples, shares = space.law, space.split(cloud.points), np.empty(0)
    if len(points):
        split = space.split(points)
        sets = np.split(split.faults[1], np.cumsum(split.counts)[:-1])
        log_masses = split.total(law.log_probabilities) - np.square(split.normals).sum(axis=1) / 2
        part = CutSets(law, sets, split.normals, log_masses)
        rows, numbers = part.contained(samples)
        inside = part.reaches(samples.normals[rows], numbers) > FLANK
        rows, numbers = rows[inside], numbers[inside]
        # A sample that several sets account for goes to the likeliest, which is listed first.
        owners = np.full(len(samples), len(points))
        np.minimum.at(owners, rows, numbers)
        shares = _shares(np.bincount(owners, cloud.weights, len(points) + 1)[:-1], log_masses)
    seen = np.bincount(samples.faults[1], cloud.weights[samples.faults[0]], len(law.log_odds))
    discrete = law.table.by_input((np.exp(law.log_probabilities) - seen) * law.log_odds)
    # An input that the event holds at its usual value matters too, and noise in a normal's spread does not.
    continuous = (cloud.weights @ np.square(samples.normals) - 1) / 2
    continuous[np.abs(continuous) < 2 / math.sqrt(cloud.size)] = 0
    factors = space.by_column(np.abs(discrete), np.abs(continuous))
    return Modes(shares, factors / factors.sum() if factors.any() else np.full(len(factors), 1 / len(factors)))


def _shares(counted: NDArray[Any], log_masses: Floats) -> Floats:
    total = float(counted.sum())
    if len(counted) > MOST_COUNTED:
        counted = np.exp(log_masses - np.logaddexp.reduce(log_masses)) * total
    return counted / total if total > WHOLE else counted


def _directions(part: Cloud) -> Floats:
    """Return a mode's centre, or many of its points where it lies all around the origin."""
    along = part.points @ part.mean / max(math.hypot(*part.mean), 1e-300)
    edgeless = part.tamed @ np.square(along - part.tamed @ along) > WIDEST**2 or part.mean @ part.mean < part.noise / 2
    if edgeless or part.size < policy.FEWEST_FOR_SHAPE:
        return part.points[:: len(along) // 200 + 1]
    return centre(part)[np.newaxis]
