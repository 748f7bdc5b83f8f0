"""The last particle algorithm of Guyader, Hengartner and Matzner-Løber, run in batches.

The algorithm repeatedly moves the lowest of N particles to a state above its own score. Moving one particle at a time
would waste a vectorised model. But the particles are independent strict increasing walks, so the order in which they
step does not matter. Here a stage picks a level, and all the walks below it step together until each has passed it.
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
    """The method that a model needs, besides those of `Model`, to be used with this rule."""

    def move_above(self, parents: Population, floors: Floats, stage: Stage, context: Context) -> Population:
        """Return a child of each parent as `Model.move` does, but with a separate floor for each."""


def cross_by_last_particle(model: Model, pool: Population | None, stage: Stage, context: Context) -> Crossing:
    """Pick a level from the scores of the pool, and advance every walk until it is at or above that level."""
    if pool is None:
        pool = model.sample(stage.particles, stage, context)
    pool = pool.take(np.argsort(pool.scores, kind="stable"))
    level = quantile_level(pool.scores, stage)
    if not pool.scores[0] < level <= pool.scores[-1]:
        # Either no walk is below the level, or none is above it to serve as a parent.
        return cut(pool, level)
    arrived = [pool.take(pool.scores >= level)]
    visited = [pool.scores[pool.scores < level]]
    # The loop ends soon, since each round raises every remaining walk, and a fixed share of the possible parents are
    # already past the level.
    while len(visited[-1]):
        # Each walk's parent is a particle of the starting pool with a higher score. The walks' current states would
        # not do, as in the middle of a stage they are not a fair sample.
        parents = context.rng.integers(np.searchsorted(pool.scores, visited[-1], side="right"), len(pool))
        floors = np.nextafter(visited[-1], np.inf)
        moved = cast(MovesAboveOwnFloors, model).move_above(pool.take(parents), floors, stage, context)
        arrived.append(moved.take(moved.scores >= level))
        visited.append(moved.scores[moved.scores < level])
    values, walks = np.unique(np.concatenate(visited), return_counts=True)
    with np.errstate(divide="ignore"):
        factors = np.log1p(-walks / len(pool))
    steps = int(walks.sum())
    curve = curves.stepped(values, factors)
    return Crossing(level, for_all_estimators(float(factors.sum())), join(arrived), steps, curve, (steps,) * 3)
