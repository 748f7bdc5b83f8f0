"""The adaptive pilot: one small run of subset simulation, which places the levels and tunes the move at each.

The pilot's first stage makes plain draws. At each later stage it runs Markov chains from the survivors of the level
before, which are called the pool. It usually puts the next level where about a share `p0` of the stage's states pass.
The exceptions are the levels that the user gave, and the last level, which is the threshold. It records the pass rate
(the share that did pass), the autocorrelation time and the step size, from which the replicates are sized. Levels that
depend on the particles bias an estimate, so the pilot's own estimate is discarded unless the run ends before any
replicate does. Replicates that take the pilot's levels as fixed are unbiased.
"""

import logging
import math
from dataclasses import dataclass, replace

import numpy as np

from satsplit.pilots.stage import StageStatistics
from satsplit.pilots.task import TuningTask
from satsplit.runs.run import Run
from satsplit.scores import policy
from satsplit.scores.inputs.specification import Inputs
from satsplit.scores.model import ScoreModel
from satsplit.scores.moves import active_direction
from satsplit.scores.moves.markov import Gibbs, Move
from satsplit.scores.splitting.tuner import StageTuner
from satsplit.splitting import curves
from satsplit.splitting.population import Floats, Population
from satsplit.splitting.record import Level, Replicate, all_failures, log_estimates, whole_curve
from satsplit.splitting.stage import Curve, Stage, for_all_estimators

logger = logging.getLogger(__name__)

# The prefix of the names under which a checkpoint stores the tuning steps of `second_adaptive_pilot`. That pilot's
# states are not the inputs, but standard normals from which the inputs are computed. The prefix lets a resumed run tell
# the two kinds apart.
SECOND_PILOT_PREFIX = "latent "
# The number of survivors that a stage should have, as a share of a level's usual number of draws. (`p0 / 2` is used
# instead if it is smaller.) A stage with fewer survivors is run again with more draws, since its measured pass rate
# would be unreliable.
LEAST_PASSING_SHARE = 0.02
# The factor by which the mean squared jump of Gibbs moves must exceed that of the default move, for Gibbs moves to be
# chosen. (A jump is the change in a coordinate in one move.) The factor is well above 1 so that noise does not decide
# the choice.
GIBBS_JUMP_FACTOR = 2
# The limit on the ratio of a stage's autocorrelation time under Gibbs moves to its time under the default move. If the
# ratio is this high or higher, Gibbs moves are not chosen, however far they jump.
GIBBS_AUTOCORRELATION_FACTOR = 1.5
# The autocorrelation time, as a share of the chains' length, above which the next stage's chains are twice as long.
# Chains with so long a time have hardly moved away from their starting states.
LENGTHEN_ABOVE = 0.6
# The autocorrelation time, as a share of the chains' length, below which the next stage's chains are half as long.
# There are then more chains, so more points can be scored at once.
SHORTEN_BELOW = 0.2
# The chain length, in moves, beyond which longer chains no longer mean fewer chains. A stage of n draws usually divides
# them among its chains, but long chains would then all descend from a handful of survivors. So the stage runs at least
# `n // MOST_DRAWS_PER_CHAIN` chains, even if they make more than n draws. (`chain_shape` has a separate rule for
# `max_calls`.)
MOST_DRAWS_PER_CHAIN = 30


@dataclass(frozen=True, eq=False)
class TunedStage:
    """What the adaptive pilot measured and chose for the stage from the level `floor` to the level `goal`."""

    floor: float
    goal: float
    # The share of the states above the floor that reached the goal.
    pass_rate: float
    # The integrated autocorrelation time, in moves, of whether a chain's state reaches the goal. It is at least 1.
    autocorrelation: float
    # The step size to use at this stage, or None for a move that has none.
    step_size: float | None
    # The length, in moves, that the pilot wanted for this stage's Markov chains. Under `max_calls` the chains that it
    # ran may have been shorter.
    sweeps: int
    # Whether the stage has a tie: more than `policy.TIED_SHARE` of its states have the same score, below the goal.
    tied: bool
    # A move that may mix faster at this stage than the inputs' default move, or None.
    move: Move | None


class ScoreAdaptivePilot:
    """An adaptive pilot, which the caller extends by one stage with each call of `ascend`.

    `draws` is the wanted number of states at each level, and `survival` is the share of them that should pass the
    level. With `chooses_moves`, the pilot also looks for the best move in standard normal space at each level. `prefix`
    is put before the names of the pilot's tuning steps, which are its attempts at stages. Those names must be unique in
    the run, because random seeds are derived from them and a checkpoint stores the attempts under them.
    """

    def __init__(
        self, model: ScoreModel, run: Run, survival: float, chooses_moves: bool, draws: int, prefix: str = ""
    ) -> None:
        self.run = run
        self.prefix = prefix
        # Whether the pilot may stall, which means giving up early on a level that hardly any state passes. The caller
        # sets this if the importance pilot can find the event without the adaptive pilot's levels.
        self.may_stall = False
        # The stages that the pilot has passed, in order.
        self.tuned_stages: list[TunedStage] = []
        # The survivors of the latest level, or None before the first.
        self.pool: Population | None = None
        # A pair for each level that was reached: up to `SURVIVORS_KEPT` of its survivors, and its estimated log
        # probability. The list stays empty if the inputs come from the user's own sampler.
        self.pools: list[tuple[Population, float]] = []
        # Unit vectors along which the score rose at the latest level, if the pilot chooses moves.
        self.directions: list[Floats] = []
        # The statistics of the latest stage if it failed, and otherwise None. A stage fails if no state passes it or,
        # for a pilot that may stall, if fewer than `FEWEST_TO_GO_ON` do.
        self.failed_stage: StageStatistics | None = None
        # The total number of draws in the attempts at `failed_stage`, or 0 if no stage has failed.
        self.failed_draws = 0
        self._model = model
        self._survival = survival
        self._chooses_moves = chooses_moves
        self._draws = max(capped_draws(run, draws), math.ceil(policy.ADAPTIVE_PILOT_SURVIVORS / survival))
        self._sweeps = 1 if model.exact else run.settings.sweeps or policy.CHAIN_LENGTH
        self._default_tuner = StageTuner(TuningTask(run=run, name=f"{prefix}adaptive"), model)
        with_gibbs = replace(model, inputs=replace(model.inputs, move=Gibbs()))
        self._gibbs_tuner = StageTuner(TuningTask(run=run, name=f"{prefix}gibbs adaptive"), with_gibbs)
        # A pair for each stage that was passed: the engine's record of the stage, and its part of the tail curve.
        self._record: list[tuple[Level, Curve]] = []

    @property
    def level(self) -> float:
        """The highest level that the pilot has reached."""
        return self.tuned_stages[-1].goal if self.tuned_stages else -math.inf

    @property
    def log_tail(self) -> float:
        """The logarithm of the pilot's estimate of P(score >= `level`)."""
        return math.fsum(math.log(stage.pass_rate) for stage in self.tuned_stages)

    @property
    def log_deviation(self) -> float:
        """A rough standard deviation of `log_tail`."""
        return math.sqrt(sum(stage.autocorrelation / stage.pass_rate for stage in self.tuned_stages) / self._draws)

    @property
    def highest_states(self) -> Population:
        """The survivors of the latest level, or the draws of the first stage if the pilot failed there."""
        if self.pool is not None:
            return self.pool
        assert self.failed_stage is not None
        return self.failed_stage.visited

    @property
    def draws(self) -> int:
        """The number of states drawn at the stages that were passed, counting only the last attempt at each."""
        return sum(level.draws for level, _ in self._record)

    def ascend(self, goal: float, *, in_one_stage: bool = False, share: float = 1.0) -> bool:
        """Add a stage towards the goal, and return whether it succeeded (`failed_stage` says when a stage fails).

        If `in_one_stage` is set, the stage ends at the goal. Otherwise it ends at a quantile of the scores, or at the
        goal if that is lower. If too few states pass (see `LEAST_PASSING_SHARE`), the stage is run again with more
        draws, up to the limit that `_most_draws` gives. With a `share` below 1, these repeats also end once the stage's
        draws reach that share of the calls left under `max_calls`. A pilot that already has `policy.MOST_LEVELS` stages
        adds none, and returns False.
        """
        if len(self.tuned_stages) >= policy.MOST_LEVELS:
            return False
        chains, sweeps = chain_shape(self._draws, self._sweeps, self.run)
        rule = "chains" if in_one_stage else "quantile"
        stage = Stage(self.level, goal, chains, rule, sweeps, survival=self._survival)
        tuner, statistics, move = self._cross_with_best_move(stage)
        # If no state has passed, record the stage as failed now, before `tuner.grow` repeats it with more draws. If a
        # limit ends the run during `grow`, the result can then still report the highest score that was seen.
        self.failed_stage = None if statistics.reached else statistics
        wanted = self._draws * min(self._survival / 2, LEAST_PASSING_SHARE)
        statistics = tuner.grow(wanted, self._most_draws(share))
        if len(statistics.reached) < (policy.FEWEST_TO_GO_ON if self.may_stall else 1):
            self.failed_stage = statistics
            self.failed_draws = tuner.draws
            return False
        self.failed_stage = None
        self.failed_draws = 0
        self._add_stage(statistics, goal, tuner.step_size, move)
        return True

    def adopt(self, pool: Population, goal: float, log_tail: float) -> None:
        """Make the pilot look as if it had reached the goal in one stage, without running it.

        `pool` holds survivors at the goal and `log_tail` is the goal's log probability, both from some other run.
        """
        self.tuned_stages = [TunedStage(-math.inf, goal, max(math.exp(log_tail), 1e-300), 1.0, None, 1, False, None)]
        self.pool = pool
        self.pools = [(pool, self.log_tail)]

    def truncate_at(self, level: float) -> None:
        """Discard the stages that start at or above `level`, and make the last remaining stage end at `level`.

        The first stage is never discarded, and nothing changes if the pilot has not gone past `level`. The last stage
        keeps the pass rate that was measured for its old, higher goal. That rate is too low for the new goal, which is
        harmless: the replicates merely get more draws at that stage than they need.
        """
        if self.level > level:
            *below, last = (stage for index, stage in enumerate(self.tuned_stages) if stage.floor < level or not index)
            self.tuned_stages = [*below, replace(last, goal=level)]

    def as_replicate(self, threshold: float) -> Replicate:
        """Return the pilot's record as a replicate, whose estimate is 0 unless the pilot has reached the threshold."""
        failed = self.failed_stage
        record = self._record if failed is None else [*self._record, (failed.level, failed.curve)]
        levels = tuple(level for level, _ in record)
        curve = whole_curve(levels, tuple(part for _, part in record))
        logs = log_estimates(levels) if self.tuned_stages and self.level >= threshold else for_all_estimators(-math.inf)
        return Replicate(logs, levels, curve, None, sum(level.work for level in levels), failures=all_failures(levels))

    def _most_draws(self, share: float) -> float:
        """Return the number of draws after which a stage is no longer enlarged.

        That is `MOST_DRAWS`, or the given `share` of the calls left under `max_calls` if that is less and `share` is
        below 1. A pilot that may stall is also limited to a level's usual draws times `STALL_AT_FIRST_LEVEL`, or times
        `STALL_AT_LATER_LEVEL` after its first stage.
        """
        most = min(policy.MOST_DRAWS, share * self.run.allowance if share < 1 else math.inf)
        if self.may_stall:
            most = min(
                most, self._draws * (policy.STALL_AT_LATER_LEVEL if self.tuned_stages else policy.STALL_AT_FIRST_LEVEL)
            )
        return most

    def _cross_with_best_move(self, stage: Stage) -> tuple[StageTuner, StageStatistics, Move | None]:
        """Run the stage with the default move, and also with Gibbs moves if those may mix faster.

        Return the better move's tuner and statistics, and the move that the replicates should consider in place of the
        default, or None. That move is `Gibbs` if Gibbs moves were better. Otherwise it may be an `ActiveDirectionMove`,
        which redraws the coordinate along which the score rises. The pilot fits such a move to its states, but never
        runs it.
        """
        statistics = self._default_tuner.cross(self.pool, stage)
        if not self._chooses_moves:
            return self._default_tuner, statistics, None
        directed = active_direction.fit_move(statistics.visited.states, self.directions)
        self.directions = active_direction.directions(statistics.visited, self.directions)
        is_directed_well = directed is not None and directed.autocorrelation < policy.GOOD_AUTOCORRELATION
        # Try Gibbs moves only at a stage that makes Markov moves, with more than two inputs, and only if the
        # active-direction move (`moves/active_direction.py`) is not already predicted to mix well.
        if self.pool and self._model.inputs.example.size > 2 and not is_directed_well:
            by_gibbs = self._gibbs_tuner.cross(self.pool, stage)
            if _gibbs_mixes_faster(by_gibbs, statistics):
                return self._gibbs_tuner, by_gibbs, Gibbs()
        return self._default_tuner, statistics, directed

    def _add_stage(self, statistics: StageStatistics, limit: float, step_size: float | None, move: Move | None) -> None:
        """Record a stage that was passed, with a level no higher than `limit`, and make its survivors the pool."""
        level, scores, pool = statistics.level, statistics.visited.scores, statistics.reached
        # Raise the stage's level to the lowest score among the survivors, but not above `limit`. This leaves the
        # survivors unchanged, and makes the level a value that the score really takes, such as 3 in place of the next
        # float after 2.
        goal = min(float(pool.scores.min()), limit)
        pass_rate = len(pool) / len(scores)
        time = max(level.autocorrelation, 1.0) if math.isfinite(level.autocorrelation) else 1.0
        # The stage has a tie if more than `TIED_SHARE` of its states have one and the same score below the goal. A
        # stuck chain also repeats its score. So at a stage with Markov chains, the repeats must also outnumber the
        # states of three whole chains.
        most_repeats = curves.tally(scores[scores < goal])[1].max(initial=0)
        tied = bool(most_repeats > max(policy.TIED_SHARE * len(scores), 3 * level.stage.sweeps if self.pool else 0))
        self.tuned_stages.append(TunedStage(self.level, goal, pass_rate, time, step_size, self._sweeps, tied, move))
        self._record.append((replace(level, goal=goal), statistics.curve))
        logger.debug(
            "stage %d has the pass rate %.3g and autocorrelation time %.2g", len(self.tuned_stages), pass_rate, time
        )
        self.pool = pool
        if not self._model.inputs.space.runs_user_code:
            self.pools.append(
                (pool.take(np.arange(0, len(pool), len(pool) // policy.SURVIVORS_KEPT + 1)), self.log_tail)
            )
        self._model.inputs.space.require_verified_tails(pool.states, None)
        if not self._model.exact and self.run.settings.sweeps is None:
            self._sweeps = _next_chain_length(self._sweeps, time)


def second_adaptive_pilot(model: ScoreModel, goal: float, run: Run, calls: float) -> ScoreAdaptivePilot:
    """Run and return an adaptive pilot on the standard normals from which the inputs' draws are computed.

    The probe treats a user's sampler, a subset or a permutation as a function of such normals, and needs levels in
    their space. The pilot may give up early on a level that hardly any state passes. It also stops short of the goal
    after the stage in which its spending reaches `calls`.
    """
    draws = wanted_draws(model.inputs, short=True)
    pilot = ScoreAdaptivePilot(model, run, policy.SURVIVAL, True, draws, SECOND_PILOT_PREFIX)
    pilot.may_stall = True
    work_before = run.work
    while pilot.ascend(goal) and pilot.level < goal and run.work < work_before + calls:
        pass
    logger.info(
        "a second adaptive pilot, in the normals behind the inputs' draws, %s its goal after %d levels and %d calls",
        "reached" if pilot.level >= goal else "stopped short of",
        len(pilot.tuned_stages),
        run.work - work_before,
    )
    return pilot


def wanted_draws(inputs: Inputs, short: bool) -> int:
    """Return the number of states that an adaptive pilot should draw at each level.

    `short` asks for a smaller number, which is enough if an importance pilot may follow and correct the estimate.
    """
    draws = min(policy.ADAPTIVE_PILOT_DRAWS, inputs.most_visited)
    if not short:
        return draws
    for_inputs = policy.SHORT_ADAPTIVE_PILOT_DRAWS_PER_INPUT * inputs.example.size
    return min(draws, policy.SHORT_ADAPTIVE_PILOT_DRAWS + for_inputs)


def capped_draws(run: Run, wanted: int) -> int:
    """Return the number of states for each level: `wanted`, or fewer under a small `max_calls`."""
    cap = policy.DRAWS_PER_ROOT_OF_MAX_CALLS * math.sqrt(run.settings.max_calls or math.inf)
    return int(min(max(cap, policy.FEWEST_ADAPTIVE_PILOT_DRAWS), wanted))


def chain_shape(draws: int, sweeps: int, run: Run) -> tuple[int, int]:
    """Return the number of chains and their length, for a stage of about `draws` states.

    `sweeps` is the wanted length, in moves. The number of chains has a minimum, so long chains may make more than
    `draws` states.

    The chains move together, so the score is given one point from each chain at a time. Under `max_calls`, where
    calls are assumed to be expensive, the draws therefore go to more and shorter chains, whose points can be scored in
    parallel. A length that the user set is not changed.
    """
    if run.settings.max_calls is None or run.settings.sweeps is not None:
        return max(draws // sweeps, draws // MOST_DRAWS_PER_CHAIN), sweeps
    # Shorten the chains to `draws / FEWEST_PER_BATCH` moves, so that `FEWEST_PER_BATCH` chains make the draws. If slow
    # mixing has raised `sweeps` to m times `CHAIN_LENGTH`, allow m times that length. A chain keeps at least 2 moves.
    lengthened_by = max(sweeps // policy.CHAIN_LENGTH, 1)
    sweeps = min(sweeps, max(draws * lengthened_by // policy.FEWEST_PER_BATCH, 2))
    return max(draws // sweeps, policy.FEWEST_PER_BATCH), sweeps


def _next_chain_length(sweeps: int, autocorrelation: float) -> int:
    """Return the chains' length for the next stage, given their length and autocorrelation time at this one."""
    if autocorrelation > LENGTHEN_ABOVE * sweeps:
        return min(2 * sweeps, policy.LONGEST_CHAIN)
    if autocorrelation < SHORTEN_BELOW * sweeps:
        return max(sweeps // 2, policy.CHAIN_LENGTH)
    return sweeps


def _gibbs_mixes_faster(by_gibbs: StageStatistics, by_default: StageStatistics) -> bool:
    """Return whether Gibbs moves should replace the default move, given the statistics of both at the same stage.

    Gibbs moves are better if, for example, the score counts the coordinates that exceed some value. The default move's
    small steps then affect the count only through the coordinates that are close to that value. The main test is that
    their mean squared jump is over `GIBBS_JUMP_FACTOR` times the default move's. But if one large coordinate determines
    the score, they make long jumps in all the other coordinates and leave the score stuck. So their autocorrelation
    time for reaching the stage's goal must also be below `GIBBS_AUTOCORRELATION_FACTOR` times the default move's.
    """
    score_moves = by_gibbs.level.autocorrelation < GIBBS_AUTOCORRELATION_FACTOR * by_default.level.autocorrelation
    return score_moves and _mean_squared_jump(by_gibbs) > GIBBS_JUMP_FACTOR * _mean_squared_jump(by_default)


def _mean_squared_jump(statistics: StageStatistics) -> float:
    """Return the chains' mean squared jump in the coordinates of standard normal space that the level constrains most.

    A jump is the change in a coordinate from one state of a chain to the next. The coordinates are sorted by
    `|mean| + |standard deviation - 1|`, the largest first, which measures how far each is from a standard normal. For
    each k, the squared jumps are averaged over the first k coordinates, and the result is the smallest of these
    averages. So a move that changes only the unconstrained coordinates gets 0.
    """
    states = statistics.visited.states
    chains = states.reshape(statistics.level.stage.sweeps, -1, states.shape[1])
    if len(chains) < 2:
        return 0.0
    jumps = np.square(np.diff(chains, axis=0)).mean(axis=(0, 1))
    order = np.argsort(-np.abs(states.mean(axis=0)) - np.abs(states.std(axis=0) - 1))
    return float((np.cumsum(jumps[order]) / np.arange(1, len(order) + 1)).min())
