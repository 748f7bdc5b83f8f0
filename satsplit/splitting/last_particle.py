"""The last particle algorithm of Guyader, Hengartner and Matzner-Løber, in a vectorised form.

The algorithm repeatedly replaces the lowest of N particles by a new state with a higher score. Moving one particle at a
time would waste a vectorised model. But each particle follows its own strictly increasing random walk, independently of
the others, so the order in which the walks step does not matter. Here a stage picks a level, and all the walks below
that level step together until each has reached it. A walk steps by applying Markov moves to a copy of a higher
particle. The *pool* holds the states of the N walks at the start of a stage.
"""

from typing import Protocol, cast

import numpy as np

from satsplit.splitting import curves
from satsplit.splitting.adaptive import quantile_level
from satsplit.splitting.context import Context
from satsplit.splitting.model import Model, cut
from satsplit.splitting.population import Floats, Population, join
from satsplit.splitting.stage import Crossing, Stage, for_all_estimators


class MovesAboveOwnFloors(Protocol):
    """The extra method that a `Model` must have to be used with the last particle algorithm."""

    def move_above(self, parents: Population, floors: Floats, stage: Stage, context: Context) -> Population:
        """Return a child of each parent as `Model.move` does, but keep the score of child i at or above `floors[i]`."""


def cross_by_last_particle(model: Model, pool: Population | None, stage: Stage, context: Context) -> Crossing:
    """Pick a level from the scores of the pool, and advance every walk until it is at or above that level.

    If every particle of the pool reaches the level, or none does, no walk moves, and the pass rate is 1 or 0.
    """
    if pool is None:
        pool = model.sample(stage.particles, stage, context)
    pool = pool.take(np.argsort(pool.scores, kind="stable"))
    level = quantile_level(pool.scores, stage)
    if not pool.scores[0] < level <= pool.scores[-1]:
        # Either no walk is below the level, or none is above it to serve as a parent.
        return cut(pool, level)
    arrived = [pool.take(pool.scores >= level)]
    visited = [pool.scores[pool.scores < level]]
    # In each round, every walk that is still below the level takes one step. Few rounds are needed, because each step
    # starts from a random particle of the pool, and a share of about `stage.survival` of the pool is already at or
    # above the level.
    while len(visited[-1]):
        # Start each walk's next step from a random particle of the starting pool that scores higher than the walk does.
        # The other walks' current states cannot serve as parents, because in the middle of a stage they are not a
        # sample from the conditional distribution.
        parents = context.rng.integers(np.searchsorted(pool.scores, visited[-1], side="right"), len(pool))
        floors = np.nextafter(visited[-1], np.inf)
        moved = cast(MovesAboveOwnFloors, model).move_above(pool.take(parents), floors, stage, context)
        arrived.append(moved.take(moved.scores >= level))
        visited.append(moved.scores[moved.scores < level])
    # Each score below the level multiplies the pass rate by 1 - r / N, where r of the N walks visited that score.
    values, walks = np.unique(np.concatenate(visited), return_counts=True)
    with np.errstate(divide="ignore"):
        factors = np.log1p(-walks / len(pool))
    steps = int(walks.sum())
    curve = curves.stepped(values, factors)
    return Crossing(level, for_all_estimators(float(factors.sum())), join(arrived), steps, curve, (steps,) * 3)
