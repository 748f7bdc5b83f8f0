"""Guided splitting as a model for the splitting engine. The score of a particle is the number of steps made.

A particle is a partial assignment. Its mass is the probability of its projection variables' values, divided by the
probability that it survived thinning. Each step replaces every particle by its children, which divide its extensions
among them, and then thins the population. A particle is complete once its projection variables are sure to extend to a
model, whatever values the unassigned ones take. The total mass of the complete particles is unbiased however the
thinning is steered, and it is exact if nothing was thinned.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.errors import require
from satsplit.sat.formula import Formula
from satsplit.sat.methods.guided._branching import COMPLETE, GROUP, ONLY_EXISTENTIAL, Brancher
from satsplit.sat.methods.guided.thinning import Particles, eve_indices_of, thin
from satsplit.sat.solver.oracle import Oracle
from satsplit.splitting.context import Context
from satsplit.splitting.experiment import Experiment
from satsplit.splitting.model import Model
from satsplit.splitting.population import Floats, Population
from satsplit.splitting.schemes import Ladder
from satsplit.splitting.stage import Crossing, Stage, for_all_estimators

# Work units for one operation that the kernel counts.
COST_PER_OPERATION = 1.2e-9
# Operations that are charged for the Python around each step.
OPERATIONS_PER_STEP = 100_000
# Operations in one call of the kernel, or about 0.06 work units. The time limit is checked between calls.
OPERATIONS_PER_CALL = 50_000_000
# Bytes for the children of one step. The limit is the same on every machine, so that a seed repeats on all of them.
POPULATION_BYTES = 1 << 28
# Work units for the solver to refute one particle that has decisions left. A particle that it cannot refute so quickly
# is kept, which is safe, since the particle can still fail later.
REFUTATION_BUDGET = 0.002
# Numbers of steps after which a stage ends. A stage is only a place where a replicate can pause. One that needs the
# solver must load the formula afresh, so there are few.
STAGE_ENDS = (16, 64, 256)


@dataclass(frozen=True)
class Strategy:
    """The choices that affect guided splitting's variance and cost, and never its mean."""

    # Whether exactly-one groups are decided first, each in a single step.
    groups: bool
    # How far thinning follows the guess of a particle's probability of extending to a model, from 0 to 1.
    trust: float
    # Whether a solver tries to refute every particle after each step, and so finds failures that propagation misses.
    solver: bool = False
    # Whether each parent's children are rotated into a random order. Otherwise systematic sampling can keep the same
    # child of every parent, which does a count no harm, but leaves survivors too alike to serve as samples.
    rotated: bool = False


class GuidedModel(Model):
    """The model whose event is that values of the projection variables, drawn by weight, extend to a model.

    `formula` is a component, and `groups` has the literals of each of its exactly-one groups.
    """

    reports_work = False

    def __init__(self, formula: Formula, strategy: Strategy, groups: Sequence[Sequence[int]]) -> None:
        self.formula = formula
        self.strategy = strategy
        self._groups = groups if strategy.groups else []
        # `_branching.pyx` explains the guess, the decision and the values, and `thinning.py` explains the lineage.
        fields = [("log_mass", "f8"), ("log_guess", "f8"), ("lineage", "f8"), ("decision", "i4")]
        self.particle_type = np.dtype([*fields, ("values", "i1", formula.variables + 1)], align=True)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the model without its brancher, which is compiled, and which a worker builds again."""
        return GuidedModel, (self.formula, self.strategy, self._groups)

    @cached_property
    def log_probabilities(self) -> Floats:
        """A row for each variable from 0, with the logarithms of its probabilities of being true and false."""
        return self.formula.log_probabilities(np.outer(np.arange(self.formula.variables + 1), [1, -1]))

    @cached_property
    def brancher(self) -> Brancher:
        """The kernel that makes the children of particles."""
        formula = self.formula
        projection = formula.projection_mask().tolist()
        logs = self.log_probabilities.ravel().tolist()
        return Brancher(
            formula.variables, formula.literals, formula.starts, projection, logs, self._groups, self.strategy.trust
        )

    @property
    def most_particles(self) -> int:
        """The most particles whose children are sure to fit in memory."""
        return max(POPULATION_BYTES // (self.particle_type.itemsize * self.brancher.most_children), 2)

    def experiment(self, particles: int) -> Experiment:
        """Return the experiment that thins to this many particles, and has enough steps to complete all of them."""
        variables = self.formula.variables
        ends = [0, *(steps for steps in STAGE_ENDS if steps < variables), variables + 1]
        ladder = Ladder(tuple(Stage(floor, goal, particles) for floor, goal in pairwise(ends)))
        return Experiment(self, ladder, lineages=True, log_scale=self.formula.log_total_weight)

    def check_particles(self, population: Population) -> None:
        particles = population.states
        require(particles.dtype == self.particle_type and particles.ndim == 1, "particles have the wrong shape or type")
        decisions, values = particles["decision"], particles["values"]
        within = decisions.min() > GROUP - self.brancher.group_count and decisions.max() <= self.formula.variables
        require(within and values.min() >= -1 and values.max() <= 1, "a particle points outside the formula")
        finite = np.isfinite([particles[key] for key in ("log_mass", "log_guess", "lineage")]).all()
        require(finite, "a particle's mass is not finite")

    def sample(self, count: int, stage: Stage, context: Context) -> Population:
        """Return `count` copies of the empty assignment."""
        particles = np.zeros(count, self.particle_type)
        particles["decision"], particles["log_guess"] = self.brancher.first_lookahead()
        return Population(particles, np.zeros(count))

    def move(self, parents: Population, stage: Stage, context: Context) -> Population:
        """Return the parents unchanged. A decision is never revised, and all variety comes from branching."""
        return parents

    def explore(self, pool: Population | None, stage: Stage, context: Context) -> Crossing:
        """Make the steps from the stage's floor to its goal. The stage's estimate is the factor on the total mass."""
        particles = (self.sample(1, stage, context) if pool is None else pool).states
        log_before = _log_sum(particles["log_mass"])
        oracle = None
        for _ in range(int(stage.floor), int(stage.goal)):
            if (particles["decision"] == COMPLETE).all():
                break
            particles = thin(self._children(particles, context), stage.particles, context.rng)
            decisions = particles["decision"]
            to_solve = decisions != COMPLETE if self.strategy.solver else decisions == ONLY_EXISTENTIAL
            if to_solve.any():
                oracle = oracle or Oracle(self.formula, context.check)
                particles = _without_refuted(particles, to_solve, oracle)
        context.spend(int(oracle.spent / COST_PER_OPERATION) if oracle else 0)
        if stage.goal > self.formula.variables:
            # The last survivors are in so regular an order that a systematic sample of them would not be typical.
            particles = particles.take(context.rng.permutation(len(particles)))
        masses = particles["log_mass"]
        # The floor on the exponent keeps every weight above 0.
        weights = np.exp(np.maximum(masses - masses.max(initial=-math.inf), -700))
        survivors = Population(particles, np.full(len(particles), float(stage.goal)), weights)
        log_pass = for_all_estimators(_log_sum(masses) - log_before)
        return Crossing(stage.goal, log_pass, survivors, stage.particles, eve_indices=eve_indices_of(particles))

    def assignments(self, particles: Particles, rng: np.random.Generator) -> NDArray[np.bool_]:
        """Return the projection variables' values in complete particles, with the unassigned ones drawn by weight."""
        values = particles["values"][:, 1:]
        return np.where(values == 0, rng.random(values.shape) < np.exp(self.log_probabilities[1:, 0]), values > 0)

    def _children(self, parents: Particles, context: Context) -> Particles:
        """Return all the parents' children that propagation does not refute, with siblings next to each other."""
        children = np.empty(len(parents) * self.brancher.most_children, self.particle_type)
        rotations = context.rng.integers(1 << 30 if self.strategy.rotated else 1, size=len(parents))
        context.spend(OPERATIONS_PER_STEP)
        done = written = 0
        while done < len(parents):
            used, made, work = self.brancher.split(
                parents[done:], children[written:], OPERATIONS_PER_CALL, rotations[done:]
            )
            context.spend(work)
            done += used
            written += made
        return children[:written]


def _without_refuted(particles: Particles, to_solve: NDArray[np.bool_], oracle: Oracle) -> Particles:
    """Give the solver the particles marked in `to_solve`, and return the population without those that it refutes.

    A particle that has only existential variables left gets a definite answer, and is complete if it has a model.
    """
    alive = np.ones(len(particles), bool)
    values = particles["values"]
    for index in np.flatnonzero(to_solve).tolist():
        (assigned,) = values[index].nonzero()
        budget = math.inf if particles["decision"][index] == ONLY_EXISTENTIAL else REFUTATION_BUDGET
        alive[index] = oracle.solve(assigned * values[index, assigned], budget) is not False
    particles["decision"][particles["decision"] == ONLY_EXISTENTIAL] = COMPLETE
    return particles[alive]


def _log_sum(logs: Floats) -> float:
    """Return the logarithm of the sum of the numbers with these logarithms."""
    top = logs.max(initial=-math.inf)
    return float(top + np.log(np.exp(logs - top).sum())) if len(logs) else -math.inf
