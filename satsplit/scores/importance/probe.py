"""A search that does not follow the score: it finds the regions of the event that the score leads away from.

Widened normals land in the event without climbing. A hit that no known mode explains is drawn towards the origin
within the event, and comes to rest at the likeliest point of its region. A small region is seldom hit, but a draw near
it scores higher than the known modes would have it, and climbs from there.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from satsplit.scores import policy as score_policy
from satsplit.scores.importance import policy
from satsplit.scores.importance.density import Density
from satsplit.scores.importance.mixture import Gaussian, Mixture
from satsplit.scores.importance.modes import Cloud, gaussian
from satsplit.scores.importance.nearest import Nearest, mean_beyond
from satsplit.scores.moves.markov import CrankNicolson, Gibbs, normals, steer
from satsplit.splitting.population import Floats

Excess = Callable[[Floats], Floats]  # of each point's score over the goal
WITNESSES = 8


class Region(NamedTuple):
    centre: Floats
    witnesses: Floats  # hits around it
    nearest: Nearest | None = None  # its design point, if a search for that found it
    shape: Gaussian | None = None  # fitted to chains inside it, where no plane bounds it

    @classmethod
    def beyond(cls, nearest: Nearest, rng: np.random.Generator) -> "Region":
        centre, aside = mean_beyond(nearest.point, nearest.faces), normals((WITNESSES, len(nearest.point)), rng)
        return cls(centre, centre + aside - np.outer(aside @ centre, centre) / (centre @ centre), nearest)


def widened(dimension: int, distance: float) -> Density:
    """`distance` is about the event's. No region that matters is much further out."""
    return Density(Mixture(widened_parts(dimension, distance)))


def widened_parts(dimension: int, distance: float) -> list[Gaussian]:
    # The last width suits a region that is bounded in every direction.
    widths = [
        *(max(share * distance, 1.2) for share in policy.PROBE_WIDTHS),
        math.sqrt(1 + distance**2 / 2 / dimension),
    ]
    parts = [Gaussian.round(1, np.zeros(dimension), min(width, max(widths[:-1]))) for width in widths]
    if dimension <= policy.SEEN_WHOLE:
        return parts
    # Independent draws put k inputs on the same side once in 2^k times. A common factor does it often.
    shifts = [sign * share * distance for share in policy.COMMON_SHIFTS for sign in (1, -1)]
    return parts + [Gaussian.round(policy.COMMON_SHARE, np.full(dimension, shift)) for shift in shifts]


@dataclass(frozen=True, eq=False)
class HalfSpaces:
    """Where the known modes account for the event. Draws around a mode have bounded weights in its half-space."""

    directions: Floats
    edges: Floats

    @classmethod
    def of(cls, rested: Sequence[Floats], means: Sequence[Floats] = (), log_tail: float = 0) -> "HalfSpaces":
        """From where walkers came to rest, and the means of fitted modes that share this probability."""
        centres = np.array([*means, *rested])
        lengths = np.maximum(np.linalg.norm(centres, axis=1), 1e-9)
        edges, fitted = lengths - policy.DEPTH, lengths[: len(means)]
        # A mean may lie between several modes. It explains only where a unit normal around it has light weights.
        log_light = log_tail + math.log(policy.HEAVY**2 / max(len(means), 1))
        edges[: len(means)] = np.maximum(edges[: len(means)], fitted / 2 - log_light / fitted)
        return cls(centres / lengths[:, np.newaxis], edges)

    def shortfalls(self, points: Floats) -> Floats:
        """How far each point is from the nearest half-space. Above 0, it is unexplained."""
        return (self.edges - points @ self.directions.T).min(axis=1)

    def just_outside(self, points: Floats) -> Floats:
        """Explained points, moved towards the origin until they are not."""
        reach = (points @ self.directions.T / np.maximum(self.edges - 0.1, 1e-9)).max(axis=1)
        return points / np.maximum(reach, 1)[:, np.newaxis]


def unlike_each_other(hits: Floats, known: HalfSpaces, count: int) -> list[int]:
    """The rows of hits whose directions are also unlike the known modes'."""
    directions = hits / np.maximum(np.linalg.norm(hits, axis=1, keepdims=True), 1e-9)
    likeness, chosen = (directions @ known.directions.T).max(axis=1), list[int]()
    for _ in range(min(count, len(hits))):
        chosen.append(int(likeness.argmin()))
        likeness = np.maximum(likeness, directions @ directions[chosen[-1]])
        likeness[chosen[-1]] = math.inf
    return chosen


def climb(excess: Excess, starts: Floats, known: HalfSpaces, far: float, rng: np.random.Generator) -> Floats:
    """Each climber steps to the best of a few points around it. Returns those that get to an unexplained hit."""
    points, heights, steps = starts, excess(starts), np.full(len(starts), policy.CLIMBER_STEP)
    hits = [starts[:0]]
    for _ in range(policy.CLIMBER_STEPS):
        offsets = steps[:, np.newaxis, np.newaxis] * normals((len(points), score_policy.CLOUD, points.shape[1]), rng)
        tried = (points[:, np.newaxis] + offsets).clip(-far, far)
        scores = excess(tried.reshape(-1, points.shape[1])).reshape(len(points), -1)
        better = scores.max(axis=1) > heights
        points = np.where(better[:, np.newaxis], tried[np.arange(len(points)), scores.argmax(axis=1)], points)
        heights, steps = np.maximum(heights, scores.max(axis=1)), np.where(better, steps, steps / 2)
        unexplained = known.shortfalls(points) > 0
        hits.append(points[unexplained & (heights >= 0)])
        going = unexplained & (heights < 0) & (steps > policy.CLIMBER_STEP / 5)
        points, heights, steps = points[going], heights[going], steps[going]
        if not going.any():
            break
    return np.vstack(hits)


def walk_inwards(
    excess: Excess, walkers: Floats, known: HalfSpaces, cloud: int, distance: float, rng: np.random.Generator
) -> Floats:
    """Each walker shrinks towards the origin, and is pushed to the mean of the hits in a cloud around it.

    It comes to rest where the two balance, at its region's likeliest point. That is read from the pushes alone,
    which hold nothing of the start, and whose noise is known. A walker that enters a known half-space is dropped.
    Each of the others gives the rows of a `Region`.
    """
    dimension, shrink = walkers.shape[1], min(1 / distance, 0.2)
    inwards = 1 - shrink / 2  # a walker that has just been pushed is further out than its region's mean
    # The first step is along the ray to the origin, as far as the event goes.
    rays = walkers[:, np.newaxis] * np.linspace(0, 1, score_policy.CLOUD + 1)[1:, np.newaxis]
    inside = excess(rays.reshape(-1, dimension)).reshape(-1, score_policy.CLOUD) >= 0
    inside[:, -1] = True
    walkers = rays[np.arange(len(rays)), inside.argmax(axis=1)]
    pushes, (noise, looks) = np.zeros_like(walkers), np.zeros((2, len(walkers)))
    witnesses = np.repeat(walkers[:, np.newaxis], WITNESSES, axis=1)
    found, going = np.ones(len(walkers), bool), np.arange(len(walkers))
    for step in range(1, score_policy.WALKER_STEPS):
        walkers[going] *= np.where(found[going], 1 - shrink, 1)[:, np.newaxis]
        offsets = normals((len(going), cloud, dimension), rng)
        offsets -= offsets.mean(axis=1, keepdims=True)
        hit = excess((walkers[going, np.newaxis] + offsets).reshape(-1, dimension)).reshape(-1, cloud) >= 0
        hits = np.maximum(hit.sum(axis=1), 1)
        push = np.einsum("wc,wcd->wd", hit, offsets) / hits[:, np.newaxis]
        lucky = np.flatnonzero(hit.any(axis=1))
        witnesses[going[lucky], step % WITNESSES] = walkers[going[lucky]] + offsets[lucky, hit[lucky].argmax(axis=1)]
        walkers[going] += push
        if 3 * step >= score_policy.WALKER_STEPS:
            pushes[going] += push
            noise[going] += hit.any(axis=1) * (1 / hits - 1 / cloud)
            looks[going] += found[going]
        found[going] = hit.any(axis=1)
        going = going[known.shortfalls(inwards * walkers[going]) > 0]
        if not len(going):
            break
    rows = [np.empty((0, dimension))]
    for row in going:
        scale = inwards / (shrink * max(looks[row], 1))
        # A region that the clouds seldom hit is small, so its hits say where it is.
        small = 2 * looks[row] < score_policy.WALKER_STEPS
        centre = witnesses[row].mean(axis=0) if small else _without_noise(scale * pushes[row], scale**2 * noise[row])
        rows += [centre, witnesses[row]]
    return np.vstack(rows)


def chains_inside(excess: Excess, starts: Floats, known: HalfSpaces, steps: int, rng: np.random.Generator) -> Floats:
    """Run chains within the event and outside the known half-spaces, and return their later states, step by step.

    They begin at the first of the `starts` that is a hit.
    Small steps of all the coordinates take turns with fresh draws of a few, which cross a corner of the inputs quickly.
    """
    start = starts[np.argmax(excess(starts) >= 0)]
    states, moves, kept = np.tile(start, (policy.REGION_CHAINS, 1)), (CrankNicolson(), Gibbs()), []
    sizes: list[Any] = [0.3, 0.1]
    for step in range(steps):
        proposals = moves[step % 2].propose(states, sizes[step % 2], rng)
        rows = np.flatnonzero(known.shortfalls(proposals) > np.minimum(known.shortfalls(states), 0))
        rows = rows[excess(proposals[rows]) >= 0] if len(rows) else rows
        states[rows], sizes[step % 2] = proposals[rows], steer(sizes[step % 2], len(rows) / len(states), 1.0)
        kept += [states.copy()] if 2 * step >= steps and step % 2 else []
    return np.vstack(kept)


def sampled(region: Region, states: Floats) -> Region:
    """Give a region the shape of the states that `chains_inside` gave."""
    by_chain = states.reshape(-1, policy.REGION_CHAINS, states.shape[1]).mean(axis=0)
    noise = float(by_chain.var(axis=0, ddof=1).mean()) / policy.REGION_CHAINS
    crowding = max(len(states) * noise / max(float(states.var(axis=0).mean()), 1e-12), 1)
    shape = gaussian(Cloud(states, np.zeros(len(states)), np.ones(len(states)), crowding), ())
    shape = shape._replace(
        mean=_without_noise(shape.mean, noise) if len(shape.mean) > policy.MANY_DIMENSIONS else shape.mean
    )
    return region._replace(centre=shape.mean, witnesses=states[-WITNESSES:], shape=shape)


def in_cones(hits: Floats, regions: Sequence[Region]) -> NDArray[np.bool_]:
    """Return which hits lie in the direction of a region that chains have sampled, which no half-space holds."""
    inside = np.zeros(len(hits), bool)
    for region in (region for region in regions if region.shape is not None):
        own, others = (points @ region.centre / np.linalg.norm(points, axis=1) for points in (region.witnesses, hits))
        inside |= others >= 0.9 * own.min()
    return inside


def regions(rows: Floats) -> list[Region]:
    """From what `walk_inwards` gave. Walkers that came to rest together make one region."""
    found, left = [], rows.reshape(-1, 1 + WITNESSES, rows.shape[1])
    left = left[left[:, 0].any(axis=1)]
    while len(left):
        same = HalfSpaces.of([left[0, 0]]).shortfalls(1.1 * left[:, 0]) < 0
        found.append(Region(left[same, 0].mean(axis=0), left[0, 1:]))
        left = left[~same]
    return found


def _without_noise(point: Floats, noise: float) -> Floats:
    """Empirical Bayes, for coordinates of which some share is 0. `noise` is the variance of each one's error."""
    if noise <= 0:
        return point
    squares = point**2 / noise
    share, spread = 0.5, max(float(squares.max()), 1)
    for _ in range(12):
        odds = share / (1 - share) / math.sqrt(spread) * np.exp(np.minimum(squares * (1 - 1 / spread) / 2, 100))
        real = odds / (1 + odds)
        share, spread = min(max(float(real.mean()), 1e-9), 0.99), max(float(squares @ real / real.sum()), 1)
    return point * real * (1 - 1 / spread)
