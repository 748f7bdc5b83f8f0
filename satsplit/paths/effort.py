"""How many paths each stage of a ladder gets.

A stage run with n paths adds spread / n to a replicate's relative variance, and n x cost to its work. For a given
variance the work is least when n is proportional to sqrt(spread / cost). If all states at a level are equally
promising, spread = (1 - rate) / rate. They seldom are, so trials read the spreads from their own family trees.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from satsplit.paths.models import PathModel
from satsplit.runs.run import Run
from satsplit.splitting.experiment import Experiment
from satsplit.splitting.intervals import MIN_REPLICATES
from satsplit.splitting.population import Floats, Indices
from satsplit.splitting.record import Level
from satsplit.splitting.schemes import Ladder
from satsplit.splitting.stage import Stage

# A replicate's relative variance. At the first, the fewest replicates that may converge give about 10%: large
# batches are cheap, as they share the cost of stragglers. Replicates above EASY_WORK steps move towards the second.
FINE_VARIANCE, COARSE_VARIANCE = 0.028, 0.15
EASY_WORK = 3e6
# A poor score may ask for any number of paths; it gets this many steps for each replicate.
MOST_WORK = 5e7
# What it costs to pick and copy a path, in steps.
HANDLING_COST = 2
FEWEST_SURVIVORS = 32
# A family tree in which two survivors are related more often than this has too few branches to be read.
READABLE_KINSHIP = 0.3
MAX_TRIALS = 6
GUESSED_RATE = 0.2


@dataclass(frozen=True, eq=False)
class Survey:
    """What the pilots know of each stage."""

    goals: tuple[float, ...]
    rates: Floats
    costs: Floats  # steps for each path
    inflation: Floats  # the spread over its ideal value

    @classmethod
    def guess(cls, goals: Sequence[float]) -> "Survey":
        return cls(tuple(goals), np.full(len(goals), GUESSED_RATE), np.ones(len(goals)), np.ones(len(goals)))

    @property
    def ideal_spreads(self) -> Floats:
        # A stage that every path of a pilot passed is not known to be certain.
        return np.maximum(1 / self.rates - 1, 0.1)

    def updated(self, levels: Sequence[Level]) -> "Survey":
        """With the rates and costs of the stages that a pilot ran."""
        rates, costs = self.rates.copy(), self.costs.copy()
        rates[: len(levels)] = [max(math.exp(level.log_pass[1]), 0.5 / level.draws) for level in levels]
        costs[: len(levels)] = [level.work / level.draws for level in levels]
        return replace(self, rates=rates, costs=costs)

    def paths(self, allowance: float, most_paths: int) -> Indices:
        """The paths to run at each stage, when `allowance` steps are left for the whole run."""
        easy = min(EASY_WORK, allowance / (MIN_REPLICATES + 2))
        ideal, needed = (self._for_unit_variance(self.ideal_spreads * factor) for factor in (1.0, self.inflation))
        work = float(needed @ self.costs)
        variance = min(max(work / easy if easy > 0 else math.inf, FINE_VARIANCE), COARSE_VARIANCE)
        most_work = max(MOST_WORK, float(ideal @ self.costs) / COARSE_VARIANCE)
        paths = np.maximum(needed / max(variance, work / most_work), FEWEST_SURVIVORS / self.rates)
        return np.minimum(np.ceil(paths), most_paths).astype(np.int64)

    def population(self, paths: Indices) -> int:
        """The one size for all stages that gives the same variance as `paths`, and survives the hardest stage."""
        spreads = self.ideal_spreads * self.inflation
        return math.ceil(max(spreads.sum() / (spreads / paths).sum(), FEWEST_SURVIVORS / self.rates.min()))

    def _for_unit_variance(self, spreads: Floats) -> Floats:
        costs = self.costs + HANDLING_COST
        return np.sqrt(spreads / costs) * np.sqrt(spreads * costs).sum()


def ladder(goals: Sequence[float], paths: Sequence[int] | Indices) -> Ladder:
    """Fixed effort: so many paths from each level to the next."""
    floors = (-math.inf, *goals[:-1])
    return Ladder(tuple(Stage(floor, goal, int(n)) for floor, goal, n in zip(floors, goals, paths, strict=True)))


def refine(survey: Survey, model: PathModel, run: Run, most_paths: int) -> Survey | None:
    """Run trials, larger each time, until one can be read. None if none of them reaches the last goal."""
    reached, last_work = False, 0.0
    for number in range(MAX_TRIALS):
        paths = survey.paths(run.allowance, most_paths)
        work = float(paths @ survey.costs)
        if number > 1 and work < 1.5 * last_work:
            break
        last_work = work
        (trial,) = run.pilot(f"trial {number}", Experiment(model, ladder(survey.goals, paths), trace=True))
        survey = survey.updated(trial.levels)
        if trial.log_estimates[1] == -math.inf:
            survey = replace(survey, inflation=4 * survey.inflation)
            continue
        reached = True
        shares = np.array([level.variance for level in trial.levels])
        survey = replace(survey, inflation=_inflation(shares, survey.ideal_spreads / paths))
        if shares.sum() < READABLE_KINSHIP and (survey.rates * paths).min() >= FEWEST_SURVIVORS / 3:
            break
    return survey if reached else None


def _inflation(shares: Floats, ideal_shares: Floats) -> Floats:
    """Each stage's variance over its ideal, from the chance that two survivors' lines first meet there."""
    # Two lines can meet at a stage only if they have not met at a later one.
    apart = 1 - (np.cumsum(shares[::-1])[::-1] - shares)
    variances = shares / np.maximum(apart - shares / 2, 0.05)
    # Few lines are left at the early stages of a long ladder, so neighbours pool their evidence.
    window = np.ones(1 + 2 * (len(shares) // 8))
    return np.maximum(np.convolve(variances, window, "same") / np.convolve(ideal_shares, window, "same"), 1.0)
