"""The design points of an event in standard normal space, searched for from hits and checked by calls."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from satsplit.errors import require
from satsplit.pilots.pilot import TuningTask
from satsplit.scores import policy as score_policy
from satsplit.scores.importance import policy
from satsplit.scores.importance.modes import Cloud, centre, clusters, distance_of
from satsplit.scores.importance.nearest import NEARER, Nearest, Steps, nearest_point, together
from satsplit.scores.importance.probe import HalfSpaces
from satsplit.scores.importance.search import excess_over
from satsplit.scores.model import ScoreModel
from satsplit.splitting.population import Floats

MOST_POINTS = 3000
# Up to this dimension samples lie close to every design point: each is the likeliest of those within `REACH`.
DENSE, REACH = 3, 1.5
SAME = 0.5  # two searches that end nearer than this, in standard deviations, found one point
MOST_REPEATS = 4  # searches in a row that add no point


def design_points(
    model: ScoreModel,
    goal: float,
    cloud: Cloud,
    log_tail: float,
    known: Sequence[Nearest],
    task: TuningTask,
    calls: float,
) -> Floats:
    """`cloud` has hits of the event, and `known` the points that the probe has found, exactly or roughly."""
    run, name = task.run, f"{task.name}'s design points"
    exact, dimension = [found.point for found in known if found.exact], cloud.points.shape[1]
    starts = [(1.05 * found.point, found.point) for found in known if not found.exact]
    if known:
        cloud = cloud.take(HalfSpaces.of([found.point for found in known]).shortfalls(cloud.points) > 0)
    if cloud.share > score_policy.NEGLIGIBLE:
        least = score_policy.NEGLIGIBLE / cloud.share
        starts += [_starts(part) for part in modes_of(cloud, log_tail) if part.share >= least]

    def compute() -> tuple[Floats]:
        def answer(batches: list[Floats]) -> Floats:
            return excess_over(model.far_scores(np.vstack(batches), context)[0], goal)

        with run.context(name) as context:
            points = together([_separate(exact[:0], exact)], answer, calls)[0] or []
            # The largest modes go first, in waves, so that a search is not cut short for the sake of a lesser one.
            done, repeats = 0, 0
            while (wave := starts[done : 2 * done + 2]) and context.work < calls and repeats < MOST_REPEATS:
                found = together([_search(*pair, context.rng) for pair in wave], answer, calls - context.work)
                fresh, before = [nearest.point for nearest in found if nearest], len(points)
                points = together([_separate(points, fresh)], answer, calls - context.work)[0] or points
                done, repeats = done + len(wave), 0 if len(points) > before else repeats + len(wave)
        return (np.array(points).reshape(-1, dimension),)

    def check(points: Floats) -> None:
        require(points.shape[1] == dimension, "the design points are malformed")

    return run.once(name, compute, check)[0]


def _separate(points: list[Floats], fresh: list[Floats]) -> Steps[list[Floats]]:
    """Add the fresh points that are new. All the points of a sphere are alike, so one of those will do."""
    table, count = np.array([*points, *fresh]), len(points)
    for point in fresh:
        length, offsets = float(np.linalg.norm(point)), table[:count] - point
        gaps = np.sqrt(np.einsum("id,id->i", offsets, offsets))
        if gaps.min(initial=math.inf) > SAME:
            other = table[gaps.argmin()] if count else -point
            middle = float(np.linalg.norm(point + other))
            alike = abs(np.linalg.norm(other) - length) < NEARER and middle > SAME
            if not alike or not (yield (point + other)[np.newaxis] * ((length + NEARER) / middle))[0] >= 0:
                table[count], count = point, count + 1
    return list(table[:count])


def modes_of(cloud: Cloud, log_tail: float) -> list[Cloud]:
    """Part a sample of the event by its modes, the largest first. Their shares are of this sample."""
    cloud = _distinct(cloud)
    return _basins(cloud) if cloud.points.shape[1] <= DENSE else clusters(cloud, distance_of(log_tail))


def _starts(part: Cloud) -> tuple[Floats, Floats]:
    """Return a mode's centre, which is the better start if it is in the event, and a hit."""
    hit = part.points[0]
    return (1.02 * hit if len(hit) <= DENSE else 1.1 * centre(part)), hit


def _search(guess: Floats, hit: Floats, rng: np.random.Generator) -> Steps[Nearest | None]:
    return (yield from nearest_point(guess if (yield guess[np.newaxis])[0] >= 0 else hit, rng))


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
