"""Chooses each step of the first climb from the last one's pass rate."""

import math
from dataclasses import dataclass

import numpy as np

from satsplit.pilots.ladder import AdaptivePilot
from satsplit.runs.settings import Settings
from satsplit.sat.methods import policy
from satsplit.sat.methods.gibbs.model import GibbsModel
from satsplit.sat.methods.gibbs.program import BLOCK
from satsplit.splitting.context import Context
from satsplit.splitting.record import Level
from satsplit.splitting.stage import Stage

# Walks of the first stage, whose draws from the law are exact.
FIRST_WALKS = 224  # one block of draws nearly always ends them all


@dataclass(frozen=True)
class GibbsAdaptivePilot(AdaptivePilot):
    """Its first goal is the median score under the law."""

    first_gap: int  # up to the top tenth. A multiple of the deviation would overshoot where the score has two modes
    looks: int  # that each chain gets. They stay as the scout grows, so more effort buys safer steps, not larger ones

    @classmethod
    def of(cls, model: GibbsModel, settings: Settings, context: Context) -> "GibbsAdaptivePilot":
        scores = np.sort(model.sample(BLOCK, Stage(-math.inf, 0, BLOCK), context).scores)
        median, top = float(scores[BLOCK // 2]), float(scores[-(BLOCK // 10)])
        particles, sweeps = max(settings.particles or 0, BLOCK), settings.sweeps or policy.ADAPTIVE_PILOT_SWEEPS
        first_gap = max(int(top - median), 1)
        return cls(model.program.clause_count, median, particles, sweeps, first_gap, model.looks(sweeps))

    def stage_after(self, last: Level | None) -> Stage:
        if last is None:
            return Stage(-math.inf, self.first_goal, FIRST_WALKS, "walks")
        gap = self.first_gap if last.stage.floor == -math.inf else self._gap(last)
        return Stage(last.goal, min(last.goal + gap, self.threshold), self.particles, "chains", self.sweeps)

    def _gap(self, last: Level) -> int:
        """As in a Poisson law, the chance of one unsatisfied clause fewer is about proportional to their number."""
        last_gap, left = last.goal - last.stage.floor, self.threshold - last.goal
        scale = math.log(left + (last_gap + 1) / 2) - last.log_pass.non_strict / last_gap
        budget = math.log(self.looks / policy.ADAPTIVE_PILOT_HITS)
        gap = 0
        while gap < min(left, 2 * last_gap) and budget > 0.7 * (scale - math.log(left - gap)):
            budget -= scale - math.log(left - gap)
            gap += 1
        return max(gap, 1)
