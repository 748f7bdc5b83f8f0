"""Models from a solver. Each is widened to a cube of models, whose weight is a proved lower bound on the count."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from satsplit.runs import seeds
from satsplit.sat.audit import _greedy, policy
from satsplit.sat.methods.protocol import Job
from satsplit.sat.solver.oracle import Oracle

# Nominal seconds to widen a model: at all, and for each literal of the formula.
FIXED_COST, PER_LITERAL = 1e-4, 1e-8


class Witnesses:
    """The formula must name no variable twice in a clause. The solver is loaded when it is first needed."""

    def __init__(self, job: Job) -> None:
        self._job, self._formula = job, job.formula
        self.found = 0
        self.log_bound = -math.inf
        self.widest = np.empty(0, np.int32)  # the shown literals of the cube that gives the bound

    @cached_property
    def oracle(self) -> Oracle:
        return Oracle(self._formula, self._job.run.check)

    @cached_property
    def _rng(self) -> np.random.Generator:
        return seeds.stream(self._job.run.seed, f"{self._job.name} witnesses")

    @cached_property
    def _degrees(self) -> NDArray[np.int64]:
        return np.bincount(np.abs(self._formula.literals), minlength=self._formula.variables + 1)[1:]

    @cached_property
    def _likely(self) -> list[int]:
        """The literals that a heavy model has, if it can have them all. The solver would not think of that."""
        literals = np.array(list(self._formula.weights), int)
        return (-literals[self._formula.log_probabilities(literals) < math.log(policy.RARE)]).tolist()

    def find(self, assumptions: Sequence[int], budget: float) -> bool | None:
        """Look for one with these literals, and random values otherwise. None: the budget ended first."""
        formula, oracle = self._formula, self.oracle
        variables = np.arange(1, formula.variables + 1)
        chances = np.where(formula.projection_mask()[1:], np.exp(formula.log_probabilities(variables)), 0.5)
        oracle.prefer(np.where(self._rng.random(len(variables)) < chances, variables, -variables))
        if answer := oracle.solve(assumptions, budget):
            self._widen(oracle.model())
        return answer

    def roam(self, tries: int, budget: float) -> int:
        """How many it found. Once there is one, each try assumes a few random literals, favouring busy variables."""
        limit, literals, before = self.oracle.spent + budget, self._formula.literals, self.found
        for _ in range(tries):
            if (left := limit - self.oracle.spent) <= 0:
                break
            if not self.found and self._likely and self.find(self._likely, left / 2):
                continue
            size = policy.RANDOM_ASSUMPTIONS if self.found else 0
            assumed = literals[self._rng.integers(len(literals), size=size)] * self._rng.choice((1, -1), size)
            self.find(assumed.tolist(), left / 2 if self.found else left)
        return self.found - before

    def _widen(self, model: NDArray[np.int32]) -> None:
        formula = self._formula
        self.found += 1
        self.oracle.charge(FIXED_COST + PER_LITERAL * len(formula.literals))
        projection = np.flatnonzero(formula.projection_mask()[1:])
        order = np.argsort(
            formula.log_probabilities(model[projection]) / (self._degrees[projection] + 1), kind="stable"
        )
        _greedy.widen(formula.literals, formula.starts, projection[order], model)
        cube = model[projection][model[projection] != 0]
        log_weight = formula.log_total_weight + float(formula.log_probabilities(cube).sum())
        if log_weight > self.log_bound:
            self.log_bound, self.widest = log_weight, cube
