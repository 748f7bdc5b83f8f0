"""The pilot that finds levels.

From each pool, one batch of paths runs to its end and shows where the next level should be. A second batch runs to
that level and gives the next pool. So no path is ever stored, and a level that few paths pass gets more of them.
"""

from dataclasses import replace

import numpy as np

from satsplit.paths import policy
from satsplit.paths.models import EntranceModel
from satsplit.splitting.context import Context
from satsplit.splitting.population import Floats, Population
from satsplit.splitting.stage import Crossing, Stage


class PathAdaptivePilot(EntranceModel):
    def explore(self, pool: Population | None, stage: Stage, context: Context) -> Crossing:
        """Cross to a level of its own choice, which at least `stage.survival` of the paths reach if ties allow."""
        scores = self.chains(pool, stage, context)[0].scores
        level, passed = next_level(scores, stage)
        while (
            passed < policy.ENOUGH_PASSED
            and 2 * len(scores) <= self.most_particles
            and context.work < policy.SCOUT_WORK
        ):
            more = self.chains(pool, replace(stage, particles=len(scores)), context)[0]
            scores = np.concatenate((scores, more.scores))
            level, passed = next_level(scores, stage)
        wanted = stage.survival * stage.particles * len(scores) / passed if passed else 0
        paths = max(stage.particles, min(int(wanted), 4 * len(scores), self.most_particles))
        return super().explore(pool, replace(stage, goal=level, particles=paths), context)


def next_level(scores: Floats, stage: Stage) -> tuple[float, int]:
    """The highest score that enough paths reach, and how many do. It is above the lowest, however few pass that."""
    values, counts = np.unique(np.minimum(scores, stage.goal), return_counts=True)
    reaching = np.cumsum(counts[::-1])[::-1]
    if len(values) == 1:
        return stage.goal, len(scores) if values[0] == stage.goal else 0
    index = max(int(np.count_nonzero(reaching >= stage.survival * len(scores))) - 1, 1)
    return float(values[index]), int(reaching[index])
