"""The scheme and the population sizes of the algorithms that place their levels as they go.

These are subset simulation (Au and Beck), adaptive multilevel splitting or AMS (Bréhier, Lelièvre and Rousset), and the
last particle algorithm (Guyader, Hengartner and Matzner-Løber). Unless the user gives `particles`, the population is
sized from the adaptive pilot's measurements, so that a replicate usually has the target relative variance,
`VARIANCE_GOAL`. The size is raised to a minimum, and may be cut by memory or `max_calls`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from satsplit.pilots.policy import VARIANCE_GOAL
from satsplit.runs.run import Run
from satsplit.scores import policy
from satsplit.scores.moves.markov import adapt_step_size
from satsplit.scores.splitting.adaptive_pilot import TunedStage
from satsplit.scores.splitting.budget import affordable_share
from satsplit.splitting.record import Level
from satsplit.splitting.schemes import Adaptive
from satsplit.splitting.stage import Stage

# The largest number of stages in a replicate, after which the replicate gives up. Without a limit, it would never end
# on a score that rises for ever towards a value below the threshold.
MOST_STAGES = 20_000


@dataclass(frozen=True)
class AdaptiveStepSize(Adaptive):
    """An adaptive scheme that also sets each stage's step size, from the acceptance rate of the stage before."""

    max_stages: int = MOST_STAGES
    largest_step: float = math.inf

    def next_stage(self, crossed: Sequence[Level]) -> Stage | None:
        stage = super().next_stage(crossed)
        if stage is None or not crossed:
            return stage
        last = crossed[-1]
        return replace(stage, step_size=adapt_step_size(last.stage.step_size, last.acceptance, self.largest_step))


def subset_size(tuned: Sequence[TunedStage], capacity: int, run: Run) -> int:
    """Return the number of states at each level of subset simulation.

    `tuned` holds the adaptive pilot's stages, and `capacity` is the largest number of states that fit in memory.
    """
    variance = sum((1 / stage.pass_rate - 1) * stage.autocorrelation for stage in tuned)
    return _population_size(variance, len(tuned), capacity, run)


def ams_size(tuned: Sequence[TunedStage], sweeps: int, capacity: int, run: Run) -> int:
    """Return the number of particles for AMS or the last particle algorithm. Each new particle makes `sweeps` moves.

    With n particles, a stage that a share p of the states pass adds -log(p) / n to the relative variance. If the pilot
    found a tie at the stage (see `policy.TIED_SHARE`), the tied states are all replaced at once, and the stage adds
    `(1 / p - 1) / n` instead. Either term is multiplied by `1 + autocorrelation / sweeps`, to allow for the correlation
    between a particle and its parent. Each particle takes one call at first, and about -log(p) * `sweeps` calls in each
    stage.
    """
    depths = [-math.log(stage.pass_rate) for stage in tuned]
    variance = sum(
        (math.expm1(depth) if stage.tied else depth) * (1 + stage.autocorrelation / sweeps)
        for stage, depth in zip(tuned, depths, strict=True)
    )
    return _population_size(variance, 1 + sweeps * sum(depths), capacity, run)


def _population_size(variance: float, calls: float, capacity: int, run: Run) -> int:
    """Return the number of particles that gives a replicate the relative variance `VARIANCE_GOAL`, within limits.

    A replicate with n particles has the relative variance `variance / n`, and takes `n * calls` calls. The result is at
    least `FEWEST_DRAWS`, unless `capacity` (the states that fit in memory) or `max_calls` forces fewer. Unlike
    `ladder.py`, this function does not shrink a replicate that is merely expensive, because the bias of adaptive levels
    grows as the population shrinks.
    """
    size = min(max(variance / VARIANCE_GOAL, policy.FEWEST_DRAWS), capacity)
    return max(int(size * affordable_share(policy.RANDOM_COST_MARGIN * size * calls, variance / size, run)), 2)
