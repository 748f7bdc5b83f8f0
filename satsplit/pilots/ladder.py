"""Tunes a ladder: a scout finds the levels, and family trees show where particles and sweeps are needed."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from satsplit.pilots import policy
from satsplit.pilots.pilot import Pilot, PilotStatistics, TuningTask
from satsplit.pilots.profile import Profile, aim, smoothed
from satsplit.pilots.tuner import TunedEstimator, Tuner
from satsplit.splitting.experiment import Experiment
from satsplit.splitting.model import Model
from satsplit.splitting.population import Floats
from satsplit.splitting.record import Level
from satsplit.splitting.schemes import Ladder, Scheme
from satsplit.splitting.stage import Stage

# Nominal seconds of the Python around a stage.
PER_STAGE = 100e-6


class CostedModel(Model):
    block = 1  # chains come in multiples of this

    @property
    @abstractmethod
    def most_particles(self) -> int:
        """That fit in memory."""

    @abstractmethod
    def cost(self, level: Level) -> float:
        """The nominal seconds of its draws."""


@dataclass(frozen=True)
class AdaptivePilot(ABC):
    """A scheme for the first pilot, which chooses each step from the last."""

    threshold: float
    first_goal: float
    particles: int
    sweeps: int

    @abstractmethod
    def stage_after(self, last: Level | None) -> Stage: ...

    def next_stage(self, crossed: Sequence[Level]) -> Stage | None:
        last = crossed[-1] if crossed else None
        return None if last and last.goal >= self.threshold else self.stage_after(last)


class LadderTuner(Tuner):
    """It starts with one climb of a scheme, whose `cost` is a guess. `sweeps`, if given, are those of its offers."""

    most_rounds = 24

    def __init__(self, task: TuningTask, model: CostedModel, scheme: Scheme, cost: float, sweeps: int | None) -> None:
        super().__init__(task)
        self.model, self.particles, self.sweeps = model, task.run.settings.particles, sweeps
        self.long_replicate = policy.LONG_REPLICATE
        self.pilot = self._pilot(scheme, cost, 1)
        self._last_unit_work, self._highest = math.inf, -math.inf

    def enlarged(self, statistics: PilotStatistics) -> Pilot | None:
        scheme, cost = statistics.experiment.scheme, 4 * self._book(statistics)
        if isinstance(scheme, Ladder):
            return self._pilot(Ladder(tuple(map(self._doubled, scheme.stages))), cost)
        assert isinstance(scheme, AdaptivePilot)
        particles = min(2 * scheme.particles, self.model.most_particles)
        return self._pilot(replace(scheme, particles=particles, sweeps=2 * scheme.sweeps), cost, 1)

    def refined(self, statistics: PilotStatistics) -> Pilot | None:
        self._book(statistics)
        stages = [replace(stage, sweeps=self.sweeps or stage.sweeps) for stage in statistics.stages]
        roughness = statistics.by_stage(lambda level: level.variance) * _particles(stages)
        profile = Profile(
            self._spreads(statistics, roughness), statistics.by_stage(self.model.cost) / _particles(stages)
        )
        variance = max(statistics.variance, float(self._highest > statistics.log_answer + math.log(policy.SURPRISE)))
        self._highest, untraced = max(self._highest, statistics.log_answer), variance / statistics.coalescence

        leverage = self._leverage(statistics)
        settled = leverage * variance <= policy.CREDIBLE or self._must_settle(statistics)
        goal = aim(profile.unit_work * untraced, self.long_replicate, self.task.variance_goal)
        goal = max(min(goal / leverage, policy.NOISIEST_PART), goal)
        final = self._sized(stages, profile.sizes(goal / untraced))
        expected, cost = untraced * float((roughness / _particles(final)).sum()), _cost(final, profile)
        self.tuned = TunedEstimator(self._experiment(Ladder(final)), expected, cost, statistics, settled, leverage)
        if settled:
            return None

        goal = max(min(variance, 1) / 3, policy.CREDIBLE / 2)
        larger = self._sized(stages, profile.sizes(goal / untraced))
        # Where the chains are frozen, more sweeps only add work.
        if profile.unit_work < self._last_unit_work:
            self._last_unit_work = profile.unit_work if variance < 3 * policy.CREDIBLE else math.inf
            larger = tuple(map(self._eased, larger, profile.spreads))
        return self._pilot(Ladder(larger), policy.PILOT_REPLICATES * _cost(larger, profile))

    def _leverage(self, statistics: PilotStatistics) -> float:
        """The share of this estimator's variance that reaches the answer."""
        return 1.0

    def _spreads(self, statistics: PilotStatistics, roughness: Floats) -> Floats:
        return np.maximum(smoothed(roughness), policy.LEAST_SPREAD)

    def _must_settle(self, statistics: PilotStatistics) -> bool:
        return (
            self.spent > policy.DEAR_PILOTS
            and len(statistics.reached) > 1
            and statistics.coalescence < policy.ONE_LINEAGE
        )

    def _sized(self, stages: Iterable[Stage], sizes: Floats) -> tuple[Stage, ...]:
        def sized(stage: Stage, wanted: float) -> Stage:
            chains = max(round(wanted / self.model.block), 1) * self.model.block
            walks = min(max(math.ceil(wanted), stage.particles), 16 * stage.particles)
            return replace(stage, particles=self.particles or (chains if stage.rule == "chains" else walks))

        return tuple(map(sized, stages, np.minimum(sizes, self.model.most_particles).tolist()))

    def _doubled(self, stage: Stage) -> Stage:
        particles = self.particles or min(2 * stage.particles, self.model.most_particles)
        return replace(stage, particles=particles, sweeps=self.sweeps or 2 * stage.sweeps)

    def _eased(self, stage: Stage, spread: float) -> Stage:
        rough = spread >= policy.ROUGH and stage.rule == "chains"
        return replace(stage, sweeps=self.sweeps or 2 * stage.sweeps) if rough else stage

    def _experiment(self, scheme: Scheme, trace: bool = False) -> Experiment:
        return Experiment(self.model, scheme, trace=trace, log_scale=self.task.log_scale)

    def _pilot(self, scheme: Scheme, cost: float, replicates: int | None = None) -> Pilot:
        return Pilot(self._experiment(scheme, trace=True), replicates or policy.PILOT_REPLICATES, cost)

    def _book(self, statistics: PilotStatistics) -> float:
        cost = sum(
            PER_STAGE + self.model.cost(level) for replicate in statistics.replicates for level in replicate.levels
        )
        self.spent += cost
        return cost


def _particles(stages: Sequence[Stage]) -> Floats:
    return np.array([stage.particles for stage in stages], float)


def _cost(stages: Sequence[Stage], profile: Profile) -> float:
    return float(profile.costs @ _particles(stages)) + PER_STAGE * len(stages)
