"""Hashing as a model for the engine, with a single stage: 2^m times the size of a cell of m XORs is unbiased."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from satsplit.errors import require
from satsplit.sat.formula import Formula
from satsplit.sat.methods.hashing.xors import random_xors
from satsplit.sat.solver.oracle import SECONDS_PER_WORK, Oracle, Xor
from satsplit.splitting.context import Context
from satsplit.splitting.experiment import Experiment
from satsplit.splitting.model import Model
from satsplit.splitting.population import Population
from satsplit.splitting.schemes import Ladder
from satsplit.splitting.stage import Crossing, Stage, agreed, log_ratio

LN2 = math.log(2)
PER_CELL, PER_XOR = 3e-4, 8e-6  # nominal seconds of Python


@dataclass(frozen=True, eq=False)
class HashingModel(Model):
    """For the formula of an unweighted `Part`. A stage's particles are the models that its cell should hold."""

    formula: Formula
    xors: Sequence[Xor]  # that the formula spells out
    log_guess: float  # of the count
    length: int = 0  # of a cell's XORs, or 0 for one that is safe on any formula

    reports_work = False

    def __reduce__(self) -> tuple[Any, ...]:
        return HashingModel, (self.formula, self.xors, self.log_guess, self.length)

    def experiment(self, particles: int) -> Experiment:
        ladder = Ladder((Stage(0, 1, particles),))
        return Experiment(self, ladder, lineages=True, log_scale=self.formula.log_total_weight)

    def depth(self, particles: int) -> int:
        return max(round((self.log_guess - math.log(particles)) / LN2), 0)

    def explore(self, pool: Population | None, stage: Stage, context: Context) -> Crossing:
        depth, solver = self.depth(stage.particles), self._loaded.copy(context.check)
        solver.open_cell(random_xors(self.formula.support_variables, depth, context.rng, self.length))
        solver.list()
        context.spend(int((solver.spent + PER_CELL + PER_XOR * depth) / SECONDS_PER_WORK))
        rows = context.rng.permutation(solver.rows())
        log_pass = log_ratio(len(rows), 1) + depth * LN2 - self.formula.log_total_weight
        # Models enter a cell nearly independently, so each is a family among very many draws.
        return Crossing(stage.goal, agreed(log_pass), Population(rows, np.ones(len(rows))), 1 << min(depth + 4, 40))

    def sample(self, count: int, stage: Stage, context: Context) -> Population:
        raise NotImplementedError("a cell is listed whole")

    def move(self, parents: Population, stage: Stage, context: Context) -> Population:
        raise NotImplementedError("a cell is listed whole")

    def check_particles(self, population: Population) -> None:
        rows = population.states
        fits = rows.dtype == np.uint8 and rows.shape[1:] == (-(-self.formula.projection_size // 8),)
        require(fits, "particles have the wrong shape or type")

    @cached_property
    def _loaded(self) -> Oracle:
        """Each replicate works on a copy, so that its work does not depend on the others."""
        return Oracle(self.formula, lambda: None, self.xors)
