"""The minimal sets of rare literals with which a formula has a model. `cut_sets.hpp` has the search."""

import math

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.cubes import Cubes
from satsplit.sat.formula import Formula
from satsplit.sat.solver._searches import CutSetKernel
from satsplit.sat.solver.oracle import WISHFUL_CONFLICTS, Check, as_work, seconds_per_work


def rare_literals(formula: Formula, threshold: float) -> NDArray[np.int32]:
    """The shown literals whose probability is under the threshold, with the rarest first."""
    literals = np.array(sorted(formula.weights), np.int32)
    logs = formula.log_probabilities(literals)
    return literals[np.argsort(logs, kind="stable")[: np.count_nonzero(logs < math.log(threshold))]]


class CutSetSearch:
    """A search that can be continued. There must be at least one `rare` literal."""

    def __init__(self, formula: Formula, rare: NDArray[np.int32], key: int, check: Check) -> None:
        self.rare, self._rate = rare, seconds_per_work(formula)
        clauses, costs = (formula.variables, formula.literals, formula.starts), -formula.log_probabilities(rare)
        self._kernel = CutSetKernel(*clauses, rare.tolist(), costs.tolist(), key, WISHFUL_CONFLICTS, check)
        self.sets = Cubes.of([])
        self.exhausted = False  # every model holds one of the sets

    @property
    def spent(self) -> float:
        """The nominal seconds of all its work."""
        return self._rate * self._kernel.work

    def advance(self, budget: float, most: int) -> None:
        """Search until the sets are exhausted, there are `most` of them, or the budget has been spent."""
        self.exhausted = self._kernel.search(as_work(budget, self._rate), most)
        self.sets = Cubes(*self._kernel.sets())
