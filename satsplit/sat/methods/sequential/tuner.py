"""The pilots of the sequential estimator, which choose its order of the variables, and where it resamples.

Each order gets a first pilot with many short stages, which end where rows close. The order with the least product of
variance and cost is kept, and its stages are joined while the weights stay even. If they do so all the way, a single
stage is left, which is plain sequential importance sampling. The particles are then tuned as for any ladder.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from satsplit.pilots import policy as pilot_policy
from satsplit.pilots.ladder import STAGE_OVERHEAD, LadderTuner
from satsplit.pilots.pilot import Pilot, PilotStatistics
from satsplit.sat.methods.protocol import Job
from satsplit.sat.methods.sequential import policy
from satsplit.sat.methods.sequential.model import SequentialModel
from satsplit.splitting.intervals import MIN_REPLICATES
from satsplit.splitting.population import Floats
from satsplit.splitting.reweighting import weight_variance
from satsplit.splitting.schemes import Ladder
from satsplit.splitting.stage import Stage


class SequentialTuner(LadderTuner):
    """The tuner that compares some models, each with its own order, and then tunes the best."""

    model: SequentialModel

    def __init__(self, job: Job, models: Sequence[SequentialModel]) -> None:
        ladder = _short_stages(models[0])
        super().__init__(job, models[0], ladder, 0.0, sweeps=1)
        self.pilot = self._ladder_pilot(ladder, 1)
        # The models that are still to have a first pilot, and the rank, the model and the pilot of those that have had
        # one.
        self._untried = list(models[1:])
        self._tried: list[tuple[tuple[float, float], SequentialModel, PilotStatistics]] = []
        self._is_joined = False

    def enlarged(self, statistics: PilotStatistics) -> Pilot | None:
        return self.refined(statistics)

    def refined(self, statistics: PilotStatistics) -> Pilot | None:
        """Return the first pilot of another order, or else the next pilot of the best order."""
        if all(model is not self.model for _, model, _ in self._tried):
            if self._another_order_may_pay(statistics):
                self.model = self._untried.pop(0)
                return self._ladder_pilot(_short_stages(self.model), 1)
            _, self.model, statistics = min(self._tried, key=lambda tried: tried[0])
            # That pilot has been charged for, and is about to be again.
            self.spent -= self._pilot_cost(statistics)
        if not statistics.reached:
            is_largest = statistics.replicates[0].first_draws >= self.model.most_particles
            return None if is_largest else super().enlarged(statistics)
        if self._is_joined:
            return super().refined(statistics)
        self._charge(statistics)
        self._is_joined = True
        stages = _joined(statistics.stages, np.sqrt(np.log1p(statistics.by_stage(weight_variance))))
        growth = min(max(statistics.variance / pilot_policy.SETTLED_VARIANCE, 1), policy.MOST_FIRST_GROWTH)
        larger = self._sized(stages, np.full(len(stages), growth * stages[0].particles))
        return self._ladder_pilot(Ladder(larger), pilot_policy.PILOT_REPLICATES)

    def _another_order_may_pay(self, statistics: PilotStatistics) -> bool:
        """Rank an order by its first pilot. Return whether one is left to try, and could save more than it costs."""
        cost = self._charge(statistics)
        tables = policy.COST_PER_TICK * self.model.kernel(self.task.run.check).work
        self.spent += tables
        to_target = math.inf
        if statistics.reached:
            # The genealogy of a small pilot cannot tell large variances apart, but the stages' own weights still can.
            own = statistics.by_stage(weight_variance).sum() / policy.FIRST_PARTICLES
            to_target = MIN_REPLICATES * cost * max(statistics.variance, own) * (1 + own) / self.task.variance_goal
        self._tried.append(((to_target, -statistics.replicates[0].levels[-1].goal), self.model, statistics))
        least_to_target = min(rank[0] for rank, _, _ in self._tried)
        return bool(self._untried) and least_to_target > policy.WORTH_AN_ORDER * (cost + tables)

    def _sized(self, stages: Iterable[Stage], sizes: Floats) -> tuple[Stage, ...]:
        return super()._sized(stages, np.maximum(sizes, policy.FEWEST_PARTICLES))

    def _ladder_pilot(self, ladder: Ladder, replicates: int) -> Pilot:
        cost = sum(STAGE_OVERHEAD + stage.particles * self.model.particle_cost(stage) for stage in ladder.stages)
        return self._pilot(ladder, replicates * cost, replicates)


def _short_stages(model: SequentialModel) -> Ladder:
    """Return up to `policy.MOST_STAGES` stages, each of which ends at an even step or where a row closes soon after."""
    variables = model.system.variable_count
    step = -(-variables // policy.MOST_STAGES)
    closings = np.unique(model.order.closes[model.system.lower == model.system.upper]) + 1
    goals = [0]
    while goals[-1] < variables:
        near = closings[(goals[-1] + step <= closings) & (closings <= goals[-1] + 4 * step)]
        goals.append(int(near[0]) if len(near) else min(goals[-1] + step, variables))
    ends = [-math.inf, *map(float, goals[1:])]
    return Ladder(tuple(Stage(floor, goal, policy.FIRST_PARTICLES, "reweighting") for floor, goal in pairwise(ends)))


def _joined(stages: Sequence[Stage], deviations: Floats) -> list[Stage]:
    """Join consecutive stages while the standard deviations of their log weights add up to `policy.JOINED_DEVIATION`.

    Those are added, and not the variances, since a particle that gains weight in one stage often does so in the next.
    """
    joined, total = [stages[0]], deviations[0]
    for stage, deviation in zip(stages[1:], deviations[1:], strict=True):
        if (total := total + deviation) <= policy.JOINED_DEVIATION:
            joined[-1] = replace(joined[-1], goal=stage.goal)
        else:
            joined.append(stage)
            total = deviation
    return joined
