"""A faster move for a level set that is nearly a half-space of standard normal space.

A random walk needs many steps to forget how far it is from the boundary. If the level set lies beyond `edge`
along a direction, that coordinate can be drawn afresh from the normal tail in one step. The proposal is
reversible for the normal law whatever the direction and edge, so a poor guide costs time and never adds bias.
"""

import math
from dataclasses import dataclass

import numpy as np

from satsplit.scores.moves import _normal
from satsplit.scores.moves.markov import CrankNicolson
from satsplit.splitting.population import Floats, Population

# The share of the proposals that are guided. Only the others cross the edge.
GUIDED = 0.9
# The fresh draws come from a Rayleigh tail, which resembles the normal one only beyond this.
NEAREST_EDGE = 0.8
FIT_STEPS = 30
CLOSE_FIT = 1e-4  # the share of the scores' variance that a fit may leave
LARGEST_SCORE = 1e150  # whose square is still a float
TINY = 1e-20


@dataclass(frozen=True, eq=False)
class Guide(CrankNicolson):
    direction: Floats  # of length 1
    edge: float
    autocorrelation: float  # the time expected under this guide, without stratifying
    # Spreads the fresh draws evenly over the batch. Each is still right by itself, but they are not independent.
    stratified: bool = False

    def propose(self, states: Floats, step_size: float, rng: np.random.Generator) -> Floats:
        proposals = super().propose(states, step_size, rng)
        _normal.redirect(states, proposals, self.direction, self.edge, GUIDED, self.stratified, rng)
        return proposals


def directions(visited: Population, earlier: list[Floats]) -> list[Floats]:
    """Where the score may rise: the mean of the states, and the gradient. `earlier` are those of the level before."""
    found = [visited.states.mean(axis=0)]
    if len(found[0]) > 1:
        found.append(gradient(visited.states, visited.scores, earlier[-1] if earlier else found[0]))
    return [unit for vector in found if vector is not None and (unit := _unit(vector)) is not None]


def gradient(states: Floats, scores: Floats, guess: Floats) -> Floats | None:
    """The direction in which the scores rise, if they do."""
    if not np.abs(scores).max() < LARGEST_SCORE or not (spread := scores.std()) > 0:
        return None
    return _unit(_least_squares(states - states.mean(axis=0), (scores - scores.mean()) / spread, guess))


def _unit(vector: Floats) -> Floats | None:
    return vector / length if 0 < (length := math.hypot(*vector)) < math.inf else None


def _least_squares(states: Floats, scores: Floats, guess: Floats) -> Floats:
    """By conjugate gradients. Starting from a guess lets too few states for a fit still improve it."""
    fitted = _along(states, guess)
    slope = guess * (fitted @ scores) / max(float(fitted @ fitted), TINY)
    residuals = scores - _along(states, slope)
    search, previous = np.zeros_like(slope), 1.0
    for _ in range(FIT_STEPS):
        descent = _along(states.T, residuals)
        steepness = float(descent @ descent)
        if steepness <= TINY or residuals @ residuals < CLOSE_FIT * len(scores):
            break
        search, previous = descent + steepness / previous * search, steepness
        change = _along(states, search)
        length = steepness / max(float(change @ change), TINY)
        slope, residuals = slope + length * search, residuals - length * change
    return slope


def _along(states: Floats, direction: Floats) -> Floats:
    # Not BLAS: for matrices this small, waking its threads costs far more than the product.
    return np.einsum("ij,j->i", states, direction)


def best_guide(states: Floats, candidates: list[Floats]) -> Guide | None:
    """The best of these directions for a level's states. They must come from other states, or they overfit."""
    guides = []
    for direction in candidates:
        along = np.sort(_along(states, direction))
        along = along[len(along) // 100 :]
        if along[0] < NEAREST_EDGE:
            continue
        edge = float(along[0] - 0.03 / along[0])
        # The mean of -log(normal tail) beyond the edge is 1 in a half-space. Any more is paid in refusals.
        excess = float(np.mean((along**2 - edge**2) / 2 + np.log(along / edge)))
        acceptance = GUIDED * math.exp(-min(abs(excess - 1), 20))
        guides.append(Guide(direction, edge, (2 - acceptance) / acceptance))
    return min(guides, key=lambda guide: guide.autocorrelation, default=None)
