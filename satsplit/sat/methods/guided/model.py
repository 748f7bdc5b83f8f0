"""Guided splitting as a model for the splitting engine. The score of a particle is the number of steps made.

A particle is a partial assignment. A step here means one round of branching and thinning. Branching replaces every
incomplete particle by its children under one decision. Thinning then keeps a random subset of the children, if there
are more than the population's size. A heuristic guess of each particle's probability of extending to a model steers the
thinning. A particle's mass is the probability of the values of its assigned projection variables, divided by the
probability that the particle and its ancestors survived every thinning so far.

A particle is complete once its projection variables are sure to extend to a model, whatever values the unassigned ones
take. The total mass of the complete particles is an unbiased estimate however the thinning is steered, and it is exact
if nothing was thinned.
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
from satsplit.sat.methods.guided.refuter import Refuter
from satsplit.sat.methods.guided.thinning import Particles, account_for_sampling, eve_indices_of, thin
from satsplit.splitting.context import Context
from satsplit.splitting.experiment import Experiment
from satsplit.splitting.model import Model
from satsplit.splitting.population import Floats, Population
from satsplit.splitting.schemes import Ladder
from satsplit.splitting.stage import Crossing, Stage, for_all_estimators

# The cost, in work units, of one operation that the kernel counts.
COST_PER_OPERATION = 1.2e-9
# The number of operations that are charged for the Python around each step.
OPERATIONS_PER_STEP = 100_000
# The budget, in operations, for one call of the kernel, which is about 0.06 work units. The time limit is checked only
# between calls.
OPERATIONS_PER_CALL = 50_000_000
# The memory limit, in bytes, for the children of one step. It is the same on every machine, so that a seed gives the
# same result on all of them.
POPULATION_BYTES = 1 << 28
# The most children that are made for each one that thinning will keep. More give the guess a wider choice, and make up
# for those that meet a conflict, but each costs a propagation.
CHILDREN_PER_SURVIVOR = 6
# The numbers of steps, counted from the start, at which the stages end. One last stage makes all the remaining steps.
# Stages do not affect the estimate, and only give a replicate places to pause. There are few of them, because each
# stage that needs the solver must load the formula into it afresh.
STAGE_ENDS = (16, 64, 256)


@dataclass(frozen=True)
class Strategy:
    """The choices that affect guided splitting's variance and cost, and never its mean."""

    # Whether exactly-one groups, which are sets of literals with exactly one true in every model, are branched on
    # before single variables. A group takes one step, with a child for each of its unassigned literals.
    groups: bool
    # How far the guess that steers thinning relies on its heuristic, from 0 to 1. The heuristic treats the remaining
    # clauses or groups as independent. At 1 it is used in full, and at 0 the guess depends only on the weights of the
    # variables that are still to be set.
    trust: float
    # Whether a solver tries to refute every incomplete particle after each step, and so finds failures that propagation
    # misses.
    solver: bool = False
    # Whether the order of each parent's children is shifted cyclically by a random amount. Thinning picks particles at
    # regular intervals, so without the shift it could keep, say, the first child of every parent. That does no harm to
    # a count, but it leaves the survivors too alike to serve as samples.
    rotated: bool = False


class GuidedModel(Model):
    """The engine's `Model` for guided splitting.

    Its event is that values of the projection variables, drawn by weight, extend to a model of `formula`, which is one
    component. `groups` has the literals of each of the formula's exactly-one constraints.
    """

    reports_work = False

    def __init__(self, formula: Formula, strategy: Strategy, groups: Sequence[Sequence[int]]) -> None:
        self.formula = formula
        self.strategy = strategy
        self._groups = groups if strategy.groups else []
        # A particle holds the logarithms of its mass and of its guess. `lineage` tracks its ancestry, for the estimate
        # of the variance (see `thinning.py`). `decision` says what it will branch on next (see `_branching.pyx`).
        # `values[v]` is variable v's value as 1 (true), -1 (false) or 0 (unassigned), and `values[0]` is unused.
        # `log_kept` matters only in a child that has just been made (see `Brancher.split`).
        # `witness` matters only within a stage (see `refuter.py`).
        fields = [(name, "f8") for name in ("log_mass", "log_guess", "log_kept", "lineage")]
        fields += [("decision", "i4"), ("witness", "i4")]
        self.particle_type = np.dtype([*fields, ("values", "i1", formula.variables + 1)], align=True)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the model without its `brancher`, which is an extension object. A worker builds its own."""
        return GuidedModel, (self.formula, self.strategy, self._groups)

    @cached_property
    def log_probabilities(self) -> Floats:
        """An array whose row v has the logarithms of the probabilities that variable v is true and that it is false."""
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
        """The most particles whose children are sure to fit in `POPULATION_BYTES`, but at least 2."""
        return max(POPULATION_BYTES // (self.particle_type.itemsize * self.brancher.most_children), 2)

    def experiment(self, particles: int) -> Experiment:
        """Return the experiment that thins its population to `particles`, with enough steps to set every variable."""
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
        """Make the steps from the stage's floor to its goal.

        Each step branches and thins the particles. A solver then checks those that have only existential variables
        left, or all the incomplete ones if `strategy.solver` is set. The stage's estimate is the particles' total mass
        after these steps, divided by their total mass before.
        """
        particles = (self.sample(1, stage, context) if pool is None else pool).states
        log_before = _log_sum(particles["log_mass"])
        refuter = None
        for _ in range(int(stage.floor), int(stage.goal)):
            if (particles["decision"] == COMPLETE).all():
                break
            particles = thin(self._children(particles, stage.particles, context), stage.particles, context.rng)
            decisions = particles["decision"]
            to_solve = decisions != COMPLETE if self.strategy.solver else decisions == ONLY_EXISTENTIAL
            if to_solve.any():
                refuter = refuter or Refuter(self.formula, context.check)
                particles = refuter.without_refuted(particles, to_solve)
        context.spend(int(refuter.spent / COST_PER_OPERATION) if refuter else 0)
        if stage.goal > self.formula.variables:
            # Shuffle the final survivors. They are in the order of the search tree, which is so regular that a
            # systematic sample of them would not be typical.
            particles = particles.take(context.rng.permutation(len(particles)))
        masses = particles["log_mass"]
        # Convert the masses to relative weights. The exponent is bounded below so that no weight underflows to 0.
        weights = np.exp(np.maximum(masses - masses.max(initial=-math.inf), -700))
        survivors = Population(particles, np.full(len(particles), float(stage.goal)), weights)
        log_pass = for_all_estimators(_log_sum(masses) - log_before)
        return Crossing(stage.goal, log_pass, survivors, stage.particles, eve_indices=eve_indices_of(particles))

    def assignments(self, particles: Particles, rng: np.random.Generator) -> NDArray[np.bool_]:
        """Return the values in complete particles, as an array indexed by [particle, variable - 1].

        Unassigned projection variables are drawn by weight. The values of existential variables are arbitrary.
        """
        values = particles["values"][:, 1:]
        return np.where(values == 0, rng.random(values.shape) < np.exp(self.log_probabilities[1:, 0]), values > 0)

    def _children(self, parents: Particles, size: int, context: Context) -> Particles:
        """Return the parents' children that propagation does not refute, with siblings next to each other.

        Thinning will keep only `size` children, so where a group would give far more, only a sample of them is made.
        """
        most = math.ceil(CHILDREN_PER_SURVIVOR * max(size / len(parents), 1))
        offsets = context.rng.random(len(parents)) if most < self.brancher.most_children else np.zeros(len(parents))
        children = np.empty(len(parents) * self.brancher.most_children, self.particle_type)
        rotations = context.rng.integers(1 << 30 if self.strategy.rotated else 1, size=len(parents))
        context.spend(OPERATIONS_PER_STEP)
        done = written = 0
        while done < len(parents):
            used, made, work = self.brancher.split(
                parents[done:], children[written:], OPERATIONS_PER_CALL, rotations[done:], most, offsets[done:]
            )
            context.spend(work)
            done += used
            written += made
        children = children[:written]
        if most < self.brancher.most_children:
            account_for_sampling(children, children["log_kept"])
        return children


def _log_sum(logs: Floats) -> float:
    """Return the logarithm of the sum of the numbers with these logarithms."""
    top = logs.max(initial=-math.inf)
    return float(top + np.log(np.exp(logs - top).sum())) if len(logs) else -math.inf
