"""The probe's local searches in standard normal space, none of which needs the score to have a gradient.

`hill_climb` leads from a miss into the event. `mean_shift` leads from a hit to the centre of its region, and needs only
to know which points are hits. `sample_region` runs Markov chains inside a region that is too narrow for mean shift to
describe. Each works on several points at once, so that a vectorised score can evaluate them together.

The argument `excess` is a function that calls the score at some points, and returns values that are 0 or more exactly
at the hits. A *hit* is a point in the event, and a *miss* is a point outside it. `known` has a half-space around each
mode of the event that has been found, and the searches avoid those half-spaces.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from satsplit.scores import policy as score_policy
from satsplit.scores.importance import policy
from satsplit.scores.importance.modes import WeightedSample, fit_gaussian
from satsplit.scores.importance.probe.steps import Excess
from satsplit.scores.importance.regions import REGION_EXAMPLES, HalfSpaces, Region
from satsplit.scores.moves.markov import CrankNicolson, Gibbs, adapt_step_size, normals
from satsplit.splitting.population import Floats

# The number of rows that `mean_shift` returns for each region: one for its centre, and then one for each example point.
MEAN_SHIFT_ROWS = 1 + REGION_EXAMPLES


def mean_shift_draws(dimension: int) -> int:
    """Return the full number of points for one step of a mean-shift search. A caller on a low budget may use fewer."""
    return score_policy.MEAN_SHIFT_POINTS + dimension


def mean_shift_calls(dimension: int) -> int:
    """Return the approximate calls of one mean-shift search whose steps each draw `mean_shift_draws` points."""
    return score_policy.MEAN_SHIFT_STEPS * mean_shift_draws(dimension)


def hill_climb(excess: Excess, starts: Floats, known: HalfSpaces, bound: float, rng: np.random.Generator) -> Floats:
    """Climb the score from each start, and return the hits that this reaches outside the known half-spaces.

    Each step moves to the best of `MEAN_SHIFT_POINTS` random points nearby, or halves the step size if none is better.
    A climb ends at a hit, in a known half-space, at its third halving, or after `HILL_CLIMB_STEPS` steps. Every
    coordinate stays within +-`bound`.
    """
    points, heights = starts, excess(starts)
    step_sizes = np.full(len(starts), policy.HILL_CLIMB_STEP_SIZE)
    hits = [starts[:0]]
    for _ in range(policy.HILL_CLIMB_STEPS):
        offsets = normals((len(points), score_policy.MEAN_SHIFT_POINTS, points.shape[1]), rng)
        tried = (points[:, np.newaxis] + step_sizes[:, np.newaxis, np.newaxis] * offsets).clip(-bound, bound)
        excesses = excess(tried.reshape(-1, points.shape[1])).reshape(len(points), -1)
        better = excesses.max(axis=1) > heights
        points = np.where(better[:, np.newaxis], tried[np.arange(len(points)), excesses.argmax(axis=1)], points)
        heights = np.maximum(heights, excesses.max(axis=1))
        step_sizes = np.where(better, step_sizes, step_sizes / 2)
        unexplained = known.distances(points) > 0
        hits.append(points[unexplained & (heights >= 0)])
        active = unexplained & (heights < 0) & (step_sizes > policy.HILL_CLIMB_STEP_SIZE / 5)
        if not active.any():
            break
        points, heights, step_sizes = points[active], heights[active], step_sizes[active]
    return np.vstack(hits)


def mean_shift(
    excess: Excess, starts: Floats, known: HalfSpaces, draws: int, distance: float, rng: np.random.Generator
) -> Floats:
    """Move each of the hits `starts` to the centre of its region of the event.

    A search begins at the innermost hit that it finds on the ray from the origin to its start. Each step shrinks the
    point towards the origin, unless the last step had no hit. It then adds standard normal noise to `draws` copies of
    the point, and shifts the point to the mean of the copies that are hits, which pushes it back into the event. The
    shrinking and the shifting balance near the region's likeliest point. `distance` is the event's approximate distance
    from the origin, which sets the rate of shrinking.

    A search that enters a known half-space is dropped. The result has a column for each dimension, and
    `MEAN_SHIFT_ROWS` rows for each remaining search: the centre, and then examples of hits.
    """
    count, dimension = starts.shape
    shrinkage = min(1 / distance, 0.2)
    # A point that has just been shifted lies further from the origin than its region's centre. Multiplying the point by
    # `correction`, which applies half of one shrinking, gives an estimate of that centre.
    correction = 1 - shrinkage / 2
    points = _innermost_on_rays(excess, starts)
    examples = np.repeat(points[:, np.newaxis], REGION_EXAMPLES, axis=1)
    # Each search keeps three totals over the last two thirds of its steps: the sum of its shifts, the sampling variance
    # of each coordinate of that sum, and the number of steps in which its point was shrunk.
    total_shifts = np.zeros_like(points)
    total_noise = np.zeros(count)
    times_shrunk = np.zeros(count)
    had_hit = np.ones(count, bool)
    active = np.arange(count)
    for step in range(1, score_policy.MEAN_SHIFT_STEPS):
        # Shrink each point towards the origin, unless its last step had no hit. Shrinking that point again could lose
        # its region.
        points[active] *= np.where(had_hit[active], 1 - shrinkage, 1)[:, np.newaxis]
        offsets = normals((len(active), draws, dimension), rng)
        offsets -= offsets.mean(axis=1, keepdims=True)
        is_hit = excess((points[active, np.newaxis] + offsets).reshape(-1, dimension)).reshape(-1, draws) >= 0
        any_hit = is_hit.any(axis=1)
        hit_counts = np.maximum(is_hit.sum(axis=1), 1)
        shifts = np.einsum("wc,wcd->wd", is_hit, offsets) / hit_counts[:, np.newaxis]
        rows = np.flatnonzero(any_hit)
        first_hits = points[active[rows]] + offsets[rows, is_hit[rows].argmax(axis=1)]
        examples[active[rows], step % REGION_EXAMPLES] = first_hits
        points[active] += shifts
        if 3 * step >= score_policy.MEAN_SHIFT_STEPS:
            total_shifts[active] += shifts
            total_noise[active] += any_hit * (1 / hit_counts - 1 / draws)
            times_shrunk[active] += had_hit[active]
        had_hit[active] = any_hit
        active = active[known.distances(correction * points[active]) > 0]
        if not len(active):
            break

    results = [np.empty((0, dimension))]
    for row in active:
        if 2 * times_shrunk[row] < score_policy.MEAN_SHIFT_STEPS:
            # A point is shrunk only after a step with a hit. This one was shrunk fewer than `MEAN_SHIFT_STEPS / 2`
            # times in the last two thirds of its steps, so it often had no hit, and its region is small. Take the mean
            # of its example hits as the centre.
            centre = examples[row].mean(axis=0)
        else:
            # Estimate the centre from the average shift, which at equilibrium equals `shrinkage` times the point. This
            # estimate is better than the last point itself, since it holds no trace of the start and its noise is
            # known.
            scale = correction / (shrinkage * max(times_shrunk[row], 1))
            centre = _denoised(scale * total_shifts[row], scale**2 * total_noise[row])
        results += [centre, examples[row]]
    return np.vstack(results)


def regions_from(rows: Floats) -> list[Region]:
    """Return the regions in the result of `mean_shift`.

    Searches that ended close together give one region. A search joins an earlier one if its centre, moved 10% further
    from the origin, lies in the half-space around the earlier centre.
    """
    left = rows.reshape(-1, MEAN_SHIFT_ROWS, rows.shape[1])
    # Drop any centre that is exactly at the origin, since it has no direction from which to make a half-space.
    left = left[left[:, 0].any(axis=1)]
    regions = []
    while len(left):
        centres = left[:, 0]
        same = HalfSpaces.of([centres[0]]).distances(1.1 * centres) < 0
        regions.append(Region(centres[same].mean(axis=0), left[0, 1:]))
        left = left[~same]
    return regions


def sample_region(excess: Excess, starts: Floats, known: HalfSpaces, steps: int, rng: np.random.Generator) -> Floats:
    """Run Markov chains inside the event, and return every other state from the second half of their `steps` steps.

    Each step that is kept adds a block of `REGION_CHAINS` rows to the result, with one row for each chain. All chains
    begin at the first of the `starts` that is a hit. The chains may not enter a known half-space, or go deeper into
    one. Crank-Nicolson moves, which change all the coordinates a little, alternate with Gibbs moves, which redraw a few
    coordinates. The Gibbs moves mix quickly in a corner of the event where each face of the boundary depends on a
    single input.
    """
    states = np.tile(starts[np.argmax(excess(starts) >= 0)], (policy.REGION_CHAINS, 1))
    moves = (CrankNicolson(), Gibbs())
    # These are only the first step sizes of the two moves, which then adapt to the acceptance rates.
    step_sizes: list[Any] = [0.3, 0.1]
    kept = []
    for step in range(steps):
        which = step % 2
        proposals = moves[which].propose(states, step_sizes[which], rng)
        accepted = np.flatnonzero(known.distances(proposals) > np.minimum(known.distances(states), 0))
        if len(accepted):
            accepted = accepted[excess(proposals[accepted]) >= 0]
        states[accepted] = proposals[accepted]
        step_sizes[which] = adapt_step_size(step_sizes[which], len(accepted) / len(states), 1.0)
        if 2 * step >= steps and which == 1:
            kept.append(states.copy())
    return np.vstack(kept)


def with_fitted_shape(region: Region, states: Floats) -> Region:
    """Return the region with a Gaussian, a centre and examples that come from the result of `sample_region`."""
    # Estimate the variance of the overall mean from the spread of the chains' own means, and derive the autocorrelation
    # time from that variance.
    chain_means = states.reshape(-1, policy.REGION_CHAINS, states.shape[1]).mean(axis=0)
    noise = float(chain_means.var(axis=0, ddof=1).mean()) / policy.REGION_CHAINS
    autocorrelation = max(len(states) * noise / max(float(states.var(axis=0).mean()), 1e-12), 1)
    shape = fit_gaussian(WeightedSample(states, np.zeros(len(states)), np.ones(len(states)), autocorrelation), ())
    if len(shape.mean) > policy.MANY_DIMENSIONS:
        shape = replace(shape, mean=_denoised(shape.mean, noise))
    return replace(region, centre=shape.mean, examples=states[-REGION_EXAMPLES:], shape=shape)


def _innermost_on_rays(excess: Excess, hits: Floats) -> Floats:
    """Try evenly spaced points between the origin and each hit, and return the innermost hit on each of those rays."""
    rays = hits[:, np.newaxis] * np.linspace(0, 1, score_policy.MEAN_SHIFT_POINTS + 1)[1:, np.newaxis]
    inside = excess(rays.reshape(-1, hits.shape[1])).reshape(-1, score_policy.MEAN_SHIFT_POINTS) >= 0
    inside[:, -1] = True
    return rays[np.arange(len(rays)), inside.argmax(axis=1)]


def _denoised(point: Floats, noise: float) -> Floats:
    """Return the posterior mean of a point, each of whose coordinates was measured with an error of variance `noise`.

    Most inputs usually play no part in a region. So the prior makes each coordinate either 0 or normal, and a few steps
    of expectation-maximisation fit that prior to the point itself (empirical Bayes).
    """
    if noise <= 0:
        return point
    squares = point**2 / noise
    nonzero_share = 0.5
    # The variance of a measured coordinate whose true value is not 0, as a multiple of the noise.
    variance = max(float(squares.max()), 1)
    for _ in range(12):
        likelihood_factor = np.exp(np.minimum(squares * (1 - 1 / variance) / 2, 100))
        odds = nonzero_share / (1 - nonzero_share) / math.sqrt(variance) * likelihood_factor
        p_nonzero = odds / (1 + odds)
        nonzero_share = min(max(float(p_nonzero.mean()), 1e-9), 0.99)
        variance = max(float(squares @ p_nonzero / p_nonzero.sum()), 1)
    return point * p_nonzero * (1 - 1 / variance)
