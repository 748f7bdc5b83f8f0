"""The last particle algorithm, in batches (Guyader, Hengartner and Matzner-Løber).

Its N particles are independent strict walks, so the order in which they step does not matter. Instead of the
lowest alone, every walk below the stage's level steps at once, each to a state above its own score.
"""

from typing import Protocol, cast

import numpy as np

from satsplit.splitting import curves
from satsplit.splitting.adaptive import quantile_level
from satsplit.splitting.context import Context
from satsplit.splitting.model import Model, cut
from satsplit.splitting.population import Floats, Population, join
from satsplit.splitting.stage import Crossing, Stage, agreed


class MovesAboveOwnFloors(Protocol):
    """What this rule needs beyond `Model`."""

    def move_above(self, parents: Population, floors: Floats, stage: Stage, context: Context) -> Population: ...


def cross_by_last_particle(model: Model, pool: Population | None, stage: Stage, context: Context) -> Crossing:
    if pool is None:
        pool = model.sample(stage.particles, stage, context)
    pool = pool.take(np.argsort(pool.scores, kind="stable"))
    level = quantile_level(pool.scores, stage)
    if not pool.scores[0] < level <= pool.scores[-1]:
        return cut(pool, level)
    arrived = [pool.take(pool.scores >= level)]
    visited = [pool.scores[pool.scores < level]]
    # Every round raises each walk that is left, and a fixed share of their parents lie beyond the level.
    while len(visited[-1]):
        # Parents come from the starting pool: walks caught between two of their steps are not a fair sample.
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
    return Crossing(level, agreed(float(factors.sum())), join(arrived), steps, curve, (steps,) * 3)
