"""A second opinion that does not follow the score: it catches mass in a region that the score leads away from.

Widened normals land in the event without climbing. A few of those hits are drawn towards the origin within the
event, and unit normals around them give importance weights whose mean is the event's probability. That estimate
can miss regions too, so it is never reported. But weights are not negative, which yields a sure lower bound.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from satsplit.runs import seeds
from satsplit.runs.run import Run
from satsplit.scores.model import ScoreModel
from satsplit.splitting.intervals import log_mean
from satsplit.splitting.population import Floats

InEvent = Callable[[Floats], NDArray[np.bool_]]

POINTS = 4096  # to find hits, and the fewest to weigh the event
# Replicates cost calls in proportion to (log p)^2. Weighing takes about 3% of that, up to a limit.
WEIGHED_PER_SQUARE, MOST_WEIGHED = 40, 32_768
CENTRES = 8
RISK = 1e-3  # that the bound exceeds the truth
# Under max_calls, the probe shrinks to this share of the calls left, and is left out if it would be too small.
BUDGET_SHARE = 0.05
SMALLEST_SCALE = 1 / 8
# In more dimensions, the centres are too noisy to show anything.
WIDEST = 60
STAKES = np.geomspace(1e-4, 0.5, 8)


@dataclass(frozen=True, eq=False)
class Evidence:
    log_bound: float
    point: Floats  # in the event, in the user's units: the one least like the pilot's survivors


def probe(model: ScoreModel, goal: float, log_tail: float, survivors: Floats, run: Run) -> Evidence | None:
    """`log_tail` is the pilot's estimate. No region that matters is much further out than it suggests."""
    width = survivors.shape[1]
    if width > WIDEST:
        return None
    steps, cloud = round(8 * math.sqrt(width)), 32 + 2 * width
    weighed = min(max(WEIGHED_PER_SQUARE * log_tail**2, POINTS), MOST_WEIGHED)
    scale = min(BUDGET_SHARE * run.allowance / (POINTS + weighed + CENTRES * steps * cloud), 1.0)
    if scale < SMALLEST_SCALE:
        return None
    rng, in_event = seeds.stream(run.seed, "probe"), partial(_in_event, model, goal, run)

    def search() -> tuple[float, Floats]:
        centres = _spread_hits(in_event, int(scale * POINTS), width, math.sqrt(-2 * log_tail), rng)
        if not len(centres := centres[: int(scale * CENTRES)]):
            return -math.inf, centres
        trail = [centres]
        for _ in range(steps):
            trail.append(_nearer_the_origin(in_event, trail[-1], cloud, rng))
        # By halfway they only wander, which their mean evens out.
        centres = np.mean(trail[steps // 2 :], axis=0)
        log_weights, points = _weigh(in_event, centres, int(scale * weighed), rng)
        return lower_bound(log_weights), points[np.argsort(-log_weights)[: np.isfinite(log_weights).sum()][:64]]

    log_bound, heaviest = run.once("probe", search)
    if not len(heaviest):
        return None
    nearest_survivor = [np.square(survivors - point).sum(axis=1).min() for point in heaviest]
    return Evidence(log_bound, model.inputs.to_user(heaviest[[np.argmax(nearest_survivor)]])[0])


def lower_bound(log_weights: Floats) -> float:
    """The logarithm of a bound that exceeds the mean of independent weights with a chance of at most `RISK`.

    At the true mean m, the product of 1 - s + s w / m has mean 1 for any stake s, and so has its average over
    stakes. By Markov's inequality, an m at which that average exceeds 1 / RISK is too small.
    """
    logs = log_weights[np.isfinite(log_weights)]
    if not len(logs):
        return -math.inf
    log_estimate = float(log_mean(log_weights))
    odds = np.outer(STAKES / (1 - STAKES), np.exp(logs - log_estimate))
    refuted, step = -math.inf, 8.0
    trial = -step
    for _ in range(12):
        gains = np.log1p(odds * math.exp(-trial)).sum(axis=1) + len(log_weights) * np.log1p(-STAKES)
        step /= 2
        if np.logaddexp.reduce(gains) > math.log(len(STAKES) / RISK):
            refuted, trial = trial, trial + step
        else:
            trial -= step
    return log_estimate + refuted


def _spread_hits(in_event: InEvent, count: int, width: int, distance: float, rng: np.random.Generator) -> Floats:
    """Points of the event near the origin, each in a direction unlike those before it."""
    deviations = rng.uniform(distance / 3, distance / 1.5, (count, 1))
    points = np.clip(deviations * rng.standard_normal((count, width)), -distance - 2, distance + 2)
    hits = points[in_event(points)]
    if not len(hits):
        return hits
    hits = hits[np.argsort(np.linalg.norm(hits, axis=1))[: max(len(hits) // 2, 4 * CENTRES)]]
    directions = hits / np.linalg.norm(hits, axis=1, keepdims=True)
    chosen = [0]
    while len(chosen) < CENTRES:
        chosen.append(int(np.einsum("id,cd->ic", directions, directions[chosen]).max(axis=1).argmin()))
    return hits[chosen]


def _nearer_the_origin(in_event: InEvent, centres: Floats, cloud: int, rng: np.random.Generator) -> Floats:
    """Each centre goes to the mean of the likelier half of the hits in a cloud around it."""
    offsets = rng.standard_normal((len(centres), cloud, centres.shape[1]))
    hits = in_event((centres[:, np.newaxis] + offsets).reshape(-1, centres.shape[1])).reshape(-1, cloud)
    moved = centres.copy()
    for centre, found, hit in zip(moved, offsets, hits, strict=True):
        if hit.any():
            outwards = np.einsum("id,d->i", found[hit], centre)
            centre += found[hit][outwards <= np.median(outwards)].mean(axis=0)
    return moved


def _weigh(in_event: InEvent, centres: Floats, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Log importance weights and their points, from an even mixture of unit normals around the centres."""
    points = centres[rng.integers(len(centres), size=count)] + rng.standard_normal((count, centres.shape[1]))
    log_ratios = np.einsum("id,cd->ic", points, centres) - np.square(centres).sum(axis=1) / 2
    log_weights = math.log(len(centres)) - np.logaddexp.reduce(log_ratios, axis=1)
    return np.where(in_event(points), log_weights, -np.inf), points


def _in_event(model: ScoreModel, goal: float, run: Run, points: Floats) -> NDArray[np.bool_]:
    run.check()
    run.work += len(points)
    # Some of these inputs are far less likely than the event, so a NaN here is a miss and not an error.
    with np.errstate(all="ignore"):
        return model.sign * model.score(model.inputs.to_user(points), run.check) >= goal
