"""A second opinion that does not follow the score: it catches mass in a region that the score leads away from.

Widened normals land in the event without climbing. A few of those hits are drawn towards the origin within the
event, and unit normals around them give importance weights whose mean is the event's probability. That estimate
can miss regions too, so it is never reported. But weights are not negative, which yields a sure lower bound.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from satsplit.errors import require
from satsplit.runs.run import Run
from satsplit.scores import policy
from satsplit.scores.inputs import Inputs
from satsplit.scores.model import ScoreModel
from satsplit.splitting.context import Context
from satsplit.splitting.intervals import log_mean
from satsplit.splitting.population import Floats

InEvent = Callable[[Floats], NDArray[np.bool_]]

STAKES = np.geomspace(1e-4, 0.5, 8)
SHOWN = 64  # of the heaviest points, among which the message's is chosen


@dataclass(frozen=True)
class Effort:
    searched: int
    walkers: int
    steps: int
    cloud: int  # points around each walker at each step
    weighed: int
    at_once: int  # points that fit in memory

    @classmethod
    def within(cls, allowance: float, inputs: Inputs, log_tail: float) -> "Effort | None":
        """None if the calls left are too few."""
        if allowance < 3 * policy.FEWEST_PROBE_CALLS:
            return None
        calls = max(policy.PROBE_SHARE * allowance, policy.FEWEST_PROBE_CALLS)
        weighed = min(max(policy.WEIGHED_PER_SQUARE * log_tail**2, policy.PROBE_POINTS), policy.MOST_WEIGHED)
        # A direction that involves every input takes a cloud as large as the dimension, and a sparse one does not.
        full_walk = policy.WALKER_STEPS * (policy.CLOUD + inputs.dimension)
        walked = int(min(2 * policy.WALKERS * full_walk, policy.WALKED_PER_WEIGHED * weighed, calls / 2))
        walkers = min(
            max(walked // full_walk, min(walked // (policy.WALKER_STEPS * policy.CLOUD), 2), 1), policy.WALKERS
        )
        steps = min(walked // (walkers * policy.CLOUD), policy.WALKER_STEPS)
        cloud = min(walked // (walkers * steps), inputs.capacity // walkers)
        searched = int(min(policy.PROBE_POINTS, calls / 4))
        return cls(searched, walkers, steps, cloud, int(min(weighed, calls - walked - searched)), inputs.capacity)

    def batches(self, count: int) -> Iterator[int]:
        return (min(self.at_once, count - done) for done in range(0, count, self.at_once))


@dataclass(frozen=True, eq=False)
class Evidence:
    log_bound: float
    point: Floats  # in the event, in the user's units: the one least like the pilot's survivors


def probe(
    model: ScoreModel, goal: float, log_tail: float, survivors: Floats, effort: Effort, run: Run
) -> Evidence | None:
    """`log_tail` is the pilot's estimate. No region that matters is much further out than it suggests."""
    distance = math.sqrt(-2 * log_tail)

    def search() -> tuple[float, Floats]:
        with run.context("probe") as context:
            rng, in_event = context.rng, partial(_in_event, model, goal, context)
            known = _without_noise(survivors.mean(axis=0), None)
            hits = _hits(in_event, effort, len(known), distance, rng)
            if not len(hits):
                return -math.inf, hits
            centres = _walk_inwards(in_event, _spread(hits, known, effort.walkers), effort, distance, rng)
            log_weights, heaviest = _weigh(in_event, np.vstack([centres, known]), effort, rng)
        return lower_bound(log_weights, min(policy.PROBE_RISK, 1 - run.settings.confidence)), heaviest

    def check(log_bound: float, heaviest: Floats) -> None:
        require(log_bound < math.inf and heaviest.shape[1] == survivors.shape[1], "the probe's points are malformed")

    log_bound, heaviest = run.once("probe", search, check)
    if not len(heaviest):
        return None
    nearest_survivor = [np.square(survivors - point).sum(axis=1).min() for point in heaviest]
    return Evidence(log_bound, model.inputs.to_user(heaviest[[np.argmax(nearest_survivor)]])[0])


def lower_bound(log_weights: Floats, risk: float) -> float:
    """The logarithm of a bound that exceeds the mean of independent weights with a chance of at most `risk`.

    At the true mean m, the product of 1 - s + s w / m has mean 1 for any stake s, and so has its average over
    stakes. By Markov's inequality, an m at which that average exceeds 1 / risk is too small.
    """
    logs = log_weights[np.isfinite(log_weights)]
    if not len(logs):
        return -math.inf
    log_estimate = float(log_mean(log_weights))
    odds = np.outer(STAKES / (1 - STAKES), np.exp(logs - log_estimate))
    refuted, step = -math.inf, 8.0
    guess = -step
    for _ in range(12):
        gains = np.log1p(odds * math.exp(-guess)).sum(axis=1) + len(log_weights) * np.log1p(-STAKES)
        step /= 2
        if np.logaddexp.reduce(gains) > math.log(len(STAKES) / risk):
            refuted, guess = guess, guess + step
        else:
            guess -= step
    return log_estimate + refuted


def _hits(in_event: InEvent, effort: Effort, width: int, distance: float, rng: np.random.Generator) -> Floats:
    """Widened normals that land in the event: the half of them that is nearer the origin."""
    hits = np.empty((0, width))
    for count in effort.batches(effort.searched):
        deviations = rng.uniform(distance / 3, distance / 1.5, (count, 1))
        points = np.clip(deviations * rng.standard_normal((count, width)), -distance - 2, distance + 2)
        hits = np.vstack([hits, points[in_event(points)]])
        hits = hits[np.argsort(np.linalg.norm(hits, axis=1))[: effort.at_once]]
    return hits[: max(len(hits) // 2, 4 * policy.WALKERS)]


def _spread(hits: Floats, known: Floats, count: int) -> Floats:
    """Hits whose directions are unlike the known region's, and unlike each other."""
    directions = hits / np.linalg.norm(hits, axis=1, keepdims=True)
    likeness = np.einsum("id,d->i", directions, known) / max(float(np.linalg.norm(known)), 1)
    chosen = []
    for _ in range(count):
        chosen.append(int(likeness.argmin()))
        likeness = np.maximum(likeness, np.einsum("id,d->i", directions, directions[chosen[-1]]))
    return hits[chosen]


def _walk_inwards(
    in_event: InEvent, walkers: Floats, effort: Effort, distance: float, rng: np.random.Generator
) -> Floats:
    """Each walker shrinks towards the origin, and is pushed to the mean of the hits in a cloud around it.

    It comes to rest where the two balance, at its region's likeliest point. That is read from the pushes alone,
    which hold nothing of the start, and whose noise is known.
    """
    # The first step is along the ray to the origin, as far as the event goes.
    rays = walkers[:, np.newaxis] * np.linspace(0, 1, effort.cloud + 1)[1:, np.newaxis]
    inside = in_event(rays.reshape(-1, walkers.shape[1])).reshape(-1, effort.cloud)
    walkers, shrink = rays[np.arange(len(rays)), inside.argmax(axis=1)], min(1 / distance, 0.2)
    pushes, noise, looks = np.zeros_like(walkers), np.zeros(len(walkers)), np.zeros(len(walkers))
    found = np.ones(len(walkers), bool)
    for step in range(1, effort.steps):
        walkers = walkers * np.where(found, 1 - shrink, 1)[:, np.newaxis]
        offsets = rng.standard_normal((len(walkers), effort.cloud, walkers.shape[1]))
        offsets -= offsets.mean(axis=1, keepdims=True)
        hit = in_event((walkers[:, np.newaxis] + offsets).reshape(-1, walkers.shape[1])).reshape(-1, effort.cloud)
        hits, shrunk = hit.sum(axis=1), found
        found = hits > 0
        push = np.einsum("wc,wcd->wd", hit, offsets) / np.maximum(hits, 1)[:, np.newaxis]
        walkers += push
        if 3 * step >= effort.steps:
            pushes += push
            noise += found * (1 / np.maximum(hits, 1) - 1 / effort.cloud)
            looks += shrunk
    scales = 1 / (shrink * np.maximum(looks, 1))
    return np.array([_without_noise(s * push, s**2 * v) for s, push, v in zip(scales, pushes, noise, strict=True)])


def _without_noise(point: Floats, noise: float | None) -> Floats:
    """Empirical Bayes, for coordinates of which some share is 0. `noise` is the variance of each one's error.

    Where it is not known, most coordinates are taken to be noise, if there are many.
    """
    if noise is None:
        noise = float(np.median(point**2)) / 0.455 if len(point) > 2 * policy.CLOUD else 0
    if noise <= 0:
        return point
    squares = point**2 / noise
    share, spread = 0.5, max(float(squares.max()), 1)
    for _ in range(30):
        odds = share / (1 - share) / math.sqrt(spread) * np.exp(np.minimum(squares * (1 - 1 / spread) / 2, 100))
        real = odds / (1 + odds)
        share, spread = float(np.clip(real.mean(), 1e-9, 0.99)), max(float(np.average(squares, weights=real)), 1)
    return point * real * (1 - 1 / spread)


def _weigh(in_event: InEvent, centres: Floats, effort: Effort, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Log importance weights from an even mixture of unit normals around the centres, and the heaviest points."""
    parts, heaviest, their_logs = [], centres[:0], np.empty(0)
    for count in effort.batches(effort.weighed):
        points = centres[rng.integers(len(centres), size=count)] + rng.standard_normal((count, centres.shape[1]))
        log_ratios = np.einsum("id,cd->ic", points, centres) - np.square(centres).sum(axis=1) / 2
        logs, hit = math.log(len(centres)) - np.logaddexp.reduce(log_ratios, axis=1), in_event(points)
        parts.append(np.where(hit, logs, -np.inf))
        their_logs = np.concatenate([their_logs, logs[hit]])
        order = np.argsort(-their_logs)[:SHOWN]
        heaviest, their_logs = np.vstack([heaviest, points[hit]])[order], their_logs[order]
    return np.concatenate(parts), heaviest


def _in_event(model: ScoreModel, goal: float, context: Context, points: Floats) -> NDArray[np.bool_]:
    # Some of these inputs are far less likely than the event, so a NaN here is a miss and not an error.
    with np.errstate(all="ignore"):
        return model.sign * model.score(model.inputs.to_user(points), context) >= goal
