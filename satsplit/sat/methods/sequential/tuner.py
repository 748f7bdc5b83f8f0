"""The pilots of the sequential estimator, which choose its order of the variables, and where it resamples.

Each order gets a first pilot with many short stages, which end where rows close. The order with the least product of
variance and cost is kept, and its stages are joined while the weights stay even. If they do so all the way, a single
stage is left, which is plain sequential importance sampling. The particles are then tuned as for any ladder.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from satsplit.pilots import policy as pilot_policy
from satsplit.pilots.ladder import STAGE_OVERHEAD, LadderTuner
from satsplit.pilots.pilot import Pilot, PilotStatistics
from satsplit.sat.methods.protocol import Job
from satsplit.sat.methods.sequential import policy
from satsplit.sat.methods.sequential.model import SequentialModel
from satsplit.splitting.population import Floats
from satsplit.splitting.reweighting import weight_variance
from satsplit.splitting.schemes import Ladder
from satsplit.splitting.stage import Stage


class SequentialTuner(LadderTuner):
    """The tuner that compares some models, each with its own order, and then tunes the best."""

    model: SequentialModel

    def __init__(self, job: Job, models: Sequence[SequentialModel]) -> None:
        ladder = _short_stages(models[0], policy.FIRST_PARTICLES)
        super().__init__(job, models[0], ladder, 0.0, 1)
        self.pilot = self._ladder_pilot(ladder, 1)
        # The models that are being compared, or none once one is chosen, and the first pilots of those tried so far.
        self._rivals = list(models)
        self._tried: list[tuple[float, SequentialModel, PilotStatistics]] = []

    def enlarged(self, statistics: PilotStatistics) -> Pilot | None:
        return self._compared(statistics) if self._rivals else super().enlarged(statistics)

    def refined(self, statistics: PilotStatistics) -> Pilot | None:
        return self._compared(statistics) if self._rivals else super().refined(statistics)

    def _compared(self, statistics: PilotStatistics) -> Pilot | None:
        """Note the first pilot of one order, and return that of the next, or else a pilot of the best."""
        particles, check = statistics.replicates[0].first_draws, self.task.run.check
        cost = self._charge(statistics)
        self.spent += policy.COST_PER_TICK * self.model.kernel(check).work * (particles == policy.FIRST_PARTICLES)
        # The genealogy of a small pilot cannot tell large variances apart, but the stages' own weights still can.
        own = statistics.by_stage(weight_variance).sum() / particles if statistics.reached else math.inf
        self._tried.append((max(statistics.variance, own) * (1 + own) * cost, self.model, statistics))
        if len(self._tried) < len(self._rivals):
            self.model = self._rivals[len(self._tried)]
            return self._ladder_pilot(_short_stages(self.model, particles), 1)
        (_, self.model, best), self._tried = min(self._tried, key=lambda tried: tried[0]), []
        if not best.reached:
            larger = _short_stages(self.model, 4 * particles)
            return self._ladder_pilot(larger, 1) if 4 * particles <= self.model.most_particles else None
        self._rivals = []
        ladder = _joined(best.stages, np.log1p(best.by_stage(weight_variance)))
        growth = min(max(best.variance / pilot_policy.SETTLED_VARIANCE, 1), policy.MOST_FIRST_GROWTH)
        stages = self._sized(ladder.stages, np.full(len(ladder.stages), growth * particles))
        return self._ladder_pilot(Ladder(stages), pilot_policy.PILOT_REPLICATES)

    def _sized(self, stages: Sequence[Stage], sizes: Floats) -> tuple[Stage, ...]:  # type: ignore[override]
        return super()._sized(stages, np.maximum(sizes, policy.FEWEST_PARTICLES))

    def _ladder_pilot(self, ladder: Ladder, replicates: int) -> Pilot:
        cost = sum(STAGE_OVERHEAD + stage.particles * self.model.particle_cost(stage) for stage in ladder.stages)
        return self._pilot(ladder, replicates * cost, replicates)


def _short_stages(model: SequentialModel, particles: int) -> Ladder:
    """Return up to `policy.MOST_STAGES` stages, each of which ends at an even step or where a row closes soon after."""
    variables = model.system.variable_count
    step = -(-variables // policy.MOST_STAGES)
    closings = np.unique(model.order.closes[model.system.lower == model.system.upper]) + 1
    goals = [0]
    while goals[-1] < variables:
        near = closings[(goals[-1] + step <= closings) & (closings <= goals[-1] + 4 * step)]
        goals.append(int(near[0]) if len(near) else min(goals[-1] + step, variables))
    ends = [-math.inf, *map(float, goals[1:])]
    return Ladder(tuple(Stage(floor, goal, particles, "reweighting") for floor, goal in pairwise(ends)))


def _joined(stages: Sequence[Stage], variances: Floats) -> Ladder:
    """Join consecutive stages while the variances of their log weights add up to at most `policy.JOINED_VARIANCE`."""
    joined, total = [stages[0]], variances[0]
    for stage, variance in zip(stages[1:], variances[1:], strict=True):
        if (total := total + variance) <= policy.JOINED_VARIANCE:
            joined[-1] = replace(joined[-1], goal=stage.goal)
        else:
            joined.append(stage)
            total = variance
    return Ladder(tuple(joined))
