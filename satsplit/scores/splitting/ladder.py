"""Turns the adaptive pilot's measurements into a ladder: stages whose levels and effort are fixed beforehand.

A stage with n draws adds v / n to a replicate's relative variance, and n * c to its calls. The constants v and c follow
from the stage's pass rate (the share of its states that reach its goal) and autocorrelation time, as the pilot measured
them. The draws are usually shared among the stages in proportion to sqrt(v / c), which gives the least variance for a
given number of calls. A stage's draws also have a minimum and a limit from memory, and the user's `particles` or the
rule "branching" sets them in another way.

The engine has three rules for crossing such a stage. "chains" runs a set number of Markov chains and counts all their
states, which is fixed-effort splitting. "walks" draws until a set number of states pass, as in Walter's increasing
random walks. "branching" gives each survivor a set mean number of children.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median

import numpy as np

from satsplit.pilots.policy import DRAWS_MARGIN, VARIANCE_GOAL
from satsplit.pilots.profile import Profile, replicate_variance
from satsplit.runs.run import Run
from satsplit.scores import policy
from satsplit.scores.model import ScoreModel
from satsplit.scores.moves.active_direction import ActiveDirectionMove
from satsplit.scores.splitting.adaptive_pilot import TunedStage
from satsplit.scores.splitting.budget import affordable_share
from satsplit.splitting.intervals import MIN_REPLICATES
from satsplit.splitting.schemes import Ladder
from satsplit.splitting.stage import Stage

# The factor that sets the Markov moves for each draw under the rules "walks" and "branching". By default a draw makes
# `ceil(TIMES_PER_DRAW * t)` moves, where t is the stage's autocorrelation time. The draw is then nearly independent of
# the survivor that it started from.
TIMES_PER_DRAW = 1.5
# The smallest factor by which a stage's variance under "walks" or "branching" is assumed to exceed that of independent
# draws. Draws that start from the same survivor remain somewhat correlated.
LEAST_INFLATION = 1.2
# The lower limit on the odds (1 - p) / p, where p is a stage's pass rate. The stage's relative variance is proportional
# to these odds. Without the limit, a stage that all the pilot's states passed would be assumed to have no variance.
LEAST_ODDS = 0.01


@dataclass(frozen=True)
class _StageCost:
    """The rule by which one stage is crossed, with the cost of its draws and the variance of its estimate."""

    rule: str
    # The length of each chain under the rule "chains", and otherwise the number of moves for each draw.
    sweeps: int
    # The calls of the score for each draw.
    calls: int
    # The relative variance of the stage's estimate, times the number of draws.
    variance: float


@dataclass(frozen=True)
class _Allocation:
    """The draws of each stage, and the calls and the relative variance of a replicate that makes them."""

    draws: list[float]
    calls: float
    variance: float


def with_best_moves(model: ScoreModel, tuned: Sequence[TunedStage]) -> tuple[ScoreModel, list[TunedStage]]:
    """Return the model with the moves that the pilot suggests, and the stages with the autocorrelation times to expect.

    The measured times are noisy, so each is replaced by the median over its own stage and up to two on either side. A
    suggested `Gibbs` move is always used. A suggested `ActiveDirectionMove`, which redraws the coordinate along which
    the score rises (`moves/active_direction.py`), is used only if its predicted time is no longer than that median, and
    the stage then gets the predicted time. The first stage makes independent draws, and is left as it is.
    """
    moves = {}
    smoothed = list(tuned[:1])
    for index, stage in enumerate(tuned[1:], 1):
        time = median(near.autocorrelation for near in tuned[max(index - 2, 1) : index + 3])
        predicted = stage.move.autocorrelation if isinstance(stage.move, ActiveDirectionMove) else time
        if stage.move is not None and predicted <= time:
            moves[stage.floor] = stage.move
        smoothed.append(replace(stage, autocorrelation=min(time, predicted)))
    return replace(model, moves=moves), smoothed


def ladder(model: ScoreModel, tuned: Sequence[TunedStage], rule: str | None, run: Run) -> Ladder:
    """Return the ladder that crosses each stage by `rule`, which is "chains" or "walks".

    If `rule` is None, walks cross the stages that have a tie or a pass rate below `STEEP_PASS_RATE`, and chains cross
    the other stages.
    """
    costs = _stage_costs(model, tuned, rule, run)
    allocation = _allocate(tuned, costs, model.inputs.capacity)
    fewest_calls = len(tuned) * policy.FEWEST_PER_BATCH * policy.SHORTEST_CHAIN
    share = affordable_share(allocation.calls, allocation.variance, run, fewest_calls)
    may_shorten = share < 1 and not (run.settings.sweeps or run.settings.particles)
    stages = []
    for stage, cost, draws in zip(tuned, costs, share * np.array(allocation.draws), strict=True):
        sweeps = cost.sweeps
        if cost.rule == "chains" and may_shorten:
            # `max_calls` has reduced the draws, so run more and shorter chains. The score is given one point from each
            # chain at a time, so a few long chains would leave most of an executor's workers idle. Aim at
            # `FEWEST_PER_BATCH` chains, but do not shorten a chain below `SHORTEST_CHAIN` or half the autocorrelation
            # time.
            shortest = max(policy.SHORTEST_CHAIN, math.ceil(stage.autocorrelation / 2))
            sweeps = min(sweeps, max(int(draws // policy.FEWEST_PER_BATCH), shortest))
        # Convert the draws to the stage's `particles`. Under "walks" that is the number of states that must pass, and
        # under "chains" it is the number of chains. It is at least 2, unless the user's `particles` replaces it.
        particles = draws * stage.pass_rate if cost.rule == "walks" else draws / sweeps
        particles = run.settings.particles or max(int(particles), 2)
        # Under "walks", limit the draws to about `DRAWS_MARGIN` times their expected number, `particles / pass_rate`,
        # so that a stuck stage ends. Adding 10 loosens the limit for a stage with very few particles, whose number of
        # draws varies most.
        max_draws = math.ceil(DRAWS_MARGIN * (particles + 10) / stage.pass_rate)
        stages.append(
            Stage(stage.floor, stage.goal, particles, cost.rule, sweeps, stage.step_size, max_draws=max_draws)
        )
    return Ladder(tuple(stages))


def ladder_cost(model: ScoreModel, tuned: Sequence[TunedStage], run: Run) -> float:
    """Return the calls that the replicates of the default ladder are expected to take, to reach the default error."""
    model, tuned = with_best_moves(model, tuned)
    allocation = _allocate(tuned, _stage_costs(model, tuned, None, run), model.inputs.capacity)
    return MIN_REPLICATES * allocation.calls * max(allocation.variance / VARIANCE_GOAL, 1)


def branching_ladder(
    model: ScoreModel, tuned: Sequence[TunedStage], factors: Sequence[float] | None, run: Run
) -> Ladder:
    """Return the ladder on which the survivors of each level have a mean number of children given by `factors`.

    There is a factor for each level but the last. By default it is 1 / p, where p is the pass rate of the stage that
    ends at that level. That keeps the size of the population steady.
    """
    factors = factors or [1 / stage.pass_rate for stage in tuned[:-1]]
    costs = _stage_costs(model, tuned, "branching", run)
    # Go through the stages, and work out what to expect of a replicate that starts with one particle: the current size
    # of its population, its calls so far, and its relative variance so far.
    size, calls, variance = 1.0, 0.0, 0.0
    stages = []
    for stage, cost, factor in zip(tuned, costs, [1.0, *factors], strict=True):
        stages.append(Stage(stage.floor, stage.goal, 0, "branching", cost.sweeps, stage.step_size, branching=factor))
        size *= factor
        calls += size * cost.calls
        variance += cost.variance / size
        # Keep the size above 0, so that the next stage can divide by it even if the user's factors are so small that
        # the population dies out.
        size = max(size * stage.pass_rate, 1e-100)
    particles = min(max(variance / VARIANCE_GOAL, policy.FEWEST_DRAWS), model.inputs.capacity)
    particles *= affordable_share(policy.RANDOM_COST_MARGIN * particles * calls, variance / particles, run)
    return Ladder(tuple(replace(stage, particles=run.settings.particles or max(int(particles), 2)) for stage in stages))


def _stage_costs(model: ScoreModel, tuned: Sequence[TunedStage], rule: str | None, run: Run) -> list[_StageCost]:
    """Return the cost of each stage.

    The first stage needs no Markov moves, since its draws are independent. With an exact conditional sampler, the same
    holds for every stage.
    """
    sweeps = run.settings.sweeps
    return [_stage_cost(stage, rule, model.exact or index == 0, sweeps) for index, stage in enumerate(tuned)]


def _stage_cost(stage: TunedStage, rule: str | None, independent: bool, sweeps: int | None) -> _StageCost:
    """Return the cost of crossing the stage by `rule`, or by the rule that suits the stage if `rule` is None.

    `independent` says that the stage's draws need no Markov moves. `sweeps` is the user's keyword, or None.
    """
    odds = max(1 / stage.pass_rate - 1, LEAST_ODDS)
    rule = rule or ("walks" if stage.tied or stage.pass_rate < policy.STEEP_PASS_RATE else "chains")
    if rule == "chains":
        return _StageCost(rule, stage.sweeps, calls=1, variance=odds * stage.autocorrelation)
    if independent:
        return _StageCost(rule, sweeps=1, calls=1, variance=odds)
    sweeps = sweeps or math.ceil(TIMES_PER_DRAW * stage.autocorrelation)
    return _StageCost(rule, sweeps, calls=sweeps, variance=odds * max(stage.autocorrelation / sweeps, LEAST_INFLATION))


def _allocate(tuned: Sequence[TunedStage], costs: Sequence[_StageCost], capacity: int) -> _Allocation:
    """Choose each stage's number of draws, so that a replicate has the wanted variance for the fewest calls.

    The wanted relative variance is `VARIANCE_GOAL`, or a higher one if the replicate would take more than
    `LONG_REPLICATE` calls. Each stage's draws are then raised to at least `FEWEST_DRAWS`, cut to fit in memory, and
    raised again if fewer than `FEWEST_SURVIVORS` states are expected to survive. `capacity` is the number of states
    that fit in memory at once.
    """
    profile = Profile(np.array([cost.variance for cost in costs]), np.array([cost.calls for cost in costs]))
    best = np.maximum(
        profile.sizes(replicate_variance(profile.variance_times_cost, policy.LONG_REPLICATE)), policy.FEWEST_DRAWS
    ).tolist()
    draws = []
    calls = variance = 0.0
    for stage, cost, count in zip(tuned, costs, best, strict=True):
        # Limit the draws to what fits in memory. Walks store only the states that pass, but chains store every state.
        count = min(count, capacity / stage.pass_rate if cost.rule == "walks" else capacity)
        # Whatever the memory, draw enough states to expect `FEWEST_SURVIVORS` survivors.
        count = max(count, policy.FEWEST_SURVIVORS / stage.pass_rate)
        draws.append(count)
        calls += count * cost.calls * (policy.RANDOM_COST_MARGIN if cost.rule == "walks" else 1)
        variance += cost.variance / count
    return _Allocation(draws, calls, variance)
