"""Plans for the algorithms that pick their levels as they go: subset simulation, AMS and the last particle."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from satsplit.pilots.policy import VARIANCE_GOAL
from satsplit.runs.run import Run
from satsplit.scores import policy
from satsplit.scores.moves.markov import steer
from satsplit.scores.splitting.adaptive_pilot import Rung
from satsplit.scores.splitting.budget import affordable
from satsplit.splitting.record import Level
from satsplit.splitting.schemes import Adaptive
from satsplit.splitting.stage import Stage

MOST_STAGES = 20_000


@dataclass(frozen=True)
class Steered(Adaptive):
    """Sets each stage's step size from the acceptance rate of the one before."""

    max_stages: int = MOST_STAGES
    largest_step: float = math.inf

    def next_stage(self, crossed: Sequence[Level]) -> Stage | None:
        stage = super().next_stage(crossed)
        if stage is None or not crossed:
            return stage
        last = crossed[-1]
        return replace(stage, step_size=steer(last.stage.step_size, last.acceptance, self.largest_step))


def subset_size(rungs: Sequence[Rung], capacity: int, run: Run) -> int:
    """States for each level."""
    variance = sum((1 / rung.pass_rate - 1) * rung.autocorrelation for rung in rungs)
    return _size(variance, len(rungs), capacity, run)


def walk_count(rungs: Sequence[Rung], sweeps: int, capacity: int, run: Run) -> int:
    """Particles for AMS or the last particle algorithm, which cross a tie in one jump."""
    depths = [-math.log(rung.pass_rate) for rung in rungs]
    variance = sum(
        (math.expm1(depth) if rung.tied else depth) * (1 + rung.autocorrelation / sweeps)
        for rung, depth in zip(rungs, depths, strict=True)
    )
    return _size(variance, 1 + sweeps * sum(depths), capacity, run)


def _size(variance: float, calls: float, capacity: int, run: Run) -> int:
    """Both arguments are for one particle. The bias of adaptive levels shrinks with the variance, so keep it low."""
    size = min(max(variance / VARIANCE_GOAL, policy.FEWEST_DRAWS), capacity)
    return max(int(size * affordable(policy.RANDOM_COST * size * calls, variance / size, run)), 2)
