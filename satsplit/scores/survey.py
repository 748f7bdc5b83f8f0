"""The pilot: one small climb that places the levels and tunes the move at each. Its estimate is thrown away."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from satsplit.runs import seeds
from satsplit.runs.run import Run
from satsplit.scores import guide
from satsplit.scores.model import ScoreModel
from satsplit.scores.moves import steer
from satsplit.splitting.context import Context
from satsplit.splitting.experiment import Climb, Experiment
from satsplit.splitting.model import Model
from satsplit.splitting.population import Floats, Indices, Population
from satsplit.splitting.record import Level, Replicate, log_estimates, whole_curve
from satsplit.splitting.stage import Stage, agreed

DRAWS = 1000  # at each level
CHAIN_LENGTH = 10
LONGEST_CHAIN = 640
MOST_DRAWS = 1 << 21  # at a level that hardly anything passes
MOST_LEVELS = 3000
RETUNES = 6
TIED_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class Rung:
    """What the pilot learnt of one stage."""

    floor: float
    goal: float
    pass_rate: float
    autocorrelation: float
    step_size: float | None
    sweeps: int
    tied: bool
    guide: guide.Guide | None


class Survey:
    """Climbs a stage at a time, and runs a stage again if its step was badly tuned or too few states passed."""

    def __init__(self, model: ScoreModel, run: Run, survival: float) -> None:
        self.rungs: list[Rung] = []
        self.climb = Climb()
        self._model, self._run, self._survival = model, run, survival
        self._draws = int(np.clip(2 * math.sqrt(run.settings.max_calls or math.inf), 100, DRAWS))
        self._draws = max(self._draws, math.ceil(10 / survival))
        self._sweeps = 1 if model.exact else run.settings.sweeps or CHAIN_LENGTH
        self._step = model.first_step
        self._directions: list[Floats] = []
        self._tries = 0

    @property
    def level(self) -> float:
        return self.rungs[-1].goal if self.rungs else -math.inf

    @property
    def log_tail(self) -> float:
        return math.fsum(math.log(rung.pass_rate) for rung in self.rungs)

    @property
    def log_deviation(self) -> float:
        """A rough standard deviation of `log_tail`."""
        draws = (level.draws for level in self.climb.levels)
        return math.sqrt(sum(r.autocorrelation / (r.pass_rate * n) for r, n in zip(self.rungs, draws, strict=True)))

    def ascend(self, goal: float, *, in_one_stage: bool = False) -> bool:
        """Add a stage towards the goal. False if there is no way up."""
        if len(self.rungs) >= MOST_LEVELS:
            return False
        rule = "chains" if in_one_stage else "quantile"
        chains = max(self._draws // self._sweeps, self._draws // 30)
        stage = Stage(self.level, goal, chains, rule, self._sweeps, self._step, self._survival)
        spent = 0
        while True:
            climb, visited = self._tuned_crossing(stage)
            spent += len(visited)
            passed = len(climb.pool) if climb and climb.pool else 0
            enough = passed >= self._draws * min(self._survival / 2, 0.02)
            if enough or spent >= MOST_DRAWS or (passed and 20 * spent > self._run.allowance):
                break
            stage = self._enlarged(replace(stage, step_size=self._step))
        if climb is not None:
            self._note(climb, visited, goal)
        return climb is not None

    def stand_in(self, threshold: float) -> Replicate:
        """The climb as a replicate, for a run that ends before it has a better one."""
        levels = self.climb.levels
        logs = log_estimates(levels) if levels and self.level >= threshold else agreed(-math.inf)
        return Replicate(logs, levels, whole_curve(levels, self.climb.curves), None, self.climb.work)

    def _enlarged(self, stage: Stage) -> Stage:
        room = min(self._model.inputs.capacity, self._run.allowance) / (stage.particles * stage.sweeps)
        if room >= 4 and stage.sweeps > 1 and self._run.settings.sweeps is None and stage.sweeps < 4 * self._sweeps:
            return replace(stage, particles=2 * stage.particles, sweeps=2 * stage.sweeps)
        return replace(stage, particles=max(int(stage.particles * min(room, 4)), 1))

    def _tuned_crossing(self, stage: Stage) -> tuple[Climb | None, Population]:
        for _ in range(RETUNES if len(self.rungs) == 1 else 2):
            watcher = _Watcher(self._model)
            outcome = self._cross(Experiment(watcher, _Repeat(stage)))
            acceptance = outcome.levels[-1].acceptance
            self._step = steer(stage.step_size, acceptance, self._model.largest_step)
            if self._step == stage.step_size or 0.1 < acceptance < 0.9:
                break
            stage = replace(stage, step_size=self._step)
        return (outcome if isinstance(outcome, Climb) else None), watcher.visited[-1]

    def _cross(self, experiment: Experiment) -> Climb | Replicate:
        run = self._run
        self._tries += 1
        context = Context(seeds.stream(run.seed, "survey", step=self._tries), run.check, run.allowance)
        try:
            run.check()
            return experiment.step(self.climb, context)
        finally:
            run.work += context.work

    def _note(self, climb: Climb, visited: Population, limit: float) -> None:
        assert climb.pool is not None
        level, first = climb.levels[-1], not self.rungs
        # Between the goal and the least score that passed it, the pilot saw nothing: name the level by that score.
        goal = min(float(climb.pool.scores.min()), limit)
        time = max(level.autocorrelation, 1.0) if math.isfinite(level.autocorrelation) else 1.0
        best = None
        if self._model.guidable:
            best = guide.best_guide(visited.states, self._directions)
            self._directions = guide.directions(visited)
        lost = np.unique(visited.scores[visited.scores < goal], return_counts=True)[1]
        # A chain that is stuck repeats its score too, but only for its own length.
        tied = lost.max(initial=0) > max(TIED_SHARE * len(visited), 0 if first else 3 * level.stage.sweeps)
        rate = len(climb.pool) / len(visited)
        self.rungs.append(Rung(self.level, goal, rate, time, self._step, self._sweeps, bool(tied), best))
        self.climb = replace(climb, levels=(*climb.levels[:-1], replace(level, goal=goal)))
        if not self._model.exact and self._run.settings.sweeps is None:
            if time > 0.6 * self._sweeps:
                self._sweeps = min(2 * self._sweeps, LONGEST_CHAIN)
            elif time < 0.2 * self._sweeps:
                self._sweeps = max(self._sweeps // 2, CHAIN_LENGTH)


@dataclass(frozen=True)
class _Repeat:
    stage: Stage
    threshold: float = math.inf

    def next_stage(self, crossed: Sequence[Level]) -> Stage:
        return self.stage


@dataclass(frozen=True, eq=False)
class _Watcher(Model):
    """Keeps the states that a stage visits, of which the engine hands back only the survivors."""

    model: ScoreModel
    visited: list[Population] = field(default_factory=list)

    def sample(self, count: int, stage: Stage, context: Context) -> Population:
        return self.model.sample(count, stage, context)

    def move(self, parents: Population, stage: Stage, context: Context) -> Population:
        return self.model.move(parents, stage, context)

    def chains(self, pool: Population | None, stage: Stage, context: Context) -> tuple[Population, Indices | None]:
        visited, parents = super().chains(pool, stage, context)
        self.visited.append(visited)
        return visited, parents
