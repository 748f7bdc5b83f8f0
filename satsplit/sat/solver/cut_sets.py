"""The search for a formula's minimal cut sets, which are the minimal sets of rare literals that are true in some model.

A rare literal is one of small probability. In a fault tree, the cut sets are the smallest combinations of failures that
make the system fail. Drawing assignments by their weights almost never makes a whole cut set true. But once the sets
are known, Karp and Luby's estimator (`methods/karp_luby`) can draw models with one set forced true, and so estimate the
total weight of the models in which at least one whole set is true. `cut_sets.hpp` has the search. A set that it finds
is minimal, unless finding that set took more than `policy.DECISION_ORDER_CONFLICTS` conflicts. The set may then have
extra literals.
"""

import math

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.cubes import Cubes
from satsplit.sat.formula import Formula
from satsplit.sat.solver import policy
from satsplit.sat.solver._searches import CutSetKernel
from satsplit.sat.solver.oracle import Check, as_ticks, work_per_tick


def rare_literals(formula: Formula, threshold: float) -> NDArray[np.int32]:
    """Return the literals whose probability is below `threshold`, rarest first.

    The probability of a literal is its share of the total weight of its variable's two literals. Only literals of
    projection variables that have an explicit weight are considered.
    """
    literals = np.array(sorted(formula.weights), np.int32)
    logs = formula.log_probabilities(literals)
    return literals[np.argsort(logs, kind="stable")[: np.count_nonzero(logs < math.log(threshold))]]


class CutSetSearch:
    """A search for cut sets among the literals `rare`, which can be stopped and resumed.

    There must be at least one rare literal. For each set, the solver tries to make the rare literals false one after
    another, and those that stay true form the set. `key` seeds the random orders in which the literals are tried.
    """

    def __init__(self, formula: Formula, rare: NDArray[np.int32], key: int, check: Check) -> None:
        self.rare = rare
        self._work_per_tick = work_per_tick(formula)
        clauses = formula.variables, formula.literals, formula.starts
        costs = -formula.log_probabilities(rare)
        self._kernel = CutSetKernel(
            *clauses, rare.tolist(), costs.tolist(), key, policy.DECISION_ORDER_CONFLICTS, check
        )
        # The cut sets that have been found so far.
        self.sets = Cubes.of([])
        # This becomes true once no cut set is left to find, so that each model makes all the literals of some set in
        # `sets` true.
        self.exhausted = False

    @property
    def spent(self) -> float:
        """The work units that the search has used so far."""
        return self._work_per_tick * self._kernel.work

    def advance(self, budget: float, most: int) -> None:
        """Search for more cut sets, and update `sets` and `exhausted`.

        The search stops when no set is left to find, when the total number of sets reaches `most`, or after `budget`
        more work units.
        """
        self.exhausted = self._kernel.search(as_ticks(budget, self._work_per_tick), most)
        self.sets = Cubes(*self._kernel.sets())
