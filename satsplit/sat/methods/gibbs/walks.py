"""Tunes Walter's schemes of increasing random walks, for `algorithm="walks"` and `algorithm="strict-walks"`.

A walk here repeatedly draws a state whose score is at least its current score. These schemes cross every level in turn,
with the same numbers of particles and sweeps at each, so there are only two numbers to tune. The adaptive pilot first
shows that the top level, where every clause is satisfied, can be reached. Later pilots double the particles and sweeps
until the relative variance is at most `2 * policy.SETTLED_VARIANCE`, which is low enough to be measured. They then
double the sweeps alone for as long as each doubling multiplies the product of variance and cost by `REQUIRED_GAIN` or
less. A number that the user has fixed is not tuned.
"""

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

# The first pilot of walks has `FIRST_PARTICLES_PER_LEVEL * levels` particles, where `levels` is the number of levels to
# cross, but at least the kernel's block of 512. The user's `particles` overrides that number. Every level adds
# variance, so more levels need more particles.
FIRST_PARTICLES_PER_LEVEL = 4
# The number of sweeps for each draw in the first pilot of walks, unless the user gives `sweeps`. It is low because
# later pilots can only raise it.
FIRST_SWEEPS = 2
# Tuning goes on doubling the sweeps only while each doubling multiplies the product of variance and cost by
# `REQUIRED_GAIN` or less. A smaller improvement could be only noise.
REQUIRED_GAIN = 0.8


class WalkTuner(LadderTuner):
    """The tuner of walks on fixed levels. It builds a ladder by repeating one template stage at every level."""

    # The records of the adaptive pilot's stages. The tuple is empty until that pilot has reached the top level.
    _pilot_levels: tuple[Level, ...] = ()

    def enlarged(self, statistics: PilotStatistics) -> Pilot | None:
        """Return a larger retry of a pilot in which no particle reached the top level.

        A pilot of walks gets twice the particles and twice the sweeps, as far as memory and the user's settings allow.
        A failed adaptive pilot is left to the base class.
        """
        if not self._pilot_levels:
            return super().enlarged(statistics)
        template = statistics.replicates[0].levels[0].stage
        return self._pilot(self._every_level(self._doubled(template)), 4 * self._charge(statistics))

    def refined(self, statistics: PilotStatistics) -> Pilot | None:
        """Take in a pilot that reached the top level, and return the next pilot, or None once tuning is settled.

        The adaptive pilot only supplies the levels. Each later pilot updates the tuned estimator.
        """
        cost = self._charge(statistics)
        template = statistics.stages[0]
        if not self._pilot_levels:
            self._pilot_levels = statistics.reached[0].levels
            levels = round(self._pilot_levels[-1].goal - template.goal)
            particles = self.particles or max(FIRST_PARTICLES_PER_LEVEL * levels, self.model.block)
            first = replace(template, particles=particles, sweeps=self.sweeps or FIRST_SWEEPS)
            return self._pilot(self._every_level(first), 4 * cost)

        # Tuning is settled once the variance is low enough to be measured, and doubling the sweeps has stopped paying.
        # A number of particles or sweeps that the user fixed always counts as enough. A doubling pays if it brings
        # variance * cost down to `_last_variance_times_cost`, which is `REQUIRED_GAIN` times the previous pilot's
        # product, or infinity if that pilot still needed more particles.
        variance = statistics.variance
        enough_particles = variance <= 2 * policy.SETTLED_VARIANCE or bool(self.particles)
        settled = enough_particles and (bool(self.sweeps) or variance * cost > self._last_variance_times_cost)
        wanted = math.ceil(template.particles * variance / self.task.variance_goal) + 1
        final = replace(template, particles=self.particles or min(wanted, self.model.most_particles))
        growth = final.particles / template.particles
        experiment = self._experiment(self._final_scheme(final))
        replicate_cost = growth * cost / len(statistics.replicates)
        self.tuned = TunedEstimator(experiment, variance / growth, replicate_cost, statistics, settled)
        self._last_variance_times_cost = REQUIRED_GAIN * variance * cost if enough_particles else math.inf
        if settled:
            return None
        if enough_particles:
            return self._pilot(self._every_level(replace(template, sweeps=2 * template.sweeps)), 2 * cost)
        return self._pilot(self._every_level(self._doubled(template)), 4 * cost)

    def _final_scheme(self, template: Stage) -> Scheme:
        """Return the scheme that the replicates will run."""
        return self._every_level(template)

    def _every_level(self, template: Stage) -> Ladder:
        """Return the ladder that repeats `template` at every level, from the adaptive pilot's first goal to the top."""
        stages = [replace(template, goal=self._pilot_levels[0].goal)]
        for level in self._pilot_levels[1:]:
            # A stage draws until enough particles pass, so cap its draws. The cap is `DRAWS_MARGIN * particles / p`,
            # where p is the pass rate of the adaptive pilot's stage that crossed this level.
            limit = int(policy.DRAWS_MARGIN * template.particles * math.exp(-level.log_pass.non_strict))
            floors = np.arange(level.stage.floor, level.goal).tolist()
            stages += [replace(template, floor=floor, goal=floor + 1, max_draws=limit) for floor in floors]
        return Ladder(tuple(stages))


class StrictWalkTuner(WalkTuner):
    """The tuner of strict walks, whose replicates choose their levels adaptively from their own particles.

    The pilots still run on fixed levels, and only the final scheme differs from that of `WalkTuner`.
    """

    def _final_scheme(self, template: Stage) -> Scheme:
        return Adaptive(replace(template, goal=self._pilot_levels[-1].goal, rule="replacement", survival=1.0))
