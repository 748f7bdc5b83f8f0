"""A faster move for a level whose states nearly fill a half-space of standard normal space.

A Crank-Nicolson chain needs many steps to change its distance from the level's boundary. But often the score rises
mainly along one direction, called the active direction. The states that reach the level then form roughly a half-space,
in which the coordinate along that direction exceeds some offset. That coordinate can be drawn afresh from the normal
tail beyond the offset, in one step, while the orthogonal coordinates take their usual Crank-Nicolson step.

The proposal is reversible for the standard normal distribution whatever the direction and the offset are. So a poor fit
costs time, but never adds bias. This module has the move, and the functions that fit the direction and the offset to a
pilot's states.
"""

import math
from dataclasses import dataclass

import numpy as np

from satsplit.scores.moves import _normal
from satsplit.scores.moves.markov import CrankNicolson
from satsplit.splitting.population import Floats, Population

# The share of the proposals that redraw the coordinate along the active direction. It is below 1 because only the other
# proposals, which are plain Crank-Nicolson steps, can enter or leave the half-space.
REDRAWN_SHARE = 0.9
# The smallest distance, in standard deviations, from the origin to a half-space for which the move is used. The move
# proposes its fresh coordinates from a Rayleigh tail, which resembles the normal tail only beyond about this distance.
SMALLEST_OFFSET = 0.8
# The margin by which the fitted half-space is enlarged. If x is the states' lowest coordinate along the active
# direction, ignoring the lowest 1%, the offset is `x - OFFSET_MARGIN / x`, which raises the half-space's probability by
# a share of about `OFFSET_MARGIN`. The margin is needed because the level's true boundary lies a little below the
# states that were seen.
OFFSET_MARGIN = 0.03
# The largest number of conjugate-gradient iterations in the linear fit that estimates the score's gradient. Each
# iteration takes two passes over the states. Few are needed, since the fit at the next level starts from the result.
MOST_FIT_ITERATIONS = 30
# The share of the scores' variance that the linear fit of the gradient may leave unexplained. The iteration stops early
# once the residual variance is below this share.
CLOSE_FIT = 1e-4
# The largest absolute value of the scores to which a gradient is fitted. The squares of larger scores could overflow.
LARGEST_SCORE = 1e150
# The smallest sum of squares that the fit of the gradient treats as nonzero, so that it never divides by 0.
TINY = 1e-20


@dataclass(frozen=True, eq=False)
class ActiveDirectionMove(CrankNicolson):
    """A Crank-Nicolson move in which most proposals also redraw the coordinate along one direction from a tail."""

    # The active direction, as a unit vector.
    direction: Floats
    # The half-space is the set of states whose coordinate along `direction` is at least this.
    offset: float
    # The autocorrelation time, in moves, that is predicted for this move if its draws are independent (`stratified` is
    # false).
    autocorrelation: float
    # Whether the fresh draws of one call of `propose` are spread evenly over the tail. Each draw then still has the
    # right distribution, but the draws are not independent of each other.
    stratified: bool = False

    def propose(self, states: Floats, step_size: float, rng: np.random.Generator) -> Floats:
        proposals = super().propose(states, step_size, rng)
        _normal.redraw_along(states, proposals, self.direction, self.offset, REDRAWN_SHARE, self.stratified, rng)
        return proposals


def fit_move(states: Floats, candidates: list[Floats]) -> ActiveDirectionMove | None:
    """Fit a move to a level's states along each candidate direction, and return the one that should mix fastest.

    Return None if no direction gives a half-space at least about `SMALLEST_OFFSET` from the origin. The candidates must
    not have been fitted to these same states, or the predicted autocorrelation times would be too optimistic.
    """
    moves = [move for direction in candidates if (move := _move_along(direction, states)) is not None]
    return min(moves, key=lambda move: move.autocorrelation, default=None)


def _move_along(direction: Floats, states: Floats) -> ActiveDirectionMove | None:
    """Fit a half-space along the direction to the states, and return its move, or None if it is too near the origin."""
    coordinates = np.sort(_product(states, direction))
    # The lowest 1% are left outside the half-space, so that a few stray states do not set its offset.
    coordinates = coordinates[len(coordinates) // 100 :]
    if coordinates[0] < SMALLEST_OFFSET:
        return None
    offset = float(coordinates[0] - OFFSET_MARGIN / coordinates[0])
    # Estimate the share of the fresh draws that will reach the level. A state's depth is
    # `-log(P(Z > coordinate) / P(Z > offset))` for a standard normal Z, which the formula below approximates. If the
    # states fill the half-space, their depths are standard exponentials, with the mean 1. If the mean depth differs
    # from 1 by d, the share is taken to be exp(-d). Capping d at 20 keeps the share above 0.
    mean_depth = float(np.mean((coordinates**2 - offset**2) / 2 + np.log(coordinates / offset)))
    acceptance = REDRAWN_SHARE * math.exp(-min(abs(mean_depth - 1), 20))
    # A chain that is redrawn with probability a at each step has an autocorrelation time of (2 - a) / a.
    return ActiveDirectionMove(direction, offset, (2 - acceptance) / acceptance)


def directions(visited: Population, earlier: list[Floats]) -> list[Floats]:
    """Return candidates for the active direction: unit vectors along the states' mean and the scores' gradient.

    `visited` holds the states that a pilot drew at one level. `earlier` is the list that this function returned at the
    level before, and its last vector is the starting guess for the fit of the gradient. The gradient is left out if
    there is only one input, or if the fit fails.
    """
    mean = visited.states.mean(axis=0)
    found: list[Floats | None] = [mean]
    if len(mean) > 1:
        found.append(gradient(visited.states, visited.scores, earlier[-1] if earlier else mean))
    return [unit for vector in found if vector is not None and (unit := _unit(vector)) is not None]


def gradient(states: Floats, scores: Floats, guess: Floats) -> Floats | None:
    """Return the unit vector along the slope of a linear fit of the scores to the states, starting from `guess`.

    Return None if the scores are all equal, or if any is NaN or has an absolute value of `LARGEST_SCORE` or more.
    """
    if not np.abs(scores).max() < LARGEST_SCORE or not (spread := scores.std()) > 0:
        return None
    return _unit(_least_squares(states - states.mean(axis=0), (scores - scores.mean()) / spread, guess))


def _unit(vector: Floats) -> Floats | None:
    """Return the vector scaled to length 1, or None if its length is 0 or not finite."""
    return vector / length if 0 < (length := math.hypot(*vector)) < math.inf else None


def _least_squares(states: Floats, scores: Floats, guess: Floats) -> Floats:
    """Return the least-squares slope of standardised scores on centred states, by conjugate gradients.

    The iteration starts from the multiple of `guess` that fits best. So the result improves on the guess even if the
    states are too few to determine the slope.
    """
    fitted = _product(states, guess)
    slope = guess * (fitted @ scores) / max(float(fitted @ fitted), TINY)
    residuals = scores - _product(states, slope)
    search = np.zeros_like(slope)
    previous_steepness = 1.0
    for _ in range(MOST_FIT_ITERATIONS):
        descent = _product(states.T, residuals)
        steepness = float(descent @ descent)
        if steepness <= TINY or residuals @ residuals < CLOSE_FIT * len(scores):
            break
        search = descent + steepness / previous_steepness * search
        previous_steepness = steepness
        change = _product(states, search)
        length = steepness / max(float(change @ change), TINY)
        slope = slope + length * search
        residuals = residuals - length * change
    return slope


def _product(matrix: Floats, vector: Floats) -> Floats:
    """Return `matrix @ vector` without BLAS, whose threads take longer to wake than so small a product takes."""
    return np.einsum("ij,j->i", matrix, vector)
