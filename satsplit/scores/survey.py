"""The pilot: one small climb that places the levels and tunes the move at each. Its estimate is thrown away."""

import math
from dataclasses import dataclass, replace

import numpy as np

from satsplit.runs.run import Run
from satsplit.scores import guide
from satsplit.scores.model import ScoreModel
from satsplit.scores.moves import Gibbs, Move
from satsplit.scores.trial import Trial, Trials
from satsplit.splitting import curves
from satsplit.splitting.population import Floats, Population
from satsplit.splitting.record import Level, Replicate, log_estimates, whole_curve
from satsplit.splitting.stage import Curve, Stage, agreed

DRAWS = 1000  # at each level
CHAIN_LENGTH = 10
LONGEST_CHAIN = 640
MOST_DRAWS = 1 << 21  # at a level that hardly anything passes
MOST_LEVELS = 3000
TIED_SHARE = 0.1
# A guide with an autocorrelation time below this leaves Gibbs moves nothing to win.
GOOD_GUIDE = 2.5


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
    move: Move | None  # one that may serve better here than the default


class Survey:
    """Climbs a stage at a time, and runs a stage again if too few states passed it.

    With `tailor`, it also looks for the best move in standard normal space at each level.
    """

    def __init__(self, model: ScoreModel, run: Run, survival: float, tailor: bool) -> None:
        self.rungs: list[Rung] = []
        self.pool: Population | None = None
        self.failure: Trial | None = None  # the latest trial, if nothing passed it
        self.failed_draws = 0  # in all the trials of that stage
        self._run, self._survival, self._tailor, self._model = run, survival, tailor, model
        self._draws = int(np.clip(2 * math.sqrt(run.settings.max_calls or math.inf), 100, DRAWS))
        self._draws = max(self._draws, math.ceil(10 / survival))
        self._sweeps = 1 if model.exact else run.settings.sweeps or CHAIN_LENGTH
        self._own = Trials("survey", model, run)
        self._gibbs = Trials("gibbs survey", replace(model, inputs=replace(model.inputs, move=Gibbs())), run)
        self._directions: list[Floats] = []
        self._record: list[tuple[Level, Curve]] = []

    @property
    def level(self) -> float:
        return self.rungs[-1].goal if self.rungs else -math.inf

    @property
    def log_tail(self) -> float:
        return math.fsum(math.log(rung.pass_rate) for rung in self.rungs)

    @property
    def log_deviation(self) -> float:
        """A rough standard deviation of `log_tail`."""
        return math.sqrt(sum(rung.autocorrelation / rung.pass_rate for rung in self.rungs) / self._draws)

    def ascend(self, goal: float, *, in_one_stage: bool = False, share: float = 1.0) -> bool:
        """Add a stage towards the goal. False if about this `share` of the calls left finds no way up."""
        if len(self.rungs) >= MOST_LEVELS:
            return False
        chains = max(self._draws // self._sweeps, self._draws // 30)
        rule = "chains" if in_one_stage else "quantile"
        stage = Stage(self.level, goal, chains, rule, self._sweeps, survival=self._survival)
        trials, trial, move = self._best_move(stage)
        spent, most = len(trial.visited), min(MOST_DRAWS, share * self._run.allowance if share < 1 else math.inf)
        while True:
            passed = len(trial.survivors)
            self.failure = None if passed else trial
            enough = passed >= self._draws * min(self._survival / 2, 0.02)
            if enough or spent >= most or (passed and 20 * spent > self._run.allowance):
                break
            stage = self._enlarged(stage)
            trial = trials.run(self.pool, stage)
            spent += len(trial.visited)
        self.failed_draws = 0 if passed else spent
        if passed:
            self._note(trial, goal, trials.step_size, move)
        return bool(passed)

    def turn_back_at(self, level: float) -> None:
        """End the rungs at this level, if they go further. The last keeps its rates, which errs towards more effort."""
        if self.level > level:
            *below, last = (rung for index, rung in enumerate(self.rungs) if rung.floor < level or not index)
            self.rungs = [*below, replace(last, goal=level)]

    def stand_in(self, threshold: float) -> Replicate:
        """The climb as a replicate, for a run that ends before it has a better one."""
        record = [*self._record, (self.failure.level, self.failure.curve)] if self.failure else self._record
        levels, parts = tuple(level for level, _ in record), tuple(curve for _, curve in record)
        logs = log_estimates(levels) if self.rungs and self.level >= threshold else agreed(-math.inf)
        return Replicate(logs, levels, whole_curve(levels, parts), None, sum(level.work for level in levels))

    def _best_move(self, stage: Stage) -> tuple[Trials, Trial, Move | None]:
        trial = self._own.run(self.pool, stage)
        if not self._tailor:
            return self._own, trial, None
        guided = guide.best_guide(trial.visited.states, self._directions)
        self._directions = guide.directions(trial.visited, self._directions)
        if self.pool and self._model.inputs.dimension > 2 and not (guided and guided.autocorrelation < GOOD_GUIDE):
            # Where the score counts coordinates past a step, small moves of all change only those next to theirs.
            rival = self._gibbs.run(self.pool, stage)
            # Where any one coordinate may carry the score, Gibbs moves stir all the others and leave the score stuck.
            stuck = not rival.level.autocorrelation < 1.5 * trial.level.autocorrelation
            if rival.mobility() > 2 * trial.mobility() and not stuck:
                return self._gibbs, rival, Gibbs()
        return self._own, trial, guided

    def _enlarged(self, stage: Stage) -> Stage:
        room = min(self._model.inputs.capacity, self._run.allowance) / (stage.particles * stage.sweeps)
        if room >= 4 and self._run.settings.sweeps is None and 1 < stage.sweeps < 4 * self._sweeps:
            return replace(stage, particles=2 * stage.particles, sweeps=2 * stage.sweeps)
        return replace(stage, particles=max(int(stage.particles * min(room, 4)), 1))

    def _note(self, trial: Trial, limit: float, step_size: float | None, move: Move | None) -> None:
        level, scores, pool = trial.level, trial.visited.scores, trial.survivors
        # The pilot saw nothing between its level and the least score that passed, which makes a rounder name.
        goal = min(float(pool.scores.min()), limit)
        time = max(level.autocorrelation, 1.0) if math.isfinite(level.autocorrelation) else 1.0
        # A chain that is stuck repeats its score too, but only for its own length.
        most_repeats = curves.tally(scores[scores < goal])[1].max(initial=0)
        tied = bool(most_repeats > max(TIED_SHARE * len(scores), 3 * level.stage.sweeps if self.pool else 0))
        self.rungs.append(Rung(self.level, goal, len(pool) / len(scores), time, step_size, self._sweeps, tied, move))
        self._record.append((replace(level, goal=goal), trial.curve))
        self.pool = pool
        self._model.inputs.require_known_tails(pool.states)
        if not self._model.exact and self._run.settings.sweeps is None:
            if time > 0.6 * self._sweeps:
                self._sweeps = min(2 * self._sweeps, LONGEST_CHAIN)
            elif time < 0.2 * self._sweeps:
                self._sweeps = max(self._sweeps // 2, CHAIN_LENGTH)
