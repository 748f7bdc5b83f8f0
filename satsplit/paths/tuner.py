"""Finds the levels, and how many paths each stage gets."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from satsplit.paths import policy
from satsplit.paths.adaptive_pilot import PathAdaptivePilot
from satsplit.paths.choices import Choices
from satsplit.paths.models import EntranceModel
from satsplit.pilots.ladder import LadderTuner
from satsplit.pilots.pilot import Pilot, PilotStatistics, TuningTask
from satsplit.pilots.policy import DEAR_PILOTS
from satsplit.pilots.profile import smoothed
from satsplit.splitting.experiment import Experiment
from satsplit.splitting.intervals import MIN_REPLICATES
from satsplit.splitting.population import Floats
from satsplit.splitting.schemes import Adaptive, Ladder
from satsplit.splitting.stage import Stage


class PathTuner(LadderTuner):
    """A path's one move is exact, so there are no sweeps to choose. The user's `particles` are not the pilots'."""

    model: EntranceModel

    def __init__(self, task: TuningTask, choices: Choices, model: EntranceModel) -> None:
        allowance = task.run.allowance
        paths = int(min(max(allowance / 10**4, policy.FEWEST_SCOUT_PATHS), policy.SCOUT_PATHS, model.most_particles))
        super().__init__(task, model, ladder(choices.goals or (), paths), 0.0, sweeps=1)
        if not choices.goals:
            stage = Stage(-math.inf, choices.threshold, paths, survival=choices.p0 or policy.LADDER_SURVIVAL)
            self.pilot = Pilot(Experiment(PathAdaptivePilot(model.process, model.limits), Adaptive(stage), trace=True))
        # The probe scales its cells to the states in which the first pilot arrives.
        self.pilot = replace(self.pilot, experiment=replace(self.pilot.experiment, keep=policy.ARRIVALS_KEPT))
        self.particles = None
        self.long_replicate = min(self.long_replicate, policy.STEP * allowance / (MIN_REPLICATES + 2))
        self._dear = min(DEAR_PILOTS, policy.STEP * allowance * policy.PILOT_SHARE)
        if task.run.settings.particles and choices.algorithm != "branching":
            self._dear = 0  # only the levels were left to choose

    @property
    def ladder(self) -> Ladder:
        """The stages of the latest offer."""
        assert self.tuned is not None and isinstance(self.tuned.experiment.scheme, Ladder)
        return self.tuned.experiment.scheme

    def enlarged(self, statistics: PilotStatistics) -> Pilot | None:
        experiment, cost = statistics.experiment, self._book(statistics)
        *crossed, failed = (level.stage for level in statistics.replicates[0].levels)
        # A scout's first stage has already tried as many paths as it may, and has no pool to blame.
        scouting, most = isinstance(experiment.scheme, Adaptive), self.model.most_particles
        if cost > policy.STEP * policy.SCOUT_WORK or failed.particles >= most or (scouting and not crossed):
            return None
        larger = replace(failed, particles=min(8 * failed.particles, most))
        if isinstance(experiment.scheme, Ladder):
            stages = [larger if stage == failed else self._doubled(stage) for stage in experiment.scheme.stages]
            return self._pilot(Ladder(tuple(stages)), 0.0, 1)
        return Pilot(replace(experiment, scheme=Adaptive(replace(larger, floor=-math.inf))))

    def refined(self, statistics: PilotStatistics) -> Pilot | None:
        self.rates = statistics.by_stage(lambda level: math.exp(level.log_pass.non_strict))
        return super().refined(statistics)

    def _spreads(self, statistics: PilotStatistics, roughness: Floats) -> Floats:
        """If all states at a level were equally promising, it would be (1 - rate) / rate. They seldom are."""
        ideal = np.maximum(1 / self.rates - 1, 0.1)
        return ideal * np.maximum(smoothed(roughness / ideal), 1)

    def _must_settle(self, statistics: PilotStatistics) -> bool:
        return self.spent > self._dear

    def _sized(self, stages: Iterable[Stage], sizes: Floats) -> tuple[Stage, ...]:
        return super()._sized(stages, np.maximum(sizes, policy.FEWEST_SURVIVORS / self.rates))


def ladder(goals: tuple[float, ...], paths: int) -> Ladder:
    """Fixed effort: so many paths from each level to the next."""
    return Ladder(tuple(Stage(floor, goal, paths) for floor, goal in zip((-math.inf, *goals), goals, strict=False)))
