"""Guided splitting as a model for the engine. The score is the number of decisions made.

Each step replaces every particle by its children, which divide its assignments among them, and then keeps
each child with a known chance and divides its mass by that chance. So the total mass of the complete particles
is unbiased whatever steers the thinning, and exact if nothing was thinned. Decisions are on shown variables
only, which counts a projection directly.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.errors import require
from satsplit.sat.formula import Formula
from satsplit.sat.methods.guided._branching import COMPLETE, GROUP, ONLY_EXISTENTIAL, Brancher
from satsplit.sat.solver.oracle import Oracle
from satsplit.splitting.context import Context
from satsplit.splitting.experiment import Experiment
from satsplit.splitting.model import Model
from satsplit.splitting.population import Floats, Population
from satsplit.splitting.schemes import Ladder
from satsplit.splitting.stage import Crossing, Stage, agreed

Particles = NDArray[Any]

SECONDS_PER_WORK = 1.2e-9
STEP_WORK = 100_000  # of the Python around each step
STRETCH_WORK = 50_000_000
POPULATION_BYTES = 1 << 28
# This share of the places is dealt out evenly, which bounds the harm that a wrong guess can do.
EVEN_SHARE = 0.15
FOUNDING = math.log(1 / 2)
REFUTATION = 0.002  # nominal seconds for the solver on one unfinished particle


@dataclass(frozen=True)
class Strategy:
    groups: bool  # decide exactly-one groups first
    trust: float  # from 0 to 1: how far thinning follows the guess of a particle's chance to extend
    solver: bool = False  # drop particles that the solver refutes, and not only those that propagation does
    # Siblings stand in a random order. Otherwise a systematic draw can keep the same child of every parent, which
    # does the count no harm, but leaves survivors that are all alike.
    varied: bool = False


class GuidedModel(Model):
    """For the formula of a `Part`. It estimates the chance that shown values, drawn by weight, extend to a model."""

    reports_work = False

    def __init__(self, formula: Formula, strategy: Strategy) -> None:
        self.formula, self.strategy = formula, strategy
        # A lineage is at first the logarithm of the chance that a particle and its ancestors were kept. The one at
        # which that falls below `FOUNDING` founds a family, whose members all have its positive number instead.
        fields = [("log_mass", "f8"), ("log_guess", "f8"), ("lineage", "f8"), ("decision", "i4")]
        self.particle_type = np.dtype([*fields, ("values", "i1", formula.variables + 1)], align=True)

    def __reduce__(self) -> tuple[Any, ...]:
        return GuidedModel, (self.formula, self.strategy)

    @cached_property
    def log_probabilities(self) -> Floats:
        """Of each variable, true and then false."""
        return self.formula.log_probabilities(np.outer(np.arange(self.formula.variables + 1), [1, -1]))

    @cached_property
    def brancher(self) -> Brancher:
        formula, strategy = self.formula, self.strategy
        projection, logs = formula.projection_mask().tolist(), self.log_probabilities.ravel().tolist()
        return Brancher(
            formula.variables, formula.literals, formula.starts, projection, logs, strategy.groups, strategy.trust
        )

    @property
    def most_particles(self) -> int:
        return max(POPULATION_BYTES // (self.particle_type.itemsize * self.brancher.widest), 2)

    def experiment(self, particles: int) -> Experiment:
        """Stages are only places to pause. One that calls the solver must load the formula, so there are few."""
        depths = [0, *(depth for depth in (16, 64, 256) if depth < self.formula.variables), self.formula.variables + 1]
        ladder = Ladder(tuple(Stage(floor, goal, particles) for floor, goal in pairwise(depths)))
        return Experiment(self, ladder, lineages=True, log_scale=self.formula.log_total_weight)

    def check_particles(self, population: Population) -> None:
        particles = population.states
        require(particles.dtype == self.particle_type and particles.ndim == 1, "particles have the wrong shape or type")
        decisions, values = particles["decision"], particles["values"]
        within = decisions.min() > GROUP - self.brancher.group_count and decisions.max() <= self.formula.variables
        require(within and values.min() >= -1 and values.max() <= 1, "a particle points outside the formula")
        require(
            np.isfinite([particles[key] for key in ("log_mass", "log_guess", "lineage")]).all(),
            "a particle's mass is not finite",
        )

    def sample(self, count: int, stage: Stage, context: Context) -> Population:
        """Copies of the empty assignment."""
        particles = np.zeros(count, self.particle_type)
        particles["decision"], particles["log_guess"] = self.brancher.root()
        return Population(particles, np.zeros(count))

    def move(self, parents: Population, stage: Stage, context: Context) -> Population:
        """Decisions are never revised: the variety comes from splitting."""
        return parents

    def explore(self, pool: Population | None, stage: Stage, context: Context) -> Crossing:
        particles = (self.sample(1, stage, context) if pool is None else pool).states
        log_before = _log_sum(particles["log_mass"])
        oracle = None
        for _ in range(int(stage.floor), int(stage.goal)):
            if (particles["decision"] == COMPLETE).all():
                break
            particles = _thinned(self._children(particles, context), stage.particles, context.rng)
            decisions = particles["decision"]
            doubtful = decisions != COMPLETE if self.strategy.solver else decisions == ONLY_EXISTENTIAL
            if doubtful.any():
                oracle = oracle or Oracle(self.formula, context.check)
                particles = _extending(particles, doubtful, oracle)
        context.spend(int(oracle.spent / SECONDS_PER_WORK) if oracle else 0)
        if stage.goal > self.formula.variables:  # their order is so regular that an even sample of it would not be fair
            particles = particles.take(context.rng.permutation(len(particles)))
        masses = particles["log_mass"]
        weights = np.exp(np.maximum(masses - masses.max(initial=-math.inf), -700))
        survivors = Population(particles, np.full(len(particles), float(stage.goal)), weights)
        eve_indices = np.maximum(particles["lineage"], 0).astype(np.int64) - 1
        return Crossing(
            stage.goal, agreed(_log_sum(masses) - log_before), survivors, stage.particles, eve_indices=eve_indices
        )

    def assignments(self, particles: Particles, rng: np.random.Generator) -> NDArray[np.bool_]:
        """The values of the shown variables in complete particles, with those left open drawn by weight."""
        values = particles["values"][:, 1:]
        return np.where(values == 0, rng.random(values.shape) < np.exp(self.log_probabilities[1:, 0]), values > 0)

    def _children(self, parents: Particles, context: Context) -> Particles:
        children = np.empty(len(parents) * self.brancher.widest, self.particle_type)
        born, work = 0, STEP_WORK
        turns = context.rng.integers(1 << 30 if self.strategy.varied else 1, size=len(parents))
        while len(parents):
            used, more, done = self.brancher.split(parents, children[born:], STRETCH_WORK, turns[-len(parents) :])
            context.spend(work + done)
            parents, born, work = parents[used:], born + more, 0
        return children[:born]


def _thinned(particles: Particles, size: int, rng: np.random.Generator) -> Particles:
    """Keep `size` particles, none twice, with chances that follow their promise (Fearnhead and Clifford)."""
    if len(particles) <= size:
        return particles
    promise = particles["log_mass"] + particles["log_guess"]
    promise = np.exp(promise - promise.max())
    promise += promise.mean() * EVEN_SHARE / (1 - EVEN_SHARE)
    # With the k best sure to stay, the others share size - k places; the right k gives the largest scale.
    rising = np.sort(promise)
    scale = (np.arange(1, size + 1) / np.cumsum(rising)[-size:]).max()
    chances = np.minimum(promise * scale, 1)
    # Relatives stand side by side, so a systematic draw keeps each family near its due share.
    kept = np.flatnonzero(np.diff((np.cumsum(chances) + rng.random()).astype(np.int64), prepend=0))
    survivors = particles.take(kept)
    logs, lineages = np.log(chances[kept]), survivors["lineage"]
    survivors["log_mass"] -= logs
    if (early := np.flatnonzero(lineages <= 0)).size:
        lineages[early] += logs[early]
        eve_indices = early[lineages[early] < FOUNDING]
        lineages[eve_indices] = max(lineages.max(), 0) + 1 + np.arange(len(eve_indices))
    return survivors


def _extending(particles: Particles, doubtful: NDArray[np.bool_], oracle: Oracle) -> Particles:
    """Without those of the doubtful particles that extend to no model."""
    alive, values = np.ones(len(particles), bool), particles["values"]
    for index in np.flatnonzero(doubtful).tolist():
        (decided,) = values[index].nonzero()
        # A particle with decisions left may get the benefit of the doubt: it can still die later.
        budget = math.inf if particles["decision"][index] == ONLY_EXISTENTIAL else REFUTATION
        alive[index] = oracle.solve(decided * values[index, decided], budget) is not False
    particles["decision"][particles["decision"] == ONLY_EXISTENTIAL] = COMPLETE
    return particles[alive]


def _log_sum(logs: Floats) -> float:
    top = logs.max(initial=-math.inf)
    return float(top + np.log(np.exp(logs - top).sum())) if len(logs) else -math.inf
