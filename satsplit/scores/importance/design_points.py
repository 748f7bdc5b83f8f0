"""The design points that a result reports, usually one for each mode (separate part) of the event.

All points are in standard normal space. The probe may have found some design points already. For the others, a sample
of the event is clustered into modes, and a local search for the nearest point to the origin (`find_design_point`)
starts from each cluster, the largest first. Only points that such a search has confirmed by calls of the score are
reported.

A function that returns a `Search` is a generator. It yields the points that it wants scored, and is sent each one's
score minus the event's threshold.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from satsplit.errors import require
from satsplit.pilots.task import TuningTask
from satsplit.scores import policy as score_policy
from satsplit.scores.importance import policy
from satsplit.scores.importance.clusters import clusters
from satsplit.scores.importance.lockstep import Search, excess_over, run_in_lockstep
from satsplit.scores.importance.modes import WeightedSample, centre, distance_of
from satsplit.scores.importance.nearest import CHECK_NEARER, DesignPoint, find_design_point
from satsplit.scores.importance.regions import HalfSpaces
from satsplit.scores.model import ScoreModel
from satsplit.splitting.context import Context
from satsplit.splitting.population import Floats

# The largest number of points that are clustered into modes. A larger sample is first thinned, to keep the clustering
# quick.
MOST_CLUSTERED_POINTS = 3000
# The highest dimension in which a sample of the event is taken to have points close to every design point. The modes
# are then found from the points that are locally nearest to the origin, and not by clustering directions.
DENSELY_SAMPLED_DIMENSIONS = 3
# In up to `DENSELY_SAMPLED_DIMENSIONS` dimensions, a sample point marks a mode if no other point within this radius of
# it is nearer the origin. With a much smaller radius, gaps in the sample would look like modes.
MODE_RADIUS = 1.5
# The distance within which the results of two searches count as the same design point.
SAME_POINT_GAP = 0.5
# The number of consecutive searches without a new design point after which no more are started. The remaining clusters
# are then unlikely to give a new point.
MOST_FRUITLESS_SEARCHES = 4

# Where a search starts: a guess that is used if it proves to be in the event, and a known hit that is used otherwise.
_Start = tuple[Floats, Floats]


def design_points(
    model: ScoreModel,
    goal: float,
    sample: WeightedSample,
    log_tail: float,
    known: Sequence[DesignPoint],
    task: TuningTask,
    calls: float,
) -> Floats:
    """Return, as rows, the design points that can be confirmed within `calls` calls.

    `sample` is a weighted sample of the event, whose log probability is about `log_tail`. `known` has the design points
    that the probe found. Any of those that was located only roughly (whose `exact` is false) is searched for again.
    """
    run, name = task.run, f"{task.name}'s design points"
    dimension = sample.points.shape[1]
    exact = [found.point for found in known if found.exact]
    # Start a new search from each rough design point. The guess lies 5% further from the origin, so that it is likely
    # to be inside the event.
    starts = [(1.05 * found.point, found.point) for found in known if not found.exact]
    if known:
        sample = sample.take(HalfSpaces.of([found.point for found in known]).distances(sample.points) > 0)
    if sample.share > score_policy.NEGLIGIBLE_MODE_SHARE:
        least_share = score_policy.NEGLIGIBLE_MODE_SHARE / sample.share
        starts += [_start_in(mode) for mode in modes_of(sample, log_tail) if mode.share >= least_share]

    def compute() -> tuple[Floats]:
        def answer(requests: list[Floats]) -> Floats:
            return excess_over(model.far_scores(np.vstack(requests), context)[0], goal)

        with run.context(name) as context:
            points = _search_from_all(starts, exact, answer, calls, context)
        return (np.array(points).reshape(-1, dimension),)

    def check(points: Floats) -> None:
        require(points.shape[1] == dimension, "the design points are malformed")

    return run.once(name, compute, check)[0]


def modes_of(sample: WeightedSample, log_tail: float) -> list[WeightedSample]:
    """Partition a sample of the event into its modes, the largest first. Their shares are scaled to sum to 1."""
    sample = _distinct(sample)
    if sample.points.shape[1] <= DENSELY_SAMPLED_DIMENSIONS:
        return _around_local_minima(sample)
    return clusters(sample, distance_of(log_tail))


def _search_from_all(
    starts: list[_Start], exact: list[Floats], answer: Callable[[list[Floats]], Floats], calls: float, context: Context
) -> list[Floats]:
    """Return the distinct design points among the `exact` ones and those that searches from the `starts` find.

    `exact` has the design points that are already located precisely. The searches share the calls, so they run in
    groups of 2, 4, 8 and so on. The first starts, which matter most, are then not cut short for the sake of later ones.
    No more groups start once the `calls` are spent, or after `MOST_FRUITLESS_SEARCHES` searches in a row without a new
    point. `answer` scores the points that the searches request.
    """
    points = run_in_lockstep([_add_distinct([], exact)], answer, calls)[0] or []
    done = fruitless = 0
    while (group := starts[done : 2 * done + 2]) and context.work < calls and fruitless < MOST_FRUITLESS_SEARCHES:
        results = run_in_lockstep([_search_from(start, context.rng) for start in group], answer, calls - context.work)
        found = [result.point for result in results if result]
        count_before = len(points)
        points = run_in_lockstep([_add_distinct(points, found)], answer, calls - context.work)[0] or points
        fruitless = 0 if len(points) > count_before else fruitless + len(group)
        done += len(group)
    return points


def _search_from(start: _Start, rng: np.random.Generator) -> Search[DesignPoint | None]:
    guess, hit = start
    guess_is_hit = (yield guess[np.newaxis])[0] >= 0
    return (yield from find_design_point(guess if guess_is_hit else hit, rng))


def _start_in(mode: WeightedSample) -> _Start:
    """Return a guess at a point of the event from which to search in this mode, and a hit to fall back on.

    The hit is the mode's first point, which `modes_of` has made the nearest to the origin. In up to
    `DENSELY_SAMPLED_DIMENSIONS` dimensions the guess is that hit, moved 2% further from the origin. Otherwise it is the
    mode's centre, which is less noisy than any one hit, moved 10% further out. Moving outwards makes the guess likelier
    to be in the event.
    """
    hit = mode.points[0]
    return (1.02 * hit if len(hit) <= DENSELY_SAMPLED_DIMENSIONS else 1.1 * centre(mode)), hit


def _add_distinct(points: list[Floats], candidates: list[Floats]) -> Search[list[Floats]]:
    """Return `points`, followed by the candidates that belong to other modes.

    A candidate is skipped if it is within `SAME_POINT_GAP` of a point that has been accepted. If the event's boundary
    is a sphere around the origin, all its points are design points, and one of them is enough. So a candidate is also
    skipped if it seems to lie on such a sphere with the nearest accepted point: both are equally far from the origin,
    and the event also reaches the middle of the arc between them.
    """
    table = np.array([*points, *candidates])
    count = len(points)
    for candidate in candidates:
        offsets = table[:count] - candidate
        gaps = np.sqrt(np.einsum("id,id->i", offsets, offsets))
        if not gaps.min(initial=math.inf) > SAME_POINT_GAP:
            continue
        if count:
            neighbour = table[gaps.argmin()]
            length = float(np.linalg.norm(candidate))
            sum_length = float(np.linalg.norm(candidate + neighbour))
            if abs(np.linalg.norm(neighbour) - length) < CHECK_NEARER and sum_length > SAME_POINT_GAP:
                midway = (candidate + neighbour) * ((length + CHECK_NEARER) / sum_length)
                if (yield midway[np.newaxis])[0] >= 0:
                    continue
        table[count] = candidate
        count += 1
    return list(table[:count])


def _distinct(sample: WeightedSample) -> WeightedSample:
    """Return the sample's distinct points, sorted by their distance from the origin, with weights that sum to 1.

    A large sample is first thinned to at most `MOST_CLUSTERED_POINTS`. Copies of a point, which resampling makes, are
    recognised by their equal distance from the origin, and are merged by adding their weights.
    """
    sample = sample.take(np.arange(0, len(sample.scores), len(sample.scores) // MOST_CLUSTERED_POINTS + 1))
    squares = np.einsum("id,id->i", sample.points, sample.points)
    _, first, places = np.unique(squares, return_index=True, return_inverse=True)
    return replace(sample.take(first), weights=np.bincount(places, sample.weights) / sample.share)


def _around_local_minima(sample: WeightedSample) -> list[WeightedSample]:
    """Group the points around the local minima of the distance from the origin, and return the largest group first.

    A point is a local minimum if no point within `MODE_RADIUS` of it is nearer the origin. The sample must be sorted by
    distance from the origin.
    """
    points = sample.points
    minima: list[int] = []
    visited = np.zeros(len(points), bool)
    while not visited[row := int(visited.argmin())] and len(minima) < policy.MOST_MODES:
        near = np.square(points - points[row]).sum(axis=1) < MODE_RADIUS**2
        if not near[:row].any():
            minima.append(row)
        visited |= near
    # Each point x joins the minimum m that is nearest to it, which is the one that maximises x . m - |m|^2 / 2.
    labels = (points @ points[minima].T - np.square(points[minima]).sum(axis=1) / 2).argmax(axis=1)
    return sorted((sample.take(labels == label) for label in np.unique(labels)), key=lambda group: -group.share)
