"""Finds the levels, and how many paths each stage gets.

If all states at a level are equally promising, a stage's spread is (1 - rate) / rate. They seldom are, so pilots
read from their family trees how far it is inflated.
"""

import math
from collections.abc import Sequence

import numpy as np

from satsplit.paths import policy
from satsplit.paths.choices import Choices
from satsplit.paths.models import EntranceModel, PathModel
from satsplit.paths.scout import PathScout
from satsplit.pilots.pilot import Brief, Pilot, Reading
from satsplit.pilots.policy import HIGHEST_VARIANCE
from satsplit.pilots.profile import Profile, aim
from satsplit.pilots.tuner import Tuner
from satsplit.splitting.experiment import Experiment
from satsplit.splitting.intervals import MIN_REPLICATES
from satsplit.splitting.population import Floats, Indices
from satsplit.splitting.record import Level
from satsplit.splitting.schemes import Adaptive, Ladder
from satsplit.splitting.stage import Stage


class PathTuner(Tuner[Reading]):
    """A scout, unless the levels are given, and then pilots on the ladder, unless nothing is left to choose."""

    def __init__(self, brief: Brief, choices: Choices, model: PathModel, most_paths: int) -> None:
        super().__init__(brief)
        self._choices, self._most_paths = choices, most_paths
        self._scout = PathScout(model.process, model.limits, most_paths)
        self._model = EntranceModel(model.process, model.limits)
        self._pilots, self._last_work = 0, 0.0
        self.found = False  # a way to the threshold
        if choices.goals:
            self._take_goals(choices.goals)
            self.pilot = self._first_ladder_pilot()
        else:
            paths = min(max(brief.run.allowance / 10**4, policy.FEWEST_SCOUT_PATHS), policy.SCOUT_PATHS, most_paths)
            self.pilot = self._scout_pilot(int(paths))

    def refined(self, reading: Reading) -> Pilot | None:
        levels = reading.reached[0].levels
        if reading.experiment.model is self._scout:
            self._take_goals([level.goal for level in levels])
            self._measure(levels)
            self._costs /= 2  # the scout runs each stage twice
            return self._first_ladder_pilot()
        self.found, paths = True, np.array([stage.particles for stage in reading.stages])
        self._measure(levels)
        self._inflation = _inflation(reading.by_stage("variance"), self._ideal_spreads / paths)
        readable = reading.kinship < policy.READABLE_KINSHIP
        return None if readable and (self.rates * paths).min() >= policy.FEWEST_SURVIVORS / 3 else self._ladder_pilot()

    def enlarged(self, reading: Reading) -> Pilot | None:
        (climb,) = reading.replicates
        if reading.experiment.model is self._scout:
            paths = 8 * climb.levels[0].stage.particles
            # The first stage has already tried as many paths as it may, and has no pool to blame.
            hopeless = len(climb.levels) == 1 or climb.work > policy.SCOUT_WORK or paths > self._most_paths
            return None if hopeless else self._scout_pilot(paths)
        self._measure(climb.levels)
        self._inflation *= 4
        return self._ladder_pilot()

    def paths(self) -> Indices:
        """To run at each stage."""
        long_replicate = min(policy.LONG_REPLICATE, max(self.brief.run.allowance, 1) / (MIN_REPLICATES + 2))
        handled = self._costs + policy.HANDLING_COST
        ideal, needed = (Profile(self._ideal_spreads * factor, handled).sizes(1) for factor in (1.0, self._inflation))
        price = float(needed @ self._costs)
        most_work = max(policy.MOST_WORK, float(ideal @ self._costs) / HIGHEST_VARIANCE)
        paths = np.maximum(needed / max(aim(price, long_replicate), price / most_work), self._fewest_paths)
        return np.minimum(np.ceil(paths), self._most_paths).astype(np.int64)

    def population(self) -> int:
        """The one size for all stages that gives the same variance as `paths`, and survives the hardest stage."""
        spreads = self._ideal_spreads * self._inflation
        return math.ceil(max(spreads.sum() / (spreads / self.paths()).sum(), self._fewest_paths.max()))

    def ladder(self, paths: Indices) -> Ladder:
        """Fixed effort: so many paths from each level to the next."""
        steps = zip((-math.inf, *self.goals[:-1]), self.goals, paths.tolist(), strict=True)
        return Ladder(tuple(Stage(*step) for step in steps))

    @property
    def _ideal_spreads(self) -> Floats:
        # A stage that every path of a pilot passed is not known to be certain.
        return np.maximum(1 / self.rates - 1, 0.1)

    @property
    def _fewest_paths(self) -> Floats:
        return policy.FEWEST_SURVIVORS / self.rates

    def _take_goals(self, goals: Sequence[float]) -> None:
        self.goals, self.rates = tuple(goals), np.full(len(goals), policy.GUESSED_RATE)
        self._costs, self._inflation = np.ones(len(goals)), np.ones(len(goals))

    def _measure(self, levels: Sequence[Level]) -> None:
        self.rates[: len(levels)] = [max(math.exp(level.log_pass[1]), 0.5 / level.draws) for level in levels]
        self._costs[: len(levels)] = [level.work / level.draws for level in levels]

    def _scout_pilot(self, paths: int) -> Pilot:
        stage = Stage(-math.inf, self._choices.threshold, paths, survival=self._choices.p0 or policy.LADDER_SURVIVAL)
        return Pilot(Experiment(self._scout, Adaptive(stage)))

    def _first_ladder_pilot(self) -> Pilot | None:
        needs_rates = self._choices.algorithm == "branching" and self._choices.branching is None
        self.found = bool(self.brief.run.settings.particles) and not needs_rates
        return None if self.found else self._ladder_pilot()

    def _ladder_pilot(self) -> Pilot | None:
        """None once it would be hardly larger than the last."""
        paths = self.paths()
        work = float(paths @ self._costs)
        if self._pilots == policy.MOST_PILOTS or (self._pilots > 1 and work < 1.5 * self._last_work):
            return None
        self._pilots, self._last_work = self._pilots + 1, work
        return Pilot(Experiment(self._model, self.ladder(paths), trace=True))


def _inflation(shares: Floats, ideal_shares: Floats) -> Floats:
    """Each stage's variance over its ideal, from the chance that two survivors' lines first meet there."""
    # Two lines can meet at a stage only if they have not met at a later one.
    apart = 1 - (np.cumsum(shares[::-1])[::-1] - shares)
    variances = shares / np.maximum(apart - shares / 2, 0.05)
    # Few lines are left at the early stages of a long ladder, so neighbours pool their evidence.
    window = np.ones(1 + 2 * (len(shares) // 8))
    return np.maximum(np.convolve(variances, window, "same") / np.convolve(ideal_shares, window, "same"), 1.0)
