"""Tunes a ladder of chains: a scout finds the levels, and family trees show where particles and sweeps are needed."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from satsplit.pilots import policy
from satsplit.pilots.pilot import Brief, Pilot, Reading
from satsplit.pilots.profile import Profile, aim
from satsplit.pilots.tuner import Offer, PricedTuner
from satsplit.splitting.experiment import Experiment
from satsplit.splitting.model import Model
from satsplit.splitting.population import Floats
from satsplit.splitting.record import Level
from satsplit.splitting.schemes import Ladder, Scheme
from satsplit.splitting.stage import Stage

# Nominal seconds of the Python around a stage.
PER_STAGE = 100e-6


class ChainModel(Model):
    """A model whose chains run in a kernel, at a known cost."""

    block: int  # chains come in multiples of this
    most_particles: int
    log_scale: float  # of its experiments

    @abstractmethod
    def draw_cost(self, stage: Stage) -> float:
        """The nominal seconds of one chain."""


@dataclass(frozen=True)
class Scout(ABC):
    """The first pilot's scheme: a climb that chooses each step from the last."""

    threshold: float
    first_goal: float
    particles: int
    sweeps: int

    @abstractmethod
    def first_stage(self) -> Stage: ...

    @abstractmethod
    def stage_after(self, last: Level) -> Stage: ...

    def next_stage(self, crossed: Sequence[Level]) -> Stage | None:
        if not crossed:
            return self.first_stage()
        return None if crossed[-1].goal >= self.threshold else self.stage_after(crossed[-1])


class ChainTuner(PricedTuner[Reading]):
    """`sweeps` are the user's, if any, and `scout_cost` is a guess."""

    most_rounds = 24

    def __init__(self, brief: Brief, model: ChainModel, scout: Scout, scout_cost: float, sweeps: int | None) -> None:
        super().__init__(brief)
        self.model, self.particles, self.sweeps = model, brief.run.settings.particles, sweeps
        self.pilot = Pilot(self._experiment(scout, trace=True), 1, scout_cost)
        self._last_price, self._highest = math.inf, -math.inf

    def enlarged(self, reading: Reading) -> Pilot:
        scheme, cost = reading.experiment.scheme, self._book(reading)
        if isinstance(scheme, Scout):
            particles = min(2 * scheme.particles, self.model.most_particles)
            scout = replace(scheme, particles=particles, sweeps=2 * scheme.sweeps)
            return Pilot(self._experiment(scout, trace=True), 1, 4 * cost)
        assert isinstance(scheme, Ladder)
        return self._ladder_pilot(tuple(map(self._doubled, scheme.stages)), 4 * cost)

    def refined(self, reading: Reading) -> Pilot | None:
        self._book(reading)
        stages = tuple(replace(stage, sweeps=self.sweeps or stage.sweeps) for stage in reading.stages)
        particles = _particles(stages)
        draws, roughness = reading.by_stage("draws") / particles, reading.by_stage("variance") * particles
        profile = Profile(_smoothed(roughness), self._draw_costs(stages) * draws)
        variance = max(reading.variance, float(self._highest > reading.log_answer + math.log(policy.SURPRISE)))
        self._highest = max(self._highest, reading.log_answer)
        untraced = variance / reading.kinship

        dear = self.spent > policy.DEAR_PILOTS and len(reading.reached) > 1 and reading.kinship < policy.ONE_FAMILY
        settled = dear or variance <= policy.CREDIBLE
        final = self._sized(
            stages, profile, aim(profile.price, policy.LONG_REPLICATE, self.brief.variance_goal) / untraced
        )
        self._make_offer(
            Ladder(final), untraced * float((roughness / _particles(final)).sum()), draws, reading, settled
        )
        if settled:
            return None

        stages = self._sized(stages, profile, max(min(variance, 1) / 3, policy.CREDIBLE / 2) / untraced)
        cost = self._cost(stages, draws)
        # Where the chains are frozen, more sweeps only raise the price.
        if profile.price < self._last_price:
            self._last_price = profile.price if variance < 3 * policy.CREDIBLE else math.inf
            stages = tuple(map(self._eased, stages, profile.spreads))
        return self._ladder_pilot(stages, policy.PILOT_REPLICATES * cost)

    def _experiment(self, scheme: Scheme, trace: bool = False) -> Experiment:
        return Experiment(self.model, scheme, trace=trace, log_scale=self.model.log_scale)

    def _ladder_pilot(self, stages: tuple[Stage, ...], cost: float) -> Pilot:
        return Pilot(self._experiment(Ladder(stages), trace=True), policy.PILOT_REPLICATES, cost)

    def _make_offer(self, ladder: Ladder, variance: float, draws: Floats, reading: Reading, settled: bool) -> None:
        cost = self._cost(ladder.stages, draws)
        self.offer = Offer(self._experiment(ladder), variance, cost, reading.log_answer, settled)

    def _draw_costs(self, stages: Sequence[Stage]) -> Floats:
        return np.array([self.model.draw_cost(stage) for stage in stages])

    def _cost(self, stages: Sequence[Stage], draws: Floats) -> float:
        """Of one replicate, with so many draws for each particle."""
        return float(self._draw_costs(stages) @ (draws * _particles(stages))) + PER_STAGE * len(stages)

    def _book(self, reading: Reading) -> float:
        levels = [level for replicate in reading.replicates for level in replicate.levels]
        cost = sum(PER_STAGE + level.draws * self.model.draw_cost(level.stage) for level in levels)
        self.spent += cost
        return cost

    def _sized(self, stages: Sequence[Stage], profile: Profile, variance: float) -> tuple[Stage, ...]:
        wanted = np.minimum(profile.sizes(variance), self.model.most_particles)
        return tuple(map(self._with_particles, stages, wanted.tolist()))

    def _with_particles(self, stage: Stage, wanted: float) -> Stage:
        if stage.rule == "chains":
            particles = max(round(wanted / self.model.block), 1) * self.model.block
        else:
            particles = min(max(math.ceil(wanted), stage.particles), 16 * stage.particles)
        return replace(stage, particles=self.particles or particles)

    def _doubled(self, stage: Stage) -> Stage:
        particles = self.particles or min(2 * stage.particles, self.model.most_particles)
        return replace(stage, particles=particles, sweeps=self.sweeps or 2 * stage.sweeps)

    def _eased(self, stage: Stage, roughness: float) -> Stage:
        rough = roughness >= policy.ROUGH and stage.rule == "chains"
        return replace(stage, sweeps=self.sweeps or 2 * stage.sweeps) if rough else stage


def _particles(stages: Sequence[Stage]) -> Floats:
    return np.array([stage.particles for stage in stages], float)


def _smoothed(roughness: Floats) -> Floats:
    """One pilot's families merge at a few chance levels; their neighbours are as much at risk."""
    padded = np.concatenate((roughness[:1], roughness, roughness[-1:]))
    return np.maximum(np.convolve(padded, [0.25, 0.5, 0.25], "valid"), 0.02)
