"""The adaptive pilot, which places the levels of the score one after another.

From the entrance states at each level, a trial batch of paths runs to its end, and the next level is a quantile of
their highest scores. A second batch then runs to that level, and gives its entrance states. With two batches no path
has to be stored, and a stage that few trial paths passed can be given more paths.
"""

from dataclasses import replace

import numpy as np

from satsplit.paths import policy
from satsplit.paths.models import EntranceModel
from satsplit.splitting.context import Context
from satsplit.splitting.population import Floats, Population
from satsplit.splitting.stage import Crossing, Stage


class PathAdaptivePilot(EntranceModel):
    """A model that chooses the goal of each stage itself."""

    def explore(self, pool: Population | None, stage: Stage, context: Context) -> Crossing:
        """Choose a level that a share `stage.survival` of the paths reach, as far as ties allow, and cross to it."""
        scores = self.chains(pool, stage, context)[0].scores
        level, passed = next_level(scores, stage)
        # Double the trial batch while too few of its paths get anywhere, as happens with a coarse score.
        while (
            passed < policy.ENOUGH_PASSED
            and 2 * len(scores) <= self.most_particles
            and context.work < policy.MOST_PILOT_STEPS
        ):
            more = self.chains(pool, replace(stage, particles=len(scores)), context)[0]
            scores = np.concatenate((scores, more.scores))
            level, passed = next_level(scores, stage)
        # Where ties made the pass rate lower than planned, run more paths, up to 4 times the trial batch.
        wanted = stage.survival * stage.particles * len(scores) / passed if passed else 0
        paths = max(stage.particles, min(int(wanted), 4 * len(scores), self.most_particles))
        return super().explore(pool, replace(stage, goal=level, particles=paths), context)


def next_level(scores: Floats, stage: Stage) -> tuple[float, int]:
    """Return the highest score that a share `stage.survival` of the paths reach, and the number that reach it.

    The level is above the lowest score however few paths reach it, so that the pilot always advances. If all the scores
    tie, the level is the stage's goal.
    """
    values, counts = np.unique(np.minimum(scores, stage.goal), return_counts=True)
    reaching = np.cumsum(counts[::-1])[::-1]
    if len(values) == 1:
        return stage.goal, len(scores) if values[0] == stage.goal else 0
    index = max(int(np.count_nonzero(reaching >= stage.survival * len(scores))) - 1, 1)
    return float(values[index]), int(reaching[index])
