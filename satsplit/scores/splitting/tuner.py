"""Tunes one stage of the adaptive pilot: first the step size of its Markov move, and then its number of draws.

The stage is run again with a new step size while the acceptance rate is extreme. If too few states then pass, as
happens at a tie or at a level that the user chose, it is run again with up to four times the draws, until enough do.
"""

from dataclasses import replace

from satsplit.pilots.stage import StagePilot, StageStatistics
from satsplit.pilots.task import TuningTask
from satsplit.pilots.tuner import Tuner
from satsplit.scores import policy
from satsplit.scores.model import ScoreModel
from satsplit.scores.moves.markov import adapt_step_size
from satsplit.splitting.population import Population
from satsplit.splitting.stage import Stage

# An acceptance rate. At or below it the chains have hardly moved, so the stage is run again with shorter steps.
LOWEST_ACCEPTANCE = 0.1
# An acceptance rate. At or above it the steps are needlessly short, so the stage is run again with longer ones.
HIGHEST_ACCEPTANCE = 0.9
# A factor. Once some state has passed, a stage stops growing if the calls left are fewer than this many times its
# draws. The later stages and the replicates need them.
RESERVE_FACTOR = 20


class StageTuner(Tuner):
    """The tuner of one move, which serves the stages in turn. Each starts from the step size of the stage before."""

    def __init__(self, task: TuningTask, model: ScoreModel) -> None:
        super().__init__(task)
        self.step_size = model.first_step
        # The draws at the current stage, without the attempts that were discarded for their step size.
        self.draws = 0
        self._model = model
        self._retunes = policy.FIRST_RETUNES

    def cross(self, pool: Population | None, stage: Stage) -> StageStatistics:
        """Run a new stage from the pool, as often as it takes to tune the step size, and return its statistics."""
        self._pool = pool
        self._first_sweeps = stage.sweeps
        self._retunes_left = self._retunes
        # The stage does not grow until `grow` sets these two.
        self._wanted_survivors = self._most_draws = 0.0
        self.draws = 0
        self.pilot = self._pilot_of(stage)
        # A stage without a pool makes plain draws, so the step size is still untried after it.
        if pool is not None:
            self._retunes = policy.RETUNES
        self.finish()
        return self.statistics

    def grow(self, wanted_survivors: float, most_draws: float) -> StageStatistics:
        """Enlarge the current stage until enough states pass or its draws run out, and return its last statistics."""
        self._wanted_survivors = wanted_survivors
        self._most_draws = most_draws
        self.pilot = self._larger_pilot(self.statistics)
        self.finish()
        return self.statistics

    def refined(self, statistics: StageStatistics) -> StagePilot | None:
        """Return the next attempt at the stage, with a new step size or more draws, or None if this one will do."""
        stage, acceptance = statistics.level.stage, statistics.level.acceptance
        self.step_size = adapt_step_size(stage.step_size, acceptance, self._model.largest_step)
        is_acceptable = LOWEST_ACCEPTANCE < acceptance < HIGHEST_ACCEPTANCE
        if self._retunes_left and self.step_size != stage.step_size and not is_acceptable:
            self._retunes_left -= 1
            return self._pilot_of(stage)
        self.draws += len(statistics.visited)
        return self._larger_pilot(statistics)

    def _larger_pilot(self, statistics: StageStatistics) -> StagePilot | None:
        """Return an attempt with up to four times the draws, or None if the stage is not to grow any more."""
        stage, passed, run = statistics.level.stage, len(statistics.reached), self.task.run
        if passed >= self._wanted_survivors or self.draws >= self._most_draws:
            return None
        if passed and RESERVE_FACTOR * self.draws > run.allowance:
            return None
        self._retunes_left = self._retunes
        room = min(self._model.inputs.capacity, run.allowance) / (stage.particles * stage.sweeps)
        # The chains may be too short to get away from their parents, so they double too, but at most twice.
        if room >= 4 and run.settings.sweeps is None and 1 < stage.sweeps < 4 * self._first_sweeps:
            return self._pilot_of(replace(stage, particles=2 * stage.particles, sweeps=2 * stage.sweeps))
        return self._pilot_of(replace(stage, particles=max(int(stage.particles * min(room, 4)), 1)))

    def _pilot_of(self, stage: Stage) -> StagePilot:
        return StagePilot(self._model, self._pool, replace(stage, step_size=self.step_size))
