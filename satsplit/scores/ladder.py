"""Turns the pilot's rungs into fixed stages, with the calls spent where they cut the variance most."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median

from satsplit.runs.run import Run
from satsplit.scores.budget import HIGHEST_VARIANCE, USUAL_VARIANCE, affordable
from satsplit.scores.guide import Guide
from satsplit.scores.model import ScoreModel
from satsplit.scores.survey import Rung
from satsplit.splitting.schemes import Ladder
from satsplit.splitting.stage import Stage

FEWEST_DRAWS = 100
FEWEST_SURVIVORS = 30
# A replicate that would cost more than this is made noisier instead, so that a loose rel_error saves time.
LARGE_REPLICATE = 3e6
# Walks draw until enough pass, so they suit a stage that few draws pass, and give up at this multiple of the plan.
STEEP = 0.02
PATIENCE = 30
# The cost of walks and branching is random: leave room for it under max_calls.
RANDOM_COST = 1.15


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
    prices = [_price(rung, rule, model.exact or not index, run.settings.sweeps) for index, rung in enumerate(rungs)]
    draws = _allot(rungs, prices, model.inputs.capacity, run)
    stages = []
    for rung, price, count in zip(rungs, prices, draws, strict=True):
        particles = count * rung.pass_rate if price.rule == "walks" else count / price.sweeps
        particles = run.settings.particles or max(int(particles), 2)
        stage = Stage(rung.floor, rung.goal, particles, price.rule, price.sweeps, rung.step_size)
        stages.append(replace(stage, max_draws=math.ceil(PATIENCE * (particles + 10) / rung.pass_rate)))
    return Ladder(tuple(stages))


def branching_ladder(model: ScoreModel, rungs: Sequence[Rung], factors: Sequence[float] | None, run: Run) -> Ladder:
    """By default each survivor has as many children as keep the population steady."""
    factors = factors or [1 / rung.pass_rate for rung in rungs[:-1]]
    size, calls, variance, stages = 1.0, 0.0, 0.0, []
    for index, (rung, factor) in enumerate(zip(rungs, [1.0, *factors], strict=True)):
        price = _price(rung, "branching", model.exact or not index, run.settings.sweeps)
        stages.append(Stage(rung.floor, rung.goal, 0, "branching", price.sweeps, rung.step_size, branching=factor))
        size *= factor
        calls, variance = calls + size * price.calls, variance + price.variance / size
        size = max(size * rung.pass_rate, 1e-100)
    particles = min(max(variance / USUAL_VARIANCE, FEWEST_DRAWS), model.inputs.capacity)
    particles *= affordable(RANDOM_COST * particles * calls, variance / particles, run)
    return Ladder(tuple(replace(stage, particles=run.settings.particles or max(int(particles), 2)) for stage in stages))


def _price(rung: Rung, rule: str | None, independent: bool, sweeps: int | None) -> _Price:
    odds = max(1 / rung.pass_rate - 1, 0.01)
    rule = rule or ("walks" if rung.tied or rung.pass_rate < STEEP else "chains")
    if rule == "chains":
        return _Price(rule, rung.sweeps, 1, odds * rung.autocorrelation)
    sweeps = 1 if independent else sweeps or math.ceil(1.5 * rung.autocorrelation)
    return _Price(rule, sweeps, sweeps, odds if independent else odds * max(rung.autocorrelation / sweeps, 1.2))


def _allot(rungs: Sequence[Rung], prices: Sequence[_Price], capacity: int, run: Run) -> list[float]:
    """Draws in proportion to sqrt(variance / cost) give the least variance for the calls."""
    total = sum(math.sqrt(price.variance * price.calls) for price in prices)
    target = min(max(total**2 / LARGE_REPLICATE, USUAL_VARIANCE), HIGHEST_VARIANCE)
    draws, calls, variance = [], 0.0, 0.0
    for rung, price in zip(rungs, prices, strict=True):
        count = max(math.sqrt(price.variance / price.calls) * total / target, FEWEST_DRAWS)
        count = min(count, capacity / rung.pass_rate if price.rule == "walks" else capacity)
        count = max(count, FEWEST_SURVIVORS / rung.pass_rate)
        draws.append(count)
        calls += count * price.calls * (RANDOM_COST if price.rule == "walks" else 1)
        variance += price.variance / count
    scale = affordable(calls, variance, run)
    return [scale * count for count in draws]
