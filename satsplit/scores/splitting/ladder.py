"""Turns the pilot's rungs into fixed stages, with the calls spent where they cut the variance most."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median

import numpy as np

from satsplit.pilots.policy import DRAWS_MARGIN, VARIANCE_GOAL
from satsplit.pilots.profile import Profile, aim
from satsplit.runs.run import Run
from satsplit.scores import policy
from satsplit.scores.model import ScoreModel
from satsplit.scores.moves.guide import Guide
from satsplit.scores.splitting.adaptive_pilot import Rung
from satsplit.scores.splitting.budget import affordable
from satsplit.splitting.intervals import MIN_REPLICATES
from satsplit.splitting.schemes import Ladder
from satsplit.splitting.stage import Stage


@dataclass(frozen=True)
class _Price:
    """A stage's rule, the calls that one draw costs, and the relative variance of an estimate from one draw."""

    rule: str
    sweeps: int
    calls: int
    variance: float


def with_best_moves(model: ScoreModel, rungs: Sequence[Rung]) -> tuple[ScoreModel, list[Rung]]:
    """Smooth the pilot's noisy autocorrelation times, and adopt its moves, but only the guides that beat them."""
    moves, smoothed = {}, list(rungs[:1])
    for index, rung in enumerate(rungs[1:], 1):
        time = median(near.autocorrelation for near in rungs[max(index - 2, 1) : index + 3])
        promised = rung.move.autocorrelation if isinstance(rung.move, Guide) else time
        if rung.move is not None and promised <= time:
            moves[rung.floor] = rung.move
        smoothed.append(replace(rung, autocorrelation=min(time, promised)))
    return replace(model, moves=moves), smoothed


def ladder(model: ScoreModel, rungs: Sequence[Rung], rule: str | None, run: Run) -> Ladder:
    """With no `rule`, walks cross the ties and chains cross the rest."""
    prices = _prices(model, rungs, rule, run)
    draws, calls, variance = _allot(rungs, prices, model.inputs.capacity)
    scale, stages = affordable(calls, variance, run, len(rungs) * policy.WIDTH * policy.SHORTEST_CHAIN), []
    for rung, cost_to_target, count in zip(rungs, prices, scale * np.array(draws), strict=True):
        sweeps = cost_to_target.sweeps
        if cost_to_target.rule == "chains" and scale < 1 and not (run.settings.sweeps or run.settings.particles):
            # Each move of the chains is one batch, so few long chains would leave an executor idle.
            shortest = max(policy.SHORTEST_CHAIN, math.ceil(rung.autocorrelation / 2))
            sweeps = min(sweeps, max(int(count // policy.WIDTH), shortest))
        particles = count * rung.pass_rate if cost_to_target.rule == "walks" else count / sweeps
        particles = run.settings.particles or max(int(particles), 2)
        stage = Stage(rung.floor, rung.goal, particles, cost_to_target.rule, sweeps, rung.step_size)
        stages.append(replace(stage, max_draws=math.ceil(DRAWS_MARGIN * (particles + 10) / rung.pass_rate)))
    return Ladder(tuple(stages))


def ladder_cost(model: ScoreModel, rungs: Sequence[Rung], run: Run) -> float:
    """The calls that splitting is expected to take, to the default error."""
    model, rungs = with_best_moves(model, rungs)
    _, calls, variance = _allot(rungs, _prices(model, rungs, None, run), model.inputs.capacity)
    return MIN_REPLICATES * calls * max(variance / VARIANCE_GOAL, 1)


def branching_ladder(model: ScoreModel, rungs: Sequence[Rung], factors: Sequence[float] | None, run: Run) -> Ladder:
    """By default each survivor has as many children as keep the population steady."""
    factors = factors or [1 / rung.pass_rate for rung in rungs[:-1]]
    size, calls, variance, stages = 1.0, 0.0, 0.0, []
    for index, (rung, factor) in enumerate(zip(rungs, [1.0, *factors], strict=True)):
        cost_to_target = _price(rung, "branching", model.exact or not index, run.settings.sweeps)
        stages.append(
            Stage(rung.floor, rung.goal, 0, "branching", cost_to_target.sweeps, rung.step_size, branching=factor)
        )
        size *= factor
        calls, variance = calls + size * cost_to_target.calls, variance + cost_to_target.variance / size
        size = max(size * rung.pass_rate, 1e-100)
    particles = min(max(variance / VARIANCE_GOAL, policy.FEWEST_DRAWS), model.inputs.capacity)
    particles *= affordable(policy.RANDOM_COST * particles * calls, variance / particles, run)
    return Ladder(tuple(replace(stage, particles=run.settings.particles or max(int(particles), 2)) for stage in stages))


def _prices(model: ScoreModel, rungs: Sequence[Rung], rule: str | None, run: Run) -> list[_Price]:
    return [_price(rung, rule, model.exact or not index, run.settings.sweeps) for index, rung in enumerate(rungs)]


def _price(rung: Rung, rule: str | None, independent: bool, sweeps: int | None) -> _Price:
    odds = max(1 / rung.pass_rate - 1, 0.01)
    rule = rule or ("walks" if rung.tied or rung.pass_rate < policy.STEEP else "chains")
    if rule == "chains":
        return _Price(rule, rung.sweeps, 1, odds * rung.autocorrelation)
    sweeps = 1 if independent else sweeps or math.ceil(1.5 * rung.autocorrelation)
    return _Price(rule, sweeps, sweeps, odds if independent else odds * max(rung.autocorrelation / sweeps, 1.2))


def _allot(rungs: Sequence[Rung], prices: Sequence[_Price], capacity: int) -> tuple[list[float], float, float]:
    """The draws of each stage, and a replicate's calls and variance."""
    profile = Profile(
        np.array([cost_to_target.variance for cost_to_target in prices]),
        np.array([cost_to_target.calls for cost_to_target in prices]),
    )
    best = np.maximum(profile.sizes(aim(profile.unit_work, policy.LONG_REPLICATE)), policy.FEWEST_DRAWS).tolist()
    draws, calls, variance = [], 0.0, 0.0
    for rung, cost_to_target, count in zip(rungs, prices, best, strict=True):
        count = min(count, capacity / rung.pass_rate if cost_to_target.rule == "walks" else capacity)
        count = max(count, policy.FEWEST_SURVIVORS / rung.pass_rate)
        draws.append(count)
        calls += count * cost_to_target.calls * (policy.RANDOM_COST if cost_to_target.rule == "walks" else 1)
        variance += cost_to_target.variance / count
    return draws, calls, variance
