"""Tunes one stage of the scout's climb: first the step size of its move, and then its effort."""

from dataclasses import replace

from satsplit.pilots.pilot import TuningTask
from satsplit.pilots.stage import StagePilot, StageStatistics
from satsplit.pilots.tuner import Tuner
from satsplit.scores import policy
from satsplit.scores.model import ScoreModel
from satsplit.scores.moves.markov import steer
from satsplit.splitting.population import Population
from satsplit.splitting.stage import Stage


class StageTuner(Tuner):
    """For one move. Its step size carries over from each stage to the next."""

    def __init__(self, task: TuningTask, model: ScoreModel) -> None:
        super().__init__(task)
        self.step_size = model.first_step
        self._model, self._retunes = model, policy.FIRST_RETUNES

    def cross(self, pool: Population | None, stage: Stage) -> StageStatistics:
        """At this effort, with a step size that suits."""
        self._pool, self._first, self._retunes_left = pool, stage, self._retunes
        self.draws, self._wanted, self._most = 0, 0.0, 0.0
        self.pilot = self._pilot_of(stage)
        self._retunes = self._retunes if pool is None else policy.RETUNES
        self.finish()
        return self.statistics

    def grow(self, wanted: float, most: float) -> StageStatistics:
        """Cross the same stage with more effort, until `wanted` states pass or `draws` comes to `most`."""
        self._wanted, self._most = wanted, most
        self.pilot = self._larger(self.statistics)
        self.finish()
        return self.statistics

    def refined(self, statistics: StageStatistics) -> StagePilot | None:
        stage, acceptance = statistics.level.stage, statistics.level.acceptance
        self.step_size = steer(stage.step_size, acceptance, self._model.largest_step)
        if self._retunes_left and self.step_size != stage.step_size and not 0.1 < acceptance < 0.9:
            self._retunes_left -= 1
            return self._pilot_of(stage)
        self.draws += len(statistics.visited)
        return self._larger(statistics)

    def _larger(self, statistics: StageStatistics) -> StagePilot | None:
        stage, passed, run = statistics.level.stage, len(statistics.reached), self.task.run
        if passed >= self._wanted or self.draws >= self._most or (passed and 20 * self.draws > run.allowance):
            return None
        self._retunes_left = self._retunes
        room = min(self._model.inputs.capacity, run.allowance) / (stage.particles * stage.sweeps)
        if room >= 4 and run.settings.sweeps is None and 1 < stage.sweeps < 4 * self._first.sweeps:
            return self._pilot_of(replace(stage, particles=2 * stage.particles, sweeps=2 * stage.sweeps))
        return self._pilot_of(replace(stage, particles=max(int(stage.particles * min(room, 4)), 1)))

    def _pilot_of(self, stage: Stage) -> StagePilot:
        return StagePilot(self._model, self._pool, replace(stage, step_size=self.step_size))
