"""The SAT oracle, which answers satisfiability queries and enumerates models within a budget of counted work.

The oracle wraps the package's own small conflict-driven solver, in `cdcl.hpp`, rather than a library solver. Counting
makes very many easy calls, where a library's overhead for each call outweighs its stronger search. A library also
cannot be stopped after a given amount of work. It would have to be stopped by the clock, and a run could then not be
reproduced from its seed. Our solver propagates XORs by Gaussian elimination, enumerates without holding the GIL, and is
cheap to copy.

An enumeration lists the models of a cell, which is the set of projected models that satisfy some extra XORs. The open
cell is the one that was last set up by `Oracle.open_cell`.

Budgets here are in work units, each of which takes about a second on a recent core. The compiled code counts in ticks,
each of which is roughly one access to memory, and this module converts between the two.
"""

import copy
import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from satsplit.sat.cubes import Cubes
from satsplit.sat.formula import Formula
from satsplit.sat.solver import policy
from satsplit.sat.solver._cdcl import Cdcl, find_xors

# The cost of one tick in work units, for a formula that is small enough to fit in the processor's caches.
WORK_PER_TICK = 2e-9
# The cost, in work units, of the Python overhead of one call of `Oracle.solve` or `Oracle.implied`. The cost is charged
# separately, because the compiled code counts only its own work.
CALL_COST = 5e-6
# The number of literals at which a tick costs twice `WORK_PER_TICK`. Ticks take longer as a formula outgrows the
# processor's caches, so the cost of a tick is multiplied by `1 + literals / CACHED_LITERALS`, up to `MOST_SLOWDOWN`.
CACHED_LITERALS = 800_000
# The largest factor by which a formula's size can raise the cost of a tick. At worst, every access misses the caches.
MOST_SLOWDOWN = 3
# The value that stands for an infinite number of ticks or of models. It is small enough that adding to it does not
# overflow a signed 64-bit integer.
UNLIMITED = 1 << 62

# A function that long computations call from time to time. It raises an exception when the run must stop.
Check = Callable[[], None]
# An XOR constraint: its variables, and whether an odd number of them must be true.
Xor = tuple[Sequence[int] | NDArray[np.int32], bool]
# An array of projected models, with one row of packed bits for each. Bit i of a row, counted from the lowest, is the
# value of `formula.projection_variables[i]`.
Rows = NDArray[np.uint8]


def work_per_tick(formula: Formula) -> float:
    """Return the work units that one tick costs on a formula of this size."""
    return WORK_PER_TICK * min(1 + len(formula.literals) / CACHED_LITERALS, MOST_SLOWDOWN)


def as_ticks(budget: float, work_per_tick: float) -> int:
    """Convert a budget in work units, which may be infinite, to a whole number of ticks that is at least 1."""
    return math.ceil(min(max(budget / work_per_tick, 1), UNLIMITED))


class Oracle:
    """An incremental SAT solver for one formula, which can also enumerate the formula's projected models.

    A call that runs out of budget can be repeated, and then resumes its search. `check` is called several times a
    second during a search. `xors` are XOR constraints that the clauses imply. They change no answer, but the solver can
    propagate up to `policy.MOST_XORS` of them by Gaussian elimination.
    """

    def __init__(self, formula: Formula, check: Check, xors: Sequence[Xor] = ()) -> None:
        self.formula = formula
        self.xors = xors
        self._core = Cdcl(formula.variables, formula.literals, formula.starts, check)
        self._work_per_tick = work_per_tick(formula)
        # The work units that were spent outside the compiled code: the overhead of calls, and whatever `charge` added.
        self._charged = 0.0
        # If there are more than `MOST_XORS` XORs, which is too many for Gaussian elimination, leave out those of three
        # variables, which are mostly single gates. Most of a longer XOR constraint is kept, since `structure/xors.py`
        # usually encodes it as a chain of XORs of four variables. If more than `MOST_XORS` still remain, do without the
        # elimination.
        if len(xors) > policy.MOST_XORS:
            xors = [xor for xor in xors if len(xor[0]) > 3]
        if 0 < len(xors) <= policy.MOST_XORS:
            self._core.set_xors(xors)

    @property
    def spent(self) -> float:
        """The work units that this oracle has used so far."""
        return self._charged + self._work_per_tick * self._core.work

    @property
    def found(self) -> int:
        """The number of models that have been found in the open cell."""
        return self._core.found

    def charge(self, cost: float) -> None:
        """Add `cost` work units to `spent`, to account for the caller's own work in processing the oracle's answers."""
        self._charged += cost

    def exclude(self, cubes: Cubes) -> None:
        """Permanently rule out every model that satisfies one of these cubes."""
        self._core.add(-cubes.literals, cubes.starts)

    def prefer(self, literals: ArrayLike) -> None:
        """Make the solver try these literals before their negations, by setting their variables' saved phases."""
        self._core.prefer(literals)

    def set_decision_order(self, literals: ArrayLike) -> None:
        """Make the solver branch on these literals first, in this order, for a limited number of conflicts.

        After `policy.DECISION_ORDER_CONFLICTS` conflicts, the solver returns to its own heuristic.
        """
        self._core.set_decision_order(literals, policy.DECISION_ORDER_CONFLICTS)

    def solve(self, assumptions: ArrayLike = (), budget: float = math.inf) -> bool | None:
        """Return whether there is a model in which the assumptions are true, or None if the budget ran out first."""
        self._charged += CALL_COST
        return self._core.solve(assumptions, as_ticks(budget, self._work_per_tick))

    def model(self) -> NDArray[np.int32]:
        """Return the model that the last call of `solve` found, as the true literal of each variable in order.

        That call must have returned True.
        """
        return self._core.model()

    def implied(self, assumptions: Sequence[int]) -> NDArray[np.int32] | None:
        """Return the assumptions and the literals that propagation derives from them, or None if it meets a conflict.

        The derived literals exclude those that the solver already knows to be true in every model.
        """
        self._charged += CALL_COST
        literals = self._core.implied(assumptions)
        return None if literals is None else np.array(list(dict.fromkeys([*assumptions, *literals])), np.int32)

    def open_cell(self, xors: Sequence[Xor] = ()) -> None:
        """Start to enumerate a new cell, which consists of the projected models that satisfy `xors`.

        By default there are no XORs, so the cell has all the projected models. The previous cell is discarded.
        """
        self._core.open_cell(self.formula.projection_variables, self.formula.support_variables, xors)

    def list(self, budget: float = math.inf, most: float = math.inf) -> bool:
        """Enumerate more models of the open cell, and return whether the cell is exhausted.

        The result is False if the budget runs out first, or once the total found in this cell reaches `most` models.
        """
        return self._core.enumerate(as_ticks(budget, self._work_per_tick), int(min(most, UNLIMITED)))

    def rows(self, first: int = 0) -> Rows:
        """Return the models found so far in the open cell, in the order of discovery, from index `first` on."""
        return self._core.rows(first)

    def copy(self, check: Check) -> "Oracle":
        """Return an independent oracle that has this one's learnt clauses, and whose `spent` starts from 0."""
        duplicate = copy.copy(self)
        duplicate._core = self._core.copy(check)
        duplicate._charged = 0.0
        return duplicate

    def with_learnt_clauses(self) -> Formula:
        """Return the formula with the solver's unit clauses and its best learnt clauses added.

        The best learnt clauses are those of three or more literals that spanned few decision levels when they were
        learnt (at most `TIER2_GLUE` in `propagator.hpp`). The result is equivalent to the formula, provided that
        `exclude` has not been called.
        """
        learnt_clauses = self._core.learnt_clauses()
        clauses = np.split(learnt_clauses, np.flatnonzero(learnt_clauses == 0) + 1)[:-1]
        return self.formula.with_clauses(clause[:-1].tolist() for clause in clauses)


def xors_in_clauses(formula: Formula, check: Check = lambda: None) -> list[Xor]:
    """Return the XORs of three or more variables that the clauses encode. No clause may name a variable twice."""
    return find_xors(formula.variables, formula.literals, formula.starts, check)
