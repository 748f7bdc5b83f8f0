"""The first pilot of Gibbs splitting, which chooses each level from the pass rate of the stage before it.

Each chain's score is observed many times during a stage. An observation at the stage's goal is a hit, and the pass rate
is the share of the observations that are hits. The low levels are easy, so many of them can be crossed in one stage.
Near the top, a single level is hard enough. The first stage goes to the median score of independent draws, and the
second to their 90th percentile. Each later stage crosses as many levels as should leave each chain about `TARGET_HITS`
hits, but at least one, and at most twice as many as the stage before.
"""

import math
from dataclasses import dataclass

import numpy as np

from satsplit.pilots.ladder import AdaptivePilot
from satsplit.runs.settings import Settings
from satsplit.sat.methods.bitslice.memory import BLOCK
from satsplit.sat.methods.gibbs.distances import DistanceModel
from satsplit.sat.methods.gibbs.model import GibbsModel
from satsplit.splitting.context import Context
from satsplit.splitting.record import Level
from satsplit.splitting.stage import Stage

# The number of survivors of the first stage, which makes independent draws until `FIRST_WALKS` of them reach the median
# score. The kernel makes 512 draws at a time, and the first 512 nearly always contain enough.
FIRST_WALKS = 224
# The number of sweeps that each chain makes in a stage, unless the user gives `sweeps`. The chain is observed during
# the later half of them, which gives enough observations to cross several levels in one stage.
DEFAULT_SWEEPS = 8
# The mean number of hits per chain at which the pilot aims when it chooses a goal. With far fewer, most chains would
# never reach the goal, and would be lost.
TARGET_HITS = 2.0


@dataclass(frozen=True)
class GibbsAdaptivePilot(AdaptivePilot):
    """The pilot whose first goal is the median score of independent draws, and whose later gaps adapt.

    A gap is the number of levels between a stage's floor and its goal.
    """

    # The second stage's gap, which goes from the median score of the independent draws to their 90th percentile. A
    # percentile is used because a gap based on the standard deviation would overshoot if the scores' distribution had
    # two peaks.
    first_gap: int
    # The number of times that each chain is assumed to be observed in a stage, when gaps are chosen. It stays the same
    # when a failed pilot is retried with more sweeps, so that the added work gives more hits instead of larger gaps.
    observations: int

    @classmethod
    def of(cls, model: GibbsModel | DistanceModel, settings: Settings, context: Context) -> "GibbsAdaptivePilot":
        """Make the pilot for a model, from the scores of `BLOCK` (512) independent draws."""
        scores = np.sort(model.sample(BLOCK, Stage(-math.inf, 0, BLOCK), context).scores)
        median = float(scores[BLOCK // 2])
        top_tenth = float(scores[-(BLOCK // 10)])
        sweeps = settings.sweeps or DEFAULT_SWEEPS
        return cls(
            threshold=model.threshold,
            first_goal=median,
            particles=max(settings.particles or 0, BLOCK),
            sweeps=sweeps,
            first_gap=max(int(top_tenth - median), 1),
            observations=model.observations(sweeps),
        )

    def stage_after(self, last: Level | None) -> Stage:
        """Return the stage that follows `last`, or the first stage, of independent draws, if that is None."""
        if last is None:
            return Stage(-math.inf, self.first_goal, FIRST_WALKS, "walks")
        gap = self.first_gap if last.stage.floor == -math.inf else self._gap_after(last)
        return Stage(last.goal, min(last.goal + gap, self.threshold), self.particles, "chains", self.sweeps)

    def _gap_after(self, last: Level) -> int:
        """Return the gap that should give each chain `TARGET_HITS` hits, kept between 1 and twice the last gap.

        The prediction treats the number of unsatisfied clauses like a Poisson variable in its lower tail. A state with
        at most k unsatisfied clauses then has at most k - 1 with probability about k / mean, where `mean` is the
        Poisson mean. The mean is unknown, so it is solved for from the last stage, whose pass rate is taken to be
        `(k / mean)**last_gap`, with k at the middle of that stage.
        """
        last_gap = last.goal - last.stage.floor
        unsatisfied = self.threshold - last.goal
        log_mean = math.log(unsatisfied + (last_gap + 1) / 2) - last.log_pass.non_strict / last_gap
        # A chain gets `TARGET_HITS` hits if the pass rate is `TARGET_HITS / observations`. The allowance is minus the
        # logarithm of that rate. Each level that is added to the gap uses up log(mean / k) of it.
        allowance = math.log(self.observations / TARGET_HITS)
        gap = 0
        while gap < min(unsatisfied, 2 * last_gap):
            needed = log_mean - math.log(unsatisfied - gap)
            # Stop unless the allowance covers most (70%) of the next level. Requiring all of it would always round the
            # gap down.
            if allowance <= 0.7 * needed:
                break
            allowance -= needed
            gap += 1
        return max(gap, 1)
