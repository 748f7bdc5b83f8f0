"""The scout: one small climb that places the levels and tunes the move at each. Its estimate is thrown away."""

import math
from dataclasses import dataclass, replace

import numpy as np

from satsplit.pilots.pilot import TuningTask
from satsplit.pilots.stage import StageStatistics
from satsplit.runs.run import Run
from satsplit.scores import policy
from satsplit.scores.model import ScoreModel
from satsplit.scores.moves import guide
from satsplit.scores.moves.markov import Gibbs, Move
from satsplit.scores.splitting.tuner import StageTuner
from satsplit.splitting import curves
from satsplit.splitting.population import Floats, Population
from satsplit.splitting.record import Level, Replicate, all_failures, log_estimates, whole_curve
from satsplit.splitting.stage import Curve, Stage, agreed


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


class ScoreAdaptivePilot:
    """Climbs a stage at a time, and runs a stage again if too few states passed it.

    With `tailor`, it also looks for the best move in standard normal space at each level.
    """

    def __init__(
        self, model: ScoreModel, run: Run, survival: float, tailor: bool, draws: int, prefix: str = ""
    ) -> None:
        self.prefix = prefix  # of the names of its steps
        self.may_stall = False  # it gives up on a level early, since a survey can go on without it
        self.rungs: list[Rung] = []
        self.pool: Population | None = None
        self.pools: list[tuple[Population, float]] = []  # a few survivors of each level, and its `log_tail`
        self.directions: list[Floats] = []  # in which the score rose at the latest level
        self.failure: StageStatistics | None = None  # the latest stage, if nothing passed it
        self.failed_draws = 0  # in all the pilots of that stage
        self.run, self._survival, self._tailor, self._model = run, survival, tailor, model
        self._draws = max(adaptive_pilot_draws(run, draws), math.ceil(10 / survival))
        self._sweeps = 1 if model.exact else run.settings.sweeps or policy.CHAIN_LENGTH
        self._own = StageTuner(TuningTask(run=run, name=f"{prefix}scout"), model)
        by_gibbs = replace(model, inputs=replace(model.inputs, move=Gibbs()))
        self._gibbs = StageTuner(TuningTask(run=run, name=f"{prefix}gibbs scout"), by_gibbs)
        self._record: list[tuple[Level, Curve]] = []

    @property
    def level(self) -> float:
        return self.rungs[-1].goal if self.rungs else -math.inf

    @property
    def log_tail(self) -> float:
        return math.fsum(math.log(rung.pass_rate) for rung in self.rungs)

    @property
    def highest_states(self) -> Population:
        """The survivors of its last level, or the draws that failed at its first."""
        if self.pool is not None:
            return self.pool
        assert self.failure is not None
        return self.failure.visited

    @property
    def draws(self) -> int:
        """At the levels that it crossed, without the pilots that it ran again."""
        return sum(level.draws for level, _ in self._record)

    @property
    def log_deviation(self) -> float:
        """A rough standard deviation of `log_tail`."""
        return math.sqrt(sum(rung.autocorrelation / rung.pass_rate for rung in self.rungs) / self._draws)

    def ascend(self, goal: float, *, in_one_stage: bool = False, share: float = 1.0) -> bool:
        """Add a stage towards the goal. False if about this `share` of the calls left finds no way up."""
        if len(self.rungs) >= policy.MOST_LEVELS:
            return False
        chains, sweeps = chain_shape(self._draws, self._sweeps, self.run)
        rule = "chains" if in_one_stage else "quantile"
        stage = Stage(self.level, goal, chains, rule, sweeps, survival=self._survival)
        tuner, statistics, move = self._best_move(stage)
        self.failure = None if statistics.reached else statistics  # all that is known, should the run end as it grows
        most = min(policy.MOST_DRAWS, share * self.run.allowance if share < 1 else math.inf)
        if self.may_stall:
            most = min(most, policy.STALLING * self._draws * (policy.CLIMBING_PATIENCE if self.rungs else 1))
        statistics = tuner.grow(self._draws * min(self._survival / 2, 0.02), most)
        passed = len(statistics.reached) >= (policy.FEWEST_TO_GO_ON if self.may_stall else 1)
        self.failure, self.failed_draws = (None, 0) if passed else (statistics, tuner.draws)
        if passed:
            self._note(statistics, goal, tuner.step_size, move)
        return passed

    def adopt(self, pool: Population, goal: float, log_tail: float) -> None:
        """Stand at the goal, with these survivors of another climb."""
        self.rungs = [Rung(-math.inf, goal, max(math.exp(log_tail), 1e-300), 1.0, None, 1, False, None)]
        self.pool, self.pools = pool, [(pool, self.log_tail)]

    def turn_back_at(self, level: float) -> None:
        """End the rungs at this level, if they go further. The last keeps its rates, which errs towards more effort."""
        if self.level > level:
            *below, last = (rung for index, rung in enumerate(self.rungs) if rung.floor < level or not index)
            self.rungs = [*below, replace(last, goal=level)]

    def as_replicate(self, threshold: float) -> Replicate:
        """The climb as a replicate, for a run that ends before it has a better one."""
        record = [*self._record, (self.failure.level, self.failure.curve)] if self.failure else self._record
        levels, parts = tuple(level for level, _ in record), tuple(curve for _, curve in record)
        logs = log_estimates(levels) if self.rungs and self.level >= threshold else agreed(-math.inf)
        work = sum(level.work for level in levels)
        return Replicate(logs, levels, whole_curve(levels, parts), None, work, failures=all_failures(levels))

    def _best_move(self, stage: Stage) -> tuple[StageTuner, StageStatistics, Move | None]:
        statistics = self._own.cross(self.pool, stage)
        if not self._tailor:
            return self._own, statistics, None
        guided = guide.best_guide(statistics.visited.states, self.directions)
        self.directions = guide.directions(statistics.visited, self.directions)
        if (
            self.pool
            and self._model.inputs.example.size > 2
            and not (guided and guided.autocorrelation < policy.GOOD_GUIDE)
        ):
            # Where the score counts coordinates past a step, small moves of all change only those next to theirs.
            rival = self._gibbs.cross(self.pool, stage)
            # Where any one coordinate may carry the score, Gibbs moves stir all the others and leave the score stuck.
            stuck = not rival.level.autocorrelation < 1.5 * statistics.level.autocorrelation
            if _mobility(rival) > 2 * _mobility(statistics) and not stuck:
                return self._gibbs, rival, Gibbs()
        return self._own, statistics, guided

    def _note(self, statistics: StageStatistics, limit: float, step_size: float | None, move: Move | None) -> None:
        level, scores, pool = statistics.level, statistics.visited.scores, statistics.reached
        # The pilot saw nothing between its level and the least score that passed, which makes a rounder name.
        goal = min(float(pool.scores.min()), limit)
        time = max(level.autocorrelation, 1.0) if math.isfinite(level.autocorrelation) else 1.0
        # A chain that is stuck repeats its score too, but only for its own length.
        most_repeats = curves.tally(scores[scores < goal])[1].max(initial=0)
        tied = bool(most_repeats > max(policy.TIED_SHARE * len(scores), 3 * level.stage.sweeps if self.pool else 0))
        self.rungs.append(Rung(self.level, goal, len(pool) / len(scores), time, step_size, self._sweeps, tied, move))
        self._record.append((replace(level, goal=goal), statistics.curve))
        self.pool = pool
        if not self._model.inputs.space.is_code:
            self.pools.append((pool.take(np.arange(0, len(pool), len(pool) // policy.POOL_KEPT + 1)), self.log_tail))
        self._model.inputs.space.require_known_tails(pool.states, None)
        if not self._model.exact and self.run.settings.sweeps is None:
            if time > 0.6 * self._sweeps:
                self._sweeps = min(2 * self._sweeps, policy.LONGEST_CHAIN)
            elif time < 0.2 * self._sweeps:
                self._sweeps = max(self._sweeps // 2, policy.CHAIN_LENGTH)


def adaptive_pilot_draws(run: Run, wanted: int) -> int:
    """States at each level."""
    return int(min(max(policy.DRAWS_PER_ROOT * math.sqrt(run.settings.max_calls or math.inf), 100), wanted))


def chain_shape(draws: int, sweeps: int, run: Run) -> tuple[int, int]:
    """How many chains share a level's draws, and their length. The first is the width of each batch."""
    if run.settings.max_calls is None or run.settings.sweeps is not None:
        return max(draws // sweeps, draws // 30), sweeps
    sweeps = min(sweeps, max(draws * max(sweeps // policy.CHAIN_LENGTH, 1) // policy.WIDTH, 2))
    return max(draws // sweeps, policy.WIDTH), sweeps


def _mobility(statistics: StageStatistics) -> float:
    """The mean squared jump in standard normal space, of the coordinates that the level constrains most.

    A move that is busy with the irrelevant coordinates alone scores 0.
    """
    states = statistics.visited.states
    chains = states.reshape(statistics.level.stage.sweeps, -1, states.shape[1])
    if len(chains) < 2:
        return 0.0
    jumps = np.square(np.diff(chains, axis=0)).mean(axis=(0, 1))
    order = np.argsort(-np.abs(states.mean(axis=0)) - np.abs(states.std(axis=0) - 1))
    return float((np.cumsum(jumps[order]) / np.arange(1, len(order) + 1)).min())
