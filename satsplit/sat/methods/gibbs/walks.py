"""Tunes Walter's plain scheme: every level in turn, with the same particles and sweeps at each."""

import math
from dataclasses import replace

import numpy as np

from satsplit.pilots import policy
from satsplit.pilots.chains import ChainModel, ChainTuner, Scout
from satsplit.pilots.pilot import Brief, Pilot, Reading
from satsplit.splitting.record import Level
from satsplit.splitting.schemes import Adaptive, Ladder
from satsplit.splitting.stage import Stage


class WalkTuner(ChainTuner):
    """After the scout, it doubles the particles until the variance can be read, and the sweeps while that pays."""

    def __init__(self, brief: Brief, model: ChainModel, scout: Scout, scout_cost: float, *, strict: bool) -> None:
        super().__init__(brief, model, scout, scout_cost, brief.run.settings.sweeps)
        self._strict = strict
        self._scouted: tuple[Level, ...] = ()

    def enlarged(self, reading: Reading) -> Pilot:
        if not self._scouted:
            return super().enlarged(reading)
        return self._plain_pilot(self._doubled(reading.replicates[0].levels[0].stage), 4 * self._book(reading))

    def refined(self, reading: Reading) -> Pilot | None:
        cost = self._book(reading)
        if not self._scouted:
            self._scouted = reading.reached[0].levels
            levels = round(self._scouted[-1].goal - self._scouted[0].goal)
            particles = self.particles or max(4 * levels, self.model.block)
            return self._plain_pilot(Stage(-math.inf, 0, particles, "walks", self.sweeps or 2), 4 * cost)

        plain, variance = reading.stages[0], reading.variance
        readable = variance <= 2 * policy.CREDIBLE or bool(self.particles)
        settled = readable and (bool(self.sweeps) or variance * cost > self._last_price)
        wanted = math.ceil(plain.particles * variance / self.brief.variance_goal) + 1
        final = replace(plain, particles=self.particles or min(wanted, self.model.most_particles))
        draws, expected = reading.by_stage("draws") / plain.particles, variance * plain.particles / final.particles
        self._make_offer(Ladder(self._every_level(final)), expected, draws, reading, settled)
        if self._strict and self.offer is not None:
            stage = replace(final, goal=self._scouted[-1].goal, rule="replacement", survival=1.0)
            self.offer = replace(self.offer, experiment=self._experiment(Adaptive(stage)))
        if settled:
            return None
        self._last_price = 0.8 * variance * cost if readable else math.inf
        if readable:
            return self._plain_pilot(replace(plain, sweeps=2 * plain.sweeps), 2 * cost)
        return self._plain_pilot(self._doubled(plain), 4 * cost)

    def _plain_pilot(self, plain: Stage, cost: float) -> Pilot:
        return self._ladder_pilot(self._every_level(plain), cost)

    def _every_level(self, plain: Stage) -> tuple[Stage, ...]:
        stages = [replace(plain, goal=self._scouted[0].goal)]
        for level in self._scouted[1:]:
            limit = int(policy.DRAWS_MARGIN * plain.particles * math.exp(-level.log_pass[1]))
            floors = np.arange(level.stage.floor, level.goal).tolist()
            stages += [replace(plain, floor=floor, goal=floor + 1, max_draws=limit) for floor in floors]
        return tuple(stages)
