"""The first pilot: a climb that chooses each step from the last one's pass rate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from satsplit.sat.gibbs.model import GibbsModel
from satsplit.sat.gibbs.program import BLOCK
from satsplit.splitting.context import Context
from satsplit.splitting.record import Level
from satsplit.splitting.stage import Stage

# Walks of the first stage, whose draws from the law are exact.
FIRST_WALKS = 224  # one block of draws nearly always ends them all
# A step aims to be passed at this many of a chain's looks, and at no more than this share of them.
HITS = 2.0
MOST_PASSING = 0.05


@dataclass(frozen=True)
class Scout:
    threshold: float  # the number of clauses
    median: float  # of the score under the law
    first_gap: int  # up to its top tenth. A multiple of the deviation would overshoot where it has two modes
    particles: int
    sweeps: int
    looks: int  # that each chain gets

    @classmethod
    def of(cls, model: GibbsModel, particles: int, sweeps: int, context: Context) -> "Scout":
        scores = np.sort(model.sample(BLOCK, Stage(-math.inf, 0, BLOCK), context).scores)
        median, top = float(scores[BLOCK // 2]), float(scores[-(BLOCK // 10)])
        return cls(
            model.program.clause_count, median, max(int(top - median), 1), particles, sweeps, model.looks(sweeps)
        )

    def next_stage(self, crossed: Sequence[Level]) -> Stage | None:
        if not crossed:
            return Stage(-math.inf, self.median, FIRST_WALKS, "walks")
        floor = crossed[-1].goal
        if floor >= self.threshold:
            return None
        gap = self.first_gap if len(crossed) == 1 else self._gap(crossed[-1])
        return Stage(floor, min(floor + gap, self.threshold), self.particles, "chains", self.sweeps)

    def _gap(self, last: Level) -> int:
        """As in a Poisson law, the chance of one unsatisfied clause fewer is about proportional to their number."""
        last_gap, left = last.goal - last.stage.floor, self.threshold - last.goal
        scale = math.log(left + (last_gap + 1) / 2) - last.log_pass[1] / last_gap
        budget = -math.log(min(HITS / self.looks, MOST_PASSING))
        gap = 0
        while gap < min(left, 2 * last_gap) and budget > 0.7 * (scale - math.log(left - gap)):
            budget -= scale - math.log(left - gap)
            gap += 1
        return max(gap, 1)
