"""A faster move for a level set that is nearly a half-space of standard normal space.

A random walk needs many steps to forget how far it is from the boundary. If the level set lies beyond `edge`
along a direction, that coordinate can be drawn afresh from the normal tail in one step. The proposal is
reversible for the normal law whatever the direction and edge, so a poor guide costs time and never adds bias.
"""

import math
from dataclasses import dataclass

import numpy as np

from satsplit.scores import _normal
from satsplit.scores.moves import CrankNicolson
from satsplit.splitting.population import Floats, Population

# The share of the proposals that are guided. Only the others cross the edge.
GUIDED = 0.9
# The fresh draws come from a Rayleigh tail, which resembles the normal one only beyond this.
NEAREST_EDGE = 0.8
# Beyond this many dimensions, fitting a gradient takes longer than it saves.
WIDEST_FIT = 300


@dataclass(frozen=True, eq=False)
class Guide(CrankNicolson):
    direction: Floats  # of length 1
    edge: float
    autocorrelation: float  # the time expected under this guide

    def propose(self, states: Floats, step_size: float, rng: np.random.Generator) -> Floats:
        proposals = super().propose(states, step_size, rng)
        _normal.redirect(states, proposals, self.direction, self.edge, GUIDED, rng)
        return proposals


def directions(visited: Population) -> list[Floats]:
    """Where the score may rise: the mean of the states, and the score's gradient by least squares."""
    found = [visited.states.mean(axis=0)]
    width = visited.states.shape[1]
    if 1 < width <= WIDEST_FIT and np.abs(visited.scores).max() < 1e150:
        centred = visited.states - found[0]
        spread = centred.T @ centred
        ridge = (1e-9 * np.trace(spread) / width + 1e-300) * np.eye(width)
        found.append(np.linalg.solve(spread + ridge, centred.T @ (visited.scores - visited.scores.mean())))
    return [vector / length for vector in found if 0 < (length := math.hypot(*vector)) < math.inf]


def best_guide(states: Floats, candidates: list[Floats]) -> Guide | None:
    """The best of these directions for a level's states. They must come from other states, or they overfit."""
    guides = []
    for direction in candidates:
        along = np.sort(states @ direction)
        along = along[len(along) // 100 :]
        if along[0] < NEAREST_EDGE:
            continue
        edge = float(along[0] - 0.03 / along[0])
        # The mean of -log(normal tail) beyond the edge is 1 in a half-space. Any more is paid in refusals.
        excess = float(np.mean((along**2 - edge**2) / 2 + np.log(along / edge)))
        acceptance = GUIDED * math.exp(-min(abs(excess - 1), 20))
        guides.append(Guide(direction, edge, (2 - acceptance) / acceptance))
    return min(guides, key=lambda guide: guide.autocorrelation, default=None)
