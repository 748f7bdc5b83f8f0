"""Witnesses: models from a SAT solver, which give a proved lower bound on the count.

One model proves very little, so each is widened to a cube by dropping the literals that no clause needs. Every
assignment to the projection variables that contains the cube then extends to a model, so the cube's weight is a lower
bound on the count. A result reports that bound, and an estimate that is below it has certainly missed models.
"""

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

# The work units that are charged for the Python code around widening one model, which the solver does not count.
WIDENING_OVERHEAD = 1e-4
# The work units that are added to `WIDENING_OVERHEAD` for each literal of the formula, since widening makes a few
# passes over all the clauses.
WIDENING_PER_LITERAL = 1e-8


class Witnesses:
    """The search for witnesses of one formula, and the best bound that it has proved.

    No clause of the formula may name a variable twice.
    """

    def __init__(self, job: Job) -> None:
        self._job = job
        self._formula = job.formula
        # The number of witnesses so far.
        self.found = 0
        # The heaviest cube so far, which names only projection variables, and the logarithm of its weight.
        self.heaviest_cube = np.empty(0, np.int32)
        self.log_lower_bound = -math.inf

    @cached_property
    def oracle(self) -> Oracle:
        """The SAT solver, created on first use. Other searches copy it, and so inherit its learnt clauses."""
        return Oracle(self._formula, self._job.run.check)

    @cached_property
    def _rng(self) -> np.random.Generator:
        return seeds.stream(self._job.run.seed, f"{self._job.name} witnesses")

    @cached_property
    def _degrees(self) -> NDArray[np.int64]:
        """The number of clauses that name each variable. Entry v - 1 is for variable v."""
        return np.bincount(np.abs(self._formula.literals), minlength=self._formula.variables + 1)[1:]

    @cached_property
    def _without_rare_literals(self) -> list[int]:
        """The assumptions that forbid every literal whose probability is below `policy.RARE_PROBABILITY`."""
        literals = np.array(list(self._formula.weights), int)
        return (-literals[self._formula.log_probabilities(literals) < math.log(policy.RARE_PROBABILITY)]).tolist()

    def search(self, tries: int, budget: float) -> int:
        """Look for a witness up to `tries` times, within about `budget` work units, and return how many were found."""
        limit = self.oracle.spent + budget
        found_before = self.found
        for _ in range(tries):
            if (left := limit - self.oracle.spent) <= 0:
                break
            # Once a witness is known, assume a few random literals, to get a different one. Assumptions may be hard to
            # satisfy, so a solver call with assumptions gets only half of the work that is left.
            if self.found:
                self._find_one(self._random_assumptions(), left / 2)
            # For the first witness, assume that every rare literal is false, and drop those assumptions only if that
            # finds no model. The solver ignores weights, and a model without rare literals is likely to weigh more and
            # so give a better bound.
            elif not (self._without_rare_literals and self._find_one(self._without_rare_literals, left / 2)):
                self._find_one([], left)
        return self.found - found_before

    def _random_assumptions(self) -> list[int]:
        """Return `policy.RANDOM_ASSUMPTIONS` random literals, choosing variables in proportion to their degrees."""
        literals, size = self._formula.literals, policy.RANDOM_ASSUMPTIONS
        return (literals[self._rng.integers(len(literals), size=size)] * self._rng.choice((1, -1), size)).tolist()

    def _find_one(self, assumptions: Sequence[int], budget: float) -> bool:
        """Look for a witness that contains the assumptions, and return whether one was found within the budget.

        The solver first tries random values, which are drawn by weight for the projection variables and uniformly for
        the others. A witness that is found is widened to a cube, which may raise the lower bound.
        """
        formula, oracle = self._formula, self.oracle
        variables = np.arange(1, formula.variables + 1)
        probabilities = np.where(formula.projection_mask()[1:], np.exp(formula.log_probabilities(variables)), 0.5)
        oracle.prefer(np.where(self._rng.random(len(variables)) < probabilities, variables, -variables))
        if not oracle.solve(assumptions, budget):
            return False
        self.found += 1
        self._widen(oracle.model())
        return True

    def _widen(self, model: NDArray[np.int32]) -> None:
        """Widen a model to a cube, and keep that cube if it is the heaviest so far. This overwrites `model`."""
        formula = self._formula
        self.oracle.charge(WIDENING_OVERHEAD + WIDENING_PER_LITERAL * len(formula.literals))
        projection = np.flatnonzero(formula.projection_mask()[1:])
        # Try to drop the literals in decreasing order of `-log(p) / (degree + 1)`, where p is the literal's probability
        # and degree is the number of clauses that name its variable. Dropping a literal multiplies the cube's weight by
        # 1 / p, so an unlikely literal gains the most. Dropping a literal of low degree forces the fewest others to
        # stay.
        gains = -formula.log_probabilities(model[projection]) / (self._degrees[projection] + 1)
        _greedy.widen(formula.literals, formula.starts, projection[np.argsort(-gains, kind="stable")], model)
        cube = model[projection][model[projection] != 0]
        log_weight = formula.log_total_weight + float(formula.log_probabilities(cube).sum())
        if log_weight > self.log_lower_bound:
            self.heaviest_cube, self.log_lower_bound = cube, log_weight
