"""Pilots that choose a strategy and a population for guided splitting. They are then thrown away."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from satsplit.runs.run import Run
from satsplit.sat.attempt import Attempt
from satsplit.sat.exact.arithmetic import log
from satsplit.sat.formula import Formula
from satsplit.sat.guided.model import SECONDS_PER_WORK, STEP_WORK, GuidedModel, Strategy
from satsplit.splitting.experiment import Experiment
from satsplit.splitting.intervals import log_mean
from satsplit.splitting.record import Replicate

FIRST_PARTICLES = 24
GROWTH = 3
PILOTS = 6
# One small replicate tells what the first round will cost, where the formula's size does not.
PROBE_PARTICLES = 4
PROBES_IN_ROUND = PILOTS * FIRST_PARTICLES / PROBE_PARTICLES
# Pilots that agree this well can be believed, if those of the round before did not contradict them.
CREDIBLE = 0.08
MAX_ROUNDS = 40


@dataclass
class _Entrant:
    model: GuidedModel
    particles: int = FIRST_PARTICLES
    rounds: int = 0
    spent: float = 0.0
    # From the last round:
    log_mean: float = -math.inf
    variance: float = math.inf
    cost: float = 0.0


def log_total_weight(formula: Formula) -> float:
    """Of all assignments to the shown variables of a `Part`."""
    shown = formula.variables if formula.shown is None else len(formula.shown)
    logs = [log(weight + formula.weight(-literal)) for literal, weight in formula.weights.items() if literal > 0]
    return math.fsum([*logs, (shown - len(logs)) * math.log(2)])


def tune_guided(run: Run, formula: Formula, name: str, goal: float, *, whole: bool = False) -> Iterator[Attempt]:
    """Yields before each batch of pilots, and at the end. The strategy that looks best gets most of them."""
    log_scale = log_total_weight(formula)
    first = GuidedModel(formula, Strategy(groups=True, trust=0.5))
    grouped = first.brancher.group_count > 0
    others = [Strategy(grouped, 1.0), Strategy(False, 1.0 if grouped else 0.0), Strategy(grouped, 0.5, solver=True)]
    entrants = [_Entrant(first), *(_Entrant(GuidedModel(formula, strategy)) for strategy in others)]
    setup = first.brancher.setup_work * SECONDS_PER_WORK
    for round_ in range(MAX_ROUNDS):
        best = _best(entrants)
        entrant = min(entrants, key=lambda e: (e.spent + _next_cost(e, first)) / _share(e, best))
        plan = _plan(best, goal, run.settings.particles, log_scale) if best else Attempt(0.0, log_scale=log_scale)
        yield replace(plan, spent=setup + sum(e.spent for e in entrants), next_cost=_next_cost(entrant, first))
        if plan.settled:
            return
        if _needs_probe(entrant, first):
            probe = Experiment(entrant.model, entrant.model.ladder(PROBE_PARTICLES))
            entrant.spent = _seconds(run.pilot(f"{name} guided {round_}", probe, whole=False))
        else:
            _pilot(entrant, run, f"{name} guided {round_}", whole)


def _next_cost(entrant: _Entrant, first: GuidedModel) -> float:
    if entrant.rounds:
        return GROWTH * PILOTS * entrant.cost
    least, most = _first_round_costs(entrant, first)
    if _needs_probe(entrant, first):
        return max(least, most / PROBES_IN_ROUND)
    return min(max(PROBES_IN_ROUND * entrant.spent, least), most)


def _needs_probe(entrant: _Entrant, first: GuidedModel) -> bool:
    least, most = _first_round_costs(entrant, first)
    return not entrant.spent and most > 2 * least


def _first_round_costs(entrant: _Entrant, first: GuidedModel) -> tuple[float, float]:
    """Rough guesses: if deciding the groups settles the other variables, and if it does not."""
    strategy, brancher = entrant.model.strategy, first.brancher
    variables, literals = first.formula.variables, len(first.formula.literals)
    shown = len(first.formula.shown or range(variables))
    groups, grouped = (brancher.group_count, brancher.grouped_count) if strategy.groups else (0, 0)
    # How many decisions there are on groups and on single variables, and the work of each for one particle.
    phases = [
        (groups / 2, brancher.widest * (2 * variables + 20 * literals / variables)),
        ((shown - grouped) / 3, 6 * literals),
    ]
    solving = strategy.solver * (30_000 + 200 * variables)
    costs = [PILOTS * SECONDS_PER_WORK * n * (STEP_WORK + FIRST_PARTICLES * (work + solving)) for n, work in phases]
    return costs[0] or costs[1], sum(costs)


def _share(entrant: _Entrant, best: _Entrant | None) -> float:
    if best is None or entrant is best:
        return 1.0
    return 0.5 if best.variance > 1 else 0.15


def _pilot(entrant: _Entrant, run: Run, name: str, whole: bool) -> None:
    if entrant.rounds:
        entrant.particles = min(GROWTH * entrant.particles, entrant.model.most_particles)
    done = run.pilot(name, Experiment(entrant.model, entrant.model.ladder(entrant.particles)), PILOTS, whole=whole)
    logs = np.array([replicate.log_estimates[1] for replicate in done])
    variance = _variance(logs)
    if entrant.rounds and entrant.variance < 1:
        # Six pilots can agree by luck, so the smaller ones before them have a say.
        variance = (variance + entrant.variance / GROWTH) / 2
    elif entrant.rounds:
        variance = max(variance, 1 / GROWTH**2)
    entrant.log_mean, entrant.variance = float(log_mean(logs)), variance
    entrant.cost = _seconds(done) / PILOTS
    entrant.spent += PILOTS * entrant.cost
    entrant.rounds += 1


def _seconds(replicates: list[Replicate]) -> float:
    return SECONDS_PER_WORK * sum(level.work for replicate in replicates for level in replicate.levels)


def _variance(logs: np.ndarray) -> float:
    """Relative, as for a log-normal law with some zeros: the plain variance of a few skewed values is too low."""
    reached = logs[logs > -math.inf]
    if len(reached) < 2:
        return math.inf
    return math.exp(min(float(reached.var(ddof=1)), 30)) * len(logs) / len(reached) - 1


def _best(entrants: list[_Entrant]) -> _Entrant | None:
    """The least variance for its cost. An estimate far below another's has missed something, and pays for it."""
    measured = [entrant for entrant in entrants if entrant.variance < math.inf]
    floor = max((e.log_mean - min(3 * math.sqrt(e.variance / PILOTS), 3) for e in measured), default=0)

    def price(entrant: _Entrant) -> float:
        shortfall = min(max(floor - entrant.log_mean, 0), 100)
        return (entrant.variance + math.expm1(shortfall) ** 2 + 1e-3) * entrant.cost

    return min(measured, key=price, default=None)


def _plan(entrant: _Entrant, goal: float, fixed_particles: int | None, log_scale: float) -> Attempt:
    # Variance falls no faster than the population grows, so shrinking it much below the pilots' is unsafe.
    wanted = math.ceil(entrant.particles * max(entrant.variance / goal, 1 / GROWTH))
    particles = fixed_particles or min(wanted, entrant.model.most_particles)
    growth = particles / entrant.particles
    full = entrant.particles == entrant.model.most_particles
    return Attempt(
        entrant.spent,
        Experiment(entrant.model, entrant.model.ladder(particles)),
        log_scale,
        log_count=entrant.log_mean + log_scale,
        variance=entrant.variance / growth,
        cost=entrant.cost * growth,
        settled=entrant.rounds > 1 and (entrant.variance <= CREDIBLE or full),
    )
