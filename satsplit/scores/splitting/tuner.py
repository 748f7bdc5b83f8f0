"""Tunes one stage of the adaptive pilot: first the step size of its Markov move, and then its number of draws.

If the acceptance rate is not between `LOWEST_ACCEPTANCE` and `HIGHEST_ACCEPTANCE`, the stage is run again with a new
step size, up to a fixed number of times. Too few states may then pass the level, as happens if many states have the
same score or if the user chose the level. In that case the stage is run again with up to four times the draws, until it
has the number of survivors that the pilot wants, or its budget is spent.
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

# The acceptance rate at or below which a stage is run again with a smaller step size. At so low a rate, the chains have
# hardly moved.
LOWEST_ACCEPTANCE = 0.1
# The acceptance rate at or above which a stage is run again with a larger step size. At so high a rate, the steps are
# needlessly short.
HIGHEST_ACCEPTANCE = 0.9
# The calls that must be left under `max_calls` for a stage to be repeated with more draws, as a multiple of the draws
# that the stage has made so far. This keeps calls for the later stages and the replicates. A stage with no survivor is
# exempt, since the pilot cannot go on without one.
RESERVE_FACTOR = 20


class StageTuner(Tuner):
    """The tuner of one Markov move, which is used for each stage in turn.

    Each stage starts with the step size that was tuned at the stage before.
    """

    def __init__(self, task: TuningTask, model: ScoreModel) -> None:
        super().__init__(task)
        self.step_size = model.first_step
        # The total draws in the attempts at the current stage. Attempts that were discarded for a bad step size do not
        # count.
        self.draws = 0
        self._model = model
        self._retunes = policy.FIRST_RETUNES

    def cross(self, pool: Population | None, stage: Stage) -> StageStatistics:
        """Run a new stage, repeat it if the step size needs tuning, and return the last attempt's statistics.

        `pool` holds the survivors of the level before, and is None for the first stage.
        """
        self._pool = pool
        self._first_sweeps = stage.sweeps
        self._retunes_left = self._retunes
        # Ask for no survivors and allow no extra draws, so that the stage is not enlarged while its step size is tuned.
        # `grow` sets the real values later.
        self._wanted_survivors = self._most_draws = 0.0
        self.draws = 0
        self.pilot = self._pilot_of(stage)
        # If this stage has a pool, and so makes Markov moves, allow the later stages fewer repeats for tuning, since
        # they inherit its tuned step size. A stage without a pool makes plain draws, which leave the step size
        # untested.
        if pool is not None:
            self._retunes = policy.RETUNES
        self.finish()
        return self.statistics

    def grow(self, wanted_survivors: float, most_draws: float) -> StageStatistics:
        """Repeat the current stage with more draws, and return the last attempt's statistics.

        The repeats end once `wanted_survivors` states pass in one attempt, or the attempts' total draws reach
        `most_draws`. They also end if some state has passed and the calls left are fewer than `RESERVE_FACTOR` times
        that total.
        """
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
        # If possible, get four times the draws from twice as many chains of twice the length, since the chains may be
        # too short to get away from their starting states. That needs room in memory and under `max_calls`, and a
        # length above 1 that the user has not set. The length doubles at most twice in a stage.
        if room >= 4 and run.settings.sweeps is None and 1 < stage.sweeps < 4 * self._first_sweeps:
            return self._pilot_of(replace(stage, particles=2 * stage.particles, sweeps=2 * stage.sweeps))
        return self._pilot_of(replace(stage, particles=max(int(stage.particles * min(room, 4)), 1)))

    def _pilot_of(self, stage: Stage) -> StagePilot:
        return StagePilot(self._model, self._pool, replace(stage, step_size=self.step_size))
