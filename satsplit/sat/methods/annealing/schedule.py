"""Places the levels of annealing: adaptively in the first pilot, and afterwards for constant thermodynamic speed.

If a stage makes S sweeps, its log importance weights have a variance of about l^2 / S. The number l is the stage's
*thermodynamic length* (Crooks, 2007). It grows with the stage's change of the energies, with their fluctuations, and
with the chains' autocorrelation time. For a given number of sweeps, the total variance is least if every sweep covers
the same length (Salamon and Berry, 1983). A path of length L then has the variance L^2 / K with K sweeps.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from satsplit.pilots.ladder import AdaptivePilot
from satsplit.pilots.pilot import PilotStatistics
from satsplit.sat.methods.annealing import policy
from satsplit.sat.methods.annealing.model import AnnealingModel
from satsplit.sat.methods.annealing.reverse import RoundTrip
from satsplit.splitting.population import Floats
from satsplit.splitting.record import Level
from satsplit.splitting.reweighting import weight_variance
from satsplit.splitting.stage import Stage
from satsplit.structs import struct


@dataclass(frozen=True)
class AnnealingAdaptivePilot(AdaptivePilot):
    """The first pilot, which sizes each stage by the variance of the previous stage's importance weights."""

    # The energy of a hard clause at the level 1, or 0 if there is no hard clause.
    hardness: float
    # The level at which the soft clauses reach their true energies, or 0 if there is no soft clause.
    end_of_soft: float

    @classmethod
    def of(cls, model: AnnealingModel) -> "AnnealingAdaptivePilot":
        variance = model.energy_variance
        sweeps = max(policy.PILOT_SWEEPS, round(model.overhead(model.block)))
        first_goal = (
            math.sqrt(policy.PILOT_VARIANCE * sweeps / policy.PILOT_SWEEPS / variance) if variance else math.inf
        )
        first_goal = min(first_goal, policy.LONGEST_STAGE) if variance else 1.0
        hardness = model.hardness if model.has_hard else 0.0
        return cls(model.threshold, first_goal, model.block, sweeps, hardness, float(model.has_soft))

    def stage_after(self, last: Level | None) -> Stage:
        floor, goal = (-math.inf, self.first_goal) if last is None else (last.goal, self._goal_after(last))
        return Stage(floor, min(goal, self.threshold), self.particles, "reweighting", self.sweeps)

    def _goal_after(self, last: Level) -> float:
        step = last.goal - max(last.stage.floor, 0)
        if last.stage.floor >= self.end_of_soft:
            # Only the hard clauses changed in the last stage, so its estimate gives the mean number that were broken.
            if -last.log_pass.non_strict / (self.hardness * step) < policy.FEW_BROKEN:
                return self.threshold
            longest = max(policy.LONGEST_STAGE * last.goal, 1 / self.hardness)
        else:
            longest = policy.LONGEST_STAGE
        growth = math.sqrt(policy.PILOT_VARIANCE / math.log1p(weight_variance(last)))
        return last.goal + min(max(step * min(max(growth, 0.25), 2), self.first_goal / policy.MOST_SLOWING), longest)


@struct
class Lengths:
    """The thermodynamic length of the path, as a pilot measured it."""

    # Some levels from 0 upwards, and the length of the path up to each. With hard clauses, the path goes on from the
    # last of these levels by one more stage, which only models survive.
    levels: Floats
    lengths: Floats
    # The relative variance of the weights in that further stage, or 0 if there is none.
    last_variance: float
    # The share of the variance that shows in the stages' own weights. The rest is correlation between stages.
    own_share: float
    # The number of stages beyond which each would leave the weights almost equal. Resampling would then only lose
    # lineages.
    most_stages: int

    @classmethod
    def of(cls, statistics: PilotStatistics, variance: float, model: AnnealingModel) -> "Lengths":
        """Measure the path by a pilot, whose replicates have the relative variance `variance`."""
        stages = statistics.stages
        own = statistics.by_stage(weight_variance)
        # The weights of one stage show nothing of a correlation that outlasts the stage. The genealogy does, but it is
        # noisy, so it is averaged over a stretch of the path, and only its square root shapes the schedule.
        traced = statistics.by_stage(lambda level: level.variance * level.draws) * variance / statistics.coalescence
        window = np.hanning(3 + 2 * (len(stages) // policy.STRETCHES))
        nearby, expected = (np.convolve(each, window)[len(window) // 2 :][: len(own)] for each in (traced, own))
        factors = np.sqrt(np.maximum(nearby / expected, 1))
        factors *= max(traced.sum() / (own @ factors), 1)
        squares = np.log1p(own) * factors * [stage.sweeps for stage in stages]
        annealed = len(stages) - model.has_hard
        return cls(
            levels=np.array([0, *(stage.goal for stage in stages[:annealed])]),
            lengths=np.cumsum([0, *np.sqrt(squares[:annealed])]),
            last_variance=float(own[annealed:].sum()),
            own_share=float(own.sum() / (own @ factors)),
            most_stages=math.ceil(np.sqrt(own[:annealed] / policy.LEAST_STAGE_VARIANCE).sum()) + policy.SPARE_STAGES,
        )

    @property
    def total(self) -> float:
        return float(self.lengths[-1])

    def at_least(self, trip: RoundTrip) -> "Lengths":
        """Return these lengths, raised wherever a round trip showed the path to be longer.

        Near equilibrium, a stage's dissipation equals the variance of its log weights. At a first-order transition it
        shows the whole range of the hysteresis, whereas a pilot shows only the end at which its particles change phase.
        """
        levels = [0, *(stage.goal for stage in trip.stages)]
        lengths = np.cumsum([0, *np.sqrt(trip.dissipation * trip.stages[0].sweeps)])
        steps = np.maximum(np.diff(self.lengths), np.diff(np.interp(self.levels, levels, lengths)))
        return replace(self, lengths=np.cumsum([0, *steps]), own_share=self.own_share * (self.total / steps.sum()) ** 2)

    def divided(self, count: int) -> tuple[Floats, Floats]:
        """Divide the path into `count` stages of equal length, and return their goals and their squared lengths.

        A stage takes equal steps in the level, so its speed varies, and its squared length is raised to allow for that.
        """
        ends = np.interp(np.linspace(0, self.total, count + 1), self.lengths, self.levels)
        friction = np.cumsum(np.append(0, np.diff(self.lengths) ** 2 / np.diff(self.levels)))
        return ends[1:], np.diff(ends) * np.diff(np.interp(ends, self.levels, friction))


def stages_to(goals: Floats, threshold: float, particles: int, sweeps: int) -> tuple[Stage, ...]:
    """Return a stage for each goal, and one more if the last goal is short of `threshold`."""
    ends = [-math.inf, *goals[:-1].tolist(), *sorted({float(goals[-1]), threshold})]
    return tuple(Stage(floor, goal, particles, "reweighting", sweeps) for floor, goal in pairwise(ends))
