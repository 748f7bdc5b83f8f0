"""The adaptive pilot, which places the levels of the score one after another.

A path's entrance state at a level is its first state whose score is at or above that level. A *batch* here is a group
of paths that are simulated together. Each stage of the pilot runs two batches from the entrance states of the current
level. The first, the trial batch, runs until its paths stop or reach the threshold, and the next level is a quantile of
their highest scores. The second batch runs only as far as the new level, and supplies the entrance states there. Taking
those states from the trial batch would require storing whole paths, since the level is not known while they run.
"""

from dataclasses import replace

import numpy as np

from satsplit.paths import policy
from satsplit.paths.models import EntranceModel
from satsplit.splitting.context import Context
from satsplit.splitting.population import Floats, Population
from satsplit.splitting.stage import Crossing, Stage


class PathAdaptivePilot(EntranceModel):
    """An `EntranceModel` that chooses the level to which each stage climbs, from a trial batch of paths."""

    def explore(self, pool: Population | None, stage: Stage, context: Context) -> Crossing:
        """Choose the next level, run paths from `pool` (or from the start) to it, and return the outcome.

        The level is one that a share `stage.survival` of the trial paths reach, as nearly as tied scores allow.
        """
        scores = self.chains(pool, stage, context)[0].scores
        level, passed = next_level(scores, stage)
        # Double the trial batch while fewer than `ENOUGH_PASSED` of its paths reach the proposed level, as happens when
        # the score takes few distinct values. Stop if the doubled batch would exceed `most_particles`, or if this stage
        # has already taken `MOST_PILOT_STEPS` steps.
        while (
            passed < policy.ENOUGH_PASSED
            and 2 * len(scores) <= self.most_particles
            and context.work < policy.MOST_PILOT_STEPS
        ):
            more = self.chains(pool, replace(stage, particles=len(scores)), context)[0]
            scores = np.concatenate((scores, more.scores))
            level, passed = next_level(scores, stage)
        # Size the second batch so that `stage.survival * stage.particles` paths are expected to pass, at the pass rate
        # that the trial batch showed. Tied scores can make that rate lower than `stage.survival`. The size is capped at
        # `most_particles` and at 4 times the trial batch, but is never below `stage.particles`.
        wanted = stage.survival * stage.particles * len(scores) / passed if passed else 0
        paths = max(stage.particles, min(int(wanted), 4 * len(scores), self.most_particles))
        return super().explore(pool, replace(stage, goal=level, particles=paths), context)


def next_level(scores: Floats, stage: Stage) -> tuple[float, int]:
    """Return the next level, and the number of trial paths that reach it, given each path's highest score.

    The level is the highest score that at least a share `stage.survival` of the paths reach, capped at `stage.goal`. If
    that would be the lowest of the scores, the second lowest is used, however few paths reach it, so that the pilot
    advances. If all the scores are equal, the level is `stage.goal`.
    """
    values, counts = np.unique(np.minimum(scores, stage.goal), return_counts=True)
    reaching = np.cumsum(counts[::-1])[::-1]
    if len(values) == 1:
        return stage.goal, len(scores) if values[0] == stage.goal else 0
    index = max(int(np.count_nonzero(reaching >= stage.survival * len(scores))) - 1, 1)
    return float(values[index]), int(reaching[index])
