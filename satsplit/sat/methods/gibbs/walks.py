"""Tunes Walter's plain scheme: every level in turn, with the same particles and sweeps at each."""

import math
from dataclasses import replace

import numpy as np

from satsplit.pilots import policy
from satsplit.pilots.ladder import LadderTuner
from satsplit.pilots.pilot import Pilot, PilotStatistics
from satsplit.pilots.tuner import TunedEstimator
from satsplit.splitting.record import Level
from satsplit.splitting.schemes import Adaptive, Ladder, Scheme
from satsplit.splitting.stage import Stage


class WalkTuner(LadderTuner):
    """After the scout, it doubles the particles until the variance can be read, and the sweeps while that pays."""

    _scouted: tuple[Level, ...] = ()

    def enlarged(self, statistics: PilotStatistics) -> Pilot | None:
        if not self._scouted:
            return super().enlarged(statistics)
        plain = statistics.replicates[0].levels[0].stage
        return self._pilot(self._every_level(self._doubled(plain)), 4 * self._book(statistics))

    def refined(self, statistics: PilotStatistics) -> Pilot | None:
        cost, plain, variance = self._book(statistics), statistics.stages[0], statistics.variance
        if not self._scouted:
            self._scouted = statistics.reached[0].levels
            levels = round(self._scouted[-1].goal - plain.goal)
            particles = self.particles or max(4 * levels, self.model.block)
            return self._pilot(
                self._every_level(replace(plain, particles=particles, sweeps=self.sweeps or 2)), 4 * cost
            )

        readable = variance <= 2 * policy.CREDIBLE or bool(self.particles)
        settled = readable and (bool(self.sweeps) or variance * cost > self._last_unit_work)
        wanted = math.ceil(plain.particles * variance / self.task.variance_goal) + 1
        final = replace(plain, particles=self.particles or min(wanted, self.model.most_particles))
        growth, experiment = final.particles / plain.particles, self._experiment(self._final(final))
        each = growth * cost / len(statistics.replicates)
        self.tuned = TunedEstimator(experiment, variance / growth, each, statistics, settled)
        self._last_unit_work = 0.8 * variance * cost if readable else math.inf
        larger = replace(plain, sweeps=2 * plain.sweeps) if readable else self._doubled(plain)
        return None if settled else self._pilot(self._every_level(larger), (2 if readable else 4) * cost)

    def _final(self, plain: Stage) -> Scheme:
        return self._every_level(plain)

    def _every_level(self, plain: Stage) -> Ladder:
        stages = [replace(plain, goal=self._scouted[0].goal)]
        for level in self._scouted[1:]:
            limit = int(policy.DRAWS_MARGIN * plain.particles * math.exp(-level.log_pass.non_strict))
            floors = np.arange(level.stage.floor, level.goal).tolist()
            stages += [replace(plain, floor=floor, goal=floor + 1, max_draws=limit) for floor in floors]
        return Ladder(tuple(stages))


class StrictWalkTuner(WalkTuner):
    """Strict walks take their levels from their own particles. Their pilots are plain walks."""

    def _final(self, plain: Stage) -> Scheme:
        return Adaptive(replace(plain, goal=self._scouted[-1].goal, rule="replacement", survival=1.0))
