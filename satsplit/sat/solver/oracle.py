"""What is asked of a SAT solver, and our own, which answers most of the questions."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from satsplit.sat.cubes import Cubes
from satsplit.sat.formula import Formula
from satsplit.sat.solver._cdcl import Cdcl, spelt_xors

# Budgets are in nominal seconds of counted work, never on the clock, so that a seed repeats.
SECONDS_PER_WORK, CALL = 2e-9, 5e-6
# Work costs more once the formula outgrows the processor's caches: twice as much with so many literals.
CACHED_LITERALS = 800_000
# Our solver looks at every XOR at every step, which stops paying at about so many.
MOST_ROWS = 600
# A fixed order of decisions is poor on a hard formula, so the solver's own takes over after so many conflicts.
WISHFUL_CONFLICTS = 100
ENDLESS = 1 << 62

Check = Callable[[], None]  # raises once the run is over
Xor = tuple[Sequence[int] | NDArray[np.int32], bool]  # variables, and whether an odd number of them is true
Rows = NDArray[np.uint8]  # a model in each, with a bit for each shown variable from the lowest


def seconds_per_work(formula: Formula) -> float:
    return SECONDS_PER_WORK * min(1 + len(formula.literals) / CACHED_LITERALS, 3)


def as_work(seconds: float, seconds_per_unit: float) -> int:
    """A budget in the whole units that the compiled code counts."""
    return math.ceil(min(max(seconds / seconds_per_unit, 1), ENDLESS))


class Solver(ABC):
    """It hears the end of the run within a fraction of a second, and goes on from where a budget stopped it."""

    spent: float
    found: int  # in the open cell

    def __init__(self, formula: Formula, check: Check, xors: Sequence[Xor] = ()) -> None:
        """The XORs follow from the clauses. It may reason on them as well."""
        self.formula, self.check, self.xors = formula, check, xors

    @abstractmethod
    def open_cell(self, xors: Sequence[Xor] = ()) -> None:
        """Start to list the projections of the models that satisfy these XORs."""

    @abstractmethod
    def list(self, budget: float = math.inf, most: float = math.inf) -> bool:
        """Whether the cell is exhausted. Otherwise the budget has ended, or `most` have been found."""

    @abstractmethod
    def rows(self, first: int = 0) -> Rows:
        """Of the open cell, in the order found."""


class Oracle(Solver):
    """Quick to load, to copy and to call. It lists with no Python between the models, and reasons on XORs."""

    def __init__(self, formula: Formula, check: Check, xors: Sequence[Xor] = ()) -> None:
        super().__init__(formula, check, xors)
        self._core = Cdcl(formula.variables, formula.literals, formula.starts, check)
        self._charged, self._rate = 0.0, seconds_per_work(formula)
        if len(xors) > MOST_ROWS:  # long constraints are cut into links of four, while most gates have three variables
            xors = [xor for xor in xors if len(xor[0]) > 3]
        if 0 < len(xors) <= MOST_ROWS:
            self._core.reason_on(xors)

    @property
    def spent(self) -> float:  # type: ignore[override]
        return self._charged + self._rate * self._core.work

    @property
    def found(self) -> int:  # type: ignore[override]
        return self._core.found

    def charge(self, seconds: float) -> None:
        """For a caller's work on its answers."""
        self._charged += seconds

    def exclude(self, cubes: Cubes) -> None:
        """From now on, it has only the models in which none of these holds."""
        self._core.add(-cubes.literals, cubes.starts)

    def prefer(self, literals: ArrayLike) -> None:
        """Try these values first."""
        self._core.prefer(literals)

    def wish(self, literals: ArrayLike) -> None:
        """Decide on these literals first, in their order, as long as that meets few conflicts."""
        self._core.wish(literals, WISHFUL_CONFLICTS)

    def solve(self, assumptions: ArrayLike = (), budget: float = math.inf) -> bool | None:
        """Whether there is a model with these literals. None: the budget ended first."""
        self._charged += CALL
        return self._core.solve(assumptions, as_work(budget, self._rate))

    def model(self) -> NDArray[np.int32]:
        """The true literal of each variable, in order, after `solve` gave True."""
        return self._core.model()

    def implied(self, assumptions: Sequence[int]) -> NDArray[np.int32] | None:
        """These literals and those that propagation derives from them. None if it meets a conflict."""
        self._charged += CALL
        literals = self._core.implied(assumptions)
        return None if literals is None else np.array(list(dict.fromkeys([*assumptions, *literals])), np.int32)

    def open_cell(self, xors: Sequence[Xor] = ()) -> None:
        self._core.open_cell(self.formula.projection_variables, self.formula.support_variables, xors)

    def list(self, budget: float = math.inf, most: float = math.inf) -> bool:
        return self._core.list(as_work(budget, self._rate), int(min(most, ENDLESS)))

    def rows(self, first: int = 0) -> Rows:
        return self._core.rows(first)

    def copy(self, check: Check) -> "Oracle":
        """With all that it has learnt, and no work done yet."""
        twin = copy.copy(self)
        twin._core, twin.check, twin._charged = self._core.copy(check), check, 0.0
        return twin

    def with_learnt_clauses(self) -> Formula:
        """The formula, with the best clauses that it has learnt."""
        learnt_clauses = self._core.learnt_clauses()
        return self.formula.with_clauses(
            clause[:-1].tolist() for clause in np.split(learnt_clauses, np.flatnonzero(learnt_clauses == 0) + 1)[:-1]
        )


def spelt_out(formula: Formula, check: Check = lambda: None) -> list[Xor]:
    """The XORs whose clauses are all there. No clause may name a variable twice."""
    return spelt_xors(formula.variables, formula.literals, formula.starts, check)
