"""Guided splitting as a counting method. Its pilots choose a strategy and a population."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.pilots.pilot import Pilot, PilotStatistics
from satsplit.pilots.tuner import TunedEstimator, Tuner
from satsplit.sat.methods import policy
from satsplit.sat.methods.estimating import EstimatingMethod
from satsplit.sat.methods.guided.model import SECONDS_PER_WORK, STEP_WORK, GuidedModel, Strategy
from satsplit.sat.methods.protocol import Job, Status

# Propagation keeps no watches, so one pass can take the square of a clause's length, and cannot be broken off.
LONGEST_CLAUSE = 10_000


class Guided(EstimatingMethod):
    @classmethod
    def takes(cls, job: Job) -> bool:
        """Where cut sets are tight, the weights decide. It may then keep to one phase in every replicate."""
        if job.counted is not None and job.formula.projection is None:
            return False
        return bool(np.diff(job.formula.starts).max(initial=0) <= LONGEST_CLAUSE)

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.status = Status(next_spent=0.005 + 1e-6 * len(job.formula.literals))  # to find the groups

    def start(self) -> StrategyTuner:
        return StrategyTuner(self.job)

    @staticmethod
    def assignments(model: GuidedModel, states: NDArray[Any], rng: np.random.Generator) -> NDArray[np.bool_]:
        return model.assignments(states, rng)


@dataclass
class _Candidate:
    """A strategy, and what its last pilot showed."""

    model: GuidedModel
    rounds: int = 0
    spent: float = 0.0
    particles: int = 0
    statistics: PilotStatistics | None = None
    variance: float = math.inf
    cost: float = 0.0  # of one replicate

    @property
    def log_answer(self) -> float:
        return self.statistics.log_answer if self.statistics else -math.inf


class StrategyTuner(Tuner):
    """The strategy that looks best gets most of the pilots."""

    most_rounds = 40

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self._first = first = GuidedModel(job.formula, Strategy(groups=True, trust=0.5, varied=job.sampling))
        groups = first.brancher.group_count > 0
        others = [Strategy(groups, 1.0), Strategy(False, 1.0 if groups else 0.0), Strategy(groups, 0.5, solver=True)]
        models = [first, *(GuidedModel(job.formula, replace(other, varied=job.sampling)) for other in others)]
        self._candidates = [_Candidate(model) for model in models]
        self._fewest = policy.GUIDED_FOR_MARGINALS if job.marginals else 0
        self.spent = first.brancher.setup_work * SECONDS_PER_WORK
        self.pilot = self._next_pilot(None)

    def refined(self, statistics: PilotStatistics) -> Pilot | None:
        (candidate,) = (c for c in self._candidates if c.model is statistics.experiment.model)
        cost = SECONDS_PER_WORK * sum(level.work for replicate in statistics.replicates for level in replicate.levels)
        candidate.spent += cost
        self.spent += cost
        if len(statistics.replicates) > 1:
            _note(candidate, statistics, cost)
        best = _best(self._candidates)
        self.tuned = self._offer(best) if best else self.tuned
        return None if self.tuned and self.tuned.settled else self._next_pilot(best)

    def _next_pilot(self, best: _Candidate | None) -> Pilot:
        share = 1.0 if best is None else policy.OPEN_SHARE if best.variance > 1 else policy.BEATEN_SHARE
        pilots = [(candidate, self._pilot_of(candidate)) for candidate in self._candidates]
        return min(pilots, key=lambda pair: (pair[0].spent + pair[1].cost) / (1 if pair[0] is best else share))[1]

    def _pilot_of(self, candidate: _Candidate) -> Pilot:
        model, replicates = candidate.model, policy.GUIDED_REPLICATES
        if candidate.rounds:
            particles = min(policy.GUIDED_GROWTH * candidate.particles, model.most_particles)
            return Pilot(model.experiment(particles), replicates, policy.GUIDED_GROWTH * replicates * candidate.cost)
        least, most = self._first_costs(model.strategy)
        ratio = replicates * policy.GUIDED_PARTICLES / policy.SIZING_PARTICLES
        if not candidate.spent and (most > 2 * least or model.formula.projection is not None):
            return Pilot(model.experiment(policy.SIZING_PARTICLES), 1, max(least, most / ratio))
        cost = min(max(ratio * candidate.spent, least), most)
        return Pilot(model.experiment(policy.GUIDED_PARTICLES), replicates, cost)

    def _first_costs(self, strategy: Strategy) -> tuple[float, float]:
        """Rough guesses for a first pilot: if deciding the groups settles the other variables, and if it does not."""
        formula, brancher = self._first.formula, self._first.brancher
        variables, literals = formula.variables, len(formula.literals)
        groups, grouped = (brancher.group_count, brancher.grouped_count) if strategy.groups else (0, 0)
        # How many decisions there are on groups and on single variables, and the work of each for one particle.
        phases = [
            (groups / 2, brancher.widest * (2 * variables + 20 * literals / variables)),
            ((formula.projection_size - grouped) / 3, 6 * literals),
        ]
        solving = strategy.solver * (30_000 + 200 * variables)
        works = [steps * (STEP_WORK + policy.GUIDED_PARTICLES * (work + solving)) for steps, work in phases]
        costs = [policy.GUIDED_REPLICATES * SECONDS_PER_WORK * work for work in works]
        return costs[0] or costs[1], sum(costs)

    def _offer(self, best: _Candidate) -> TunedEstimator:
        # Variance falls no faster than the population grows, so shrinking it much below the pilots' is unsafe.
        wanted = math.ceil(best.particles * max(best.variance / self.task.variance_goal, 1 / policy.GUIDED_GROWTH))
        wanted = max(wanted, self._fewest)
        particles = self.task.run.settings.particles or min(wanted, best.model.most_particles)
        growth, full = particles / best.particles, best.particles == best.model.most_particles
        settled = best.rounds > 1 and (best.variance <= policy.GUIDED_CREDIBLE or full)
        experiment = best.model.experiment(particles)
        assert best.statistics is not None
        return TunedEstimator(experiment, best.variance / growth, best.cost * growth, best.statistics, settled)


def _note(candidate: _Candidate, statistics: PilotStatistics, cost: float) -> None:
    variance = statistics.variance
    if candidate.rounds and candidate.variance < 1:
        # A few replicates can agree by luck, so the smaller ones before them have a say.
        variance = (variance + candidate.variance / policy.GUIDED_GROWTH) / 2
    elif candidate.rounds:
        variance = max(variance, 1 / policy.GUIDED_GROWTH**2)
    candidate.rounds += 1
    candidate.particles, candidate.cost = (
        statistics.replicates[0].levels[0].stage.particles,
        cost / len(statistics.replicates),
    )
    candidate.statistics, candidate.variance = statistics, variance


def _best(candidates: list[_Candidate]) -> _Candidate | None:
    """The least variance for its cost. An estimate far below another's has missed something, and pays for it."""
    measured = [candidate for candidate in candidates if candidate.variance < math.inf]
    lows = (c.log_answer - min(3 * math.sqrt(c.variance / policy.GUIDED_REPLICATES), 3) for c in measured)
    floor = max(lows, default=0)

    def cost_to_target(candidate: _Candidate) -> float:
        shortfall = min(max(floor - candidate.log_answer, 0), 100)
        return (candidate.variance + math.expm1(shortfall) ** 2 + 1e-3) * candidate.cost

    return min(measured, key=cost_to_target, default=None)
