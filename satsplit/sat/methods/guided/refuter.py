"""Removes the particles that extend to no model, with the help of a solver.

A model that extends a particle is its witness. One of the particle's children agrees with the witness, and so needs no
call of the solver.

On a constraint satisfaction problem, plain backtracking answers about ten times as fast as the conflict-driven solver.
But without learning it can take exponentially longer, so it always has a budget, and is given up if it often runs out.
"""

import math

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.formula import Formula
from satsplit.sat.methods.backtracking import kernel
from satsplit.sat.methods.guided._branching import COMPLETE, ONLY_EXISTENTIAL
from satsplit.sat.methods.guided.thinning import Particles
from satsplit.sat.solver.oracle import CALL_COST, WORK_PER_TICK, Check, Oracle, as_ticks

# The solver's budget, in work units, for refuting one particle that still has projection variables to decide. A
# particle that is not refuted within the budget is kept. That causes no bias, since the particle can still fail later.
REFUTATION_BUDGET = 0.002
# The most work units that backtracking may spend on one particle.
BACKTRACKING_BUDGET = 0.03
# Backtracking is given up once the work of its failed searches exceeds this multiple of the other solver's work.
MOST_WASTED = 3


class Refuter:
    """The solvers for one stage of one replicate. The formula must have no unit clause."""

    def __init__(self, formula: Formula, check: Check) -> None:
        self._formula, self._check = formula, check
        suits = kernel.fits(formula) and kernel.is_dense(formula)
        self._satisfier = kernel.satisfier(formula, check) if suits else None
        self._oracle: Oracle | None = None
        self._calls = 0
        # The work units of the searches in which backtracking ran out of `BACKTRACKING_BUDGET`.
        self._wasted = 0.0
        # The projection variables' values in the witnesses, as 1 or -1, or as 0 where either value will do. A
        # particle's field `witness` is a row of this, or -1 if it has none.
        self._witnesses: NDArray[np.int8] = np.zeros((0, formula.projection_size), np.int8)

    @property
    def spent(self) -> float:
        """The work units that have been used so far."""
        backtracking = CALL_COST * self._calls + WORK_PER_TICK * self._satisfier.work if self._satisfier else 0
        return backtracking + (self._oracle.spent if self._oracle else 0)

    def without_refuted(self, particles: Particles, to_solve: NDArray[np.bool_]) -> Particles:
        """Check the particles marked in `to_solve`, and return the population without those that have no model.

        There is no limit on the work for a particle that has only existential variables left. If such a particle is
        not refuted, it extends to a model, and is marked complete. Any other particle gets `REFUTATION_BUDGET`, and is
        kept if there is no answer by then.
        """
        projection = self._formula.projection_variables
        values = particles["values"][:, projection]
        witnesses = np.zeros(values.shape, np.int8)
        # Any witnesses that the particles came with into this stage belong to an earlier refuter.
        has_witness = (particles["witness"] >= 0) & bool(len(self._witnesses))
        witnesses[has_witness] = self._witnesses[particles["witness"][has_witness]]
        has_witness &= ~(witnesses * values < 0).any(axis=1)
        alive = np.ones(len(particles), bool)
        for index in np.flatnonzero(to_solve & ~has_witness).tolist():
            budget = math.inf if particles["decision"][index] == ONLY_EXISTENTIAL else REFUTATION_BUDGET
            literals = projection * values[index]
            answer, model = self._solve(literals[literals != 0], budget)
            alive[index], has_witness[index] = answer is not False, answer is True
            if model is not None:
                witnesses[index] = np.sign(model[projection - 1])
        self._witnesses = witnesses
        particles["witness"] = np.where(has_witness, np.arange(len(particles)), -1)
        particles["decision"][particles["decision"] == ONLY_EXISTENTIAL] = COMPLETE
        return particles[alive]

    def _solve(self, literals: NDArray[np.int32], budget: float) -> tuple[bool | None, NDArray[np.int32] | None]:
        """Return whether a model has all these literals, or None if the budget ran out, and the model if so."""
        if self._satisfier and self._wasted <= MOST_WASTED * (self._oracle.spent if self._oracle else 0):
            self._calls += 1
            answer = self._satisfier.solve(literals.tolist(), as_ticks(min(budget, BACKTRACKING_BUDGET), WORK_PER_TICK))
            if answer is not None or budget <= BACKTRACKING_BUDGET:
                return answer, self._satisfier.model() if answer else None
            self._wasted += BACKTRACKING_BUDGET
        self._oracle = self._oracle or Oracle(self._formula, self._check)
        answer = self._oracle.solve(literals, budget)
        return answer, self._oracle.model() if answer else None
