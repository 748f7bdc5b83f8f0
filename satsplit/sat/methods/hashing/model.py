"""Hashing as a model for the splitting engine, with a single stage.

A replicate draws m random XORs, and lists their cell, which is the set of the formula's models that satisfy them. The
replicate's estimate is 2^m times the size of the cell. The models of the cell are the replicate's survivors, and so
serve as samples.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from satsplit.errors import require
from satsplit.sat.formula import Formula
from satsplit.sat.methods.hashing.rounding import LN2, Rounding
from satsplit.sat.methods.hashing.xors import random_xors
from satsplit.sat.solver.oracle import WORK_PER_TICK, Oracle, Xor
from satsplit.splitting.context import Context
from satsplit.splitting.experiment import Experiment
from satsplit.splitting.model import Model
from satsplit.splitting.population import Population
from satsplit.splitting.schemes import Ladder
from satsplit.splitting.stage import Crossing, Stage, for_all_estimators, log_ratio

# The cost, in work units, of the Python around each cell, which the solver does not count.
COST_PER_CELL = 3e-4
# The cost, in work units, of drawing one XOR of a cell and handing it to the solver.
COST_PER_XOR = 8e-6


@dataclass(frozen=True, eq=False)
class HashingModel(Model):
    """The engine's `Model` for hashing. Its `formula` has no weights, but may stand for one that has.

    A stage's `particles` is the intended size of a cell, that is, how many of the formula's models it should hold.
    """

    formula: Formula
    # The XORs that the formula's own clauses encode. The solver runs Gaussian elimination on them, together with the
    # random XORs.
    xors: Sequence[Xor]
    # The logarithm of a guess of the count. It sets the number of XORs, and a wrong guess causes no bias.
    log_guess: float
    # The number of variables in each random XOR, or 0 for long XORs. A long XOR includes each variable with a
    # probability that is high enough to keep the variance low on any formula (`safe_density` in `xors.py`).
    length: int = 0
    # The weights of the models, if `formula` stands for a weighted one.
    rounding: Rounding | None = field(default=None, kw_only=True)

    reports_work = False

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the model without its solver, which is an extension object. A worker builds its own solver."""
        return partial(HashingModel, rounding=self.rounding), (self.formula, self.xors, self.log_guess, self.length)

    def experiment(self, particles: int) -> Experiment:
        """Return the experiment whose cells should have about `particles` models."""
        ladder = Ladder((Stage(0, 1, particles),))
        return Experiment(self, ladder, lineages=True, log_scale=(self.rounding or self.formula).log_total_weight)

    def xor_count(self, size: int) -> int:
        """Return the number of XORs that leaves about `size` models in a cell, if the guess of the count is right."""
        return max(round((self.log_guess - math.log(size)) / LN2), 0)

    def explore(self, pool: Population | None, stage: Stage, context: Context) -> Crossing:
        """List one random cell, and return its models with the estimate that they give."""
        xor_count = self.xor_count(stage.particles)
        solver = self._loaded_solver.copy(context.check)
        solver.open_cell(random_xors(self.formula.support_variables, xor_count, context.rng, self.length))
        solver.list()
        context.spend(int((solver.spent + COST_PER_CELL + COST_PER_XOR * xor_count) / WORK_PER_TICK))
        rows = context.rng.permutation(solver.rows())
        log_total, weights = log_ratio(len(rows), 1), None
        if self.rounding and len(rows):
            log_weights = self.rounding.log_weights(rows)
            log_total, weights = float(np.logaddexp.reduce(log_weights)), np.exp(log_weights - log_weights.max())
        log_pass = log_total + xor_count * LN2 - (self.rounding or self.formula).log_total_weight
        # The engine estimates a stage's variance from its numbers of draws and survivors, but hashing makes no single
        # draws. So report a large nominal number, 16 * 2**xor_count, capped at 2**40. The survivors then look like rare
        # successes among many draws, and get the variance of a Poisson count. That is about right, because models enter
        # a cell nearly independently.
        draws = 1 << min(xor_count + 4, 40)
        return Crossing(stage.goal, for_all_estimators(log_pass), Population(rows, np.ones(len(rows)), weights), draws)

    def sample(self, count: int, stage: Stage, context: Context) -> Population:
        raise NotImplementedError("hashing lists a whole cell in `explore`, and draws no single particles")

    def move(self, parents: Population, stage: Stage, context: Context) -> Population:
        raise NotImplementedError("hashing lists a whole cell in `explore`, and moves no particles")

    def check_particles(self, population: Population) -> None:
        rows = population.states
        fits = rows.dtype == np.uint8 and rows.shape[1:] == (math.ceil(self.formula.projection_size / 8),)
        require(fits, "particles have the wrong shape or type")

    @cached_property
    def _loaded_solver(self) -> Oracle:
        """A solver with the formula loaded.

        Each replicate works on a copy, so that its work does not depend on the clauses that another has learnt.
        """
        return Oracle(self.formula, lambda: None, self.xors)
