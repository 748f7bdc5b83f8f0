"""Counts exactly by a search with component caching, which branches in the order of a tree decomposition.

The search itself is in `search.hpp`. This module gives it its order of decisions and its time slices. Variables near
the centre of a tree decomposition get a bonus, so that deciding them soon splits the formula into independent
components. The bonus is that of SharpSAT-TD (Korhonen and Järvisalo, 2021).

A good decomposition can cost more than an easy count. So the first one gets only a small budget. If that cut it short,
later ones get more as the search goes on, and the search restarts whenever one of them is narrower.
"""

from __future__ import annotations

import math
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.arithmetic import WIDE, Number, log, product
from satsplit.sat.formula import Formula
from satsplit.sat.methods.exact._search import CountingSearch, RecordingSearch
from satsplit.sat.methods.exact.weights import integer_weights
from satsplit.sat.methods.protocol import Job, Method, Status
from satsplit.sat.solver.oracle import work_per_tick
from satsplit.sat.structure.decomposition import Decomposition, decompose
from satsplit.sat.structure.gate_trees import without_long_clauses

# ---- Budgets for tree decompositions

# Work units for the first decomposition. They are few, so that an easy count is not held up.
FIRST_EFFORT = 0.001
# Work units for each variable, if that comes to more. They let a very narrow decomposition finish at the first try.
EFFORT_PER_VARIABLE = 1e-6
# A factor on the budget of each further decomposition. It is large so that the earlier tries waste little in all.
EFFORT_GROWTH = 8
# A multiple of the next decomposition's budget. That decomposition waits until the method is allowed this much work in
# all, so that the search keeps most of the time.
EFFORT_DELAY = 3
# Work units. No decomposition gets more, since it runs in one step while the other methods wait.
MOST_EFFORT = 0.6

# ---- Widths of tree decompositions

# A width. Up to this, the search will most likely finish soon, and tells the portfolio so.
NARROW_WIDTH = 24
# A width. Up to this, the search takes near-linear time. That is less than simplification would take, so the search
# runs on past its time slice.
THIN_WIDTH = 12
# Work units for each literal. This limits that overrun, in case the search is slow after all.
THIN_BUDGET_PER_LITERAL = 2e-5
# A depth in the tree. Working outwards from the centre takes time that is quadratic in the depth, so a thin
# decomposition that is deeper than this is searched by nested dissection instead.
DISSECTION_DEPTH = 100
# A width. A wider decomposition says too little about the best order to be worth a restart of the search.
WIDEST_USEFUL = 120

# ---- The kernel

# Work units. A call of the kernel gets at least this much, so that it outweighs the Python around it.
SHORTEST_CALL = 1e-3
# Work units. A call gets at most this much, since the size of the circuit is checked only between calls.
LONGEST_CALL = 0.2
# Bytes for the cache of components, which evicts its older half when full. A growing vector may briefly take twice
# this.
CACHE_BYTES = 1 << 29
# Bytes for the circuit of a search that records one. A circuit can evict nothing, so the search gives up at this size.
CIRCUIT_BYTES = 1 << 29
# Leading bits that the search keeps of each number if the count is to be rounded. They cover the result's 50 digits.
ROUNDED_BITS = 200
# Leading bits that it keeps of each number otherwise. No count that can be computed has so many, so none is lost.
UNROUNDED_BITS = 1 << 35


class SearchCounter(Method):
    """The exact counter that searches. For samples and marginals, it also records the search as a circuit."""

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self._check = job.run.check
        # This formula has the same count as the job's, and perhaps some more variables.
        self._searched = without_long_clauses(self.formula)
        self._search: CountingSearch | RecordingSearch | None = None
        # This factor turns the kernel's count, which is made with integer weights, into the true count.
        self._scale: Number = 1
        self._spent = 0.0
        # This is the width of the decomposition that the search follows.
        self._width = math.inf
        # The next decomposition may take this many work units. Infinity means that there will be no other.
        self._effort = min(max(FIRST_EFFORT, EFFORT_PER_VARIABLE * self._searched.variables), MOST_EFFORT)

    def advance(self, budget: float, log_hint: float) -> None:
        """Search on for `budget` work units, and look for a narrower tree decomposition when one is due."""
        limit = self._spent + budget
        if self._search is None:
            # A large formula's first decomposition comes on top of the time slice, or it would leave too little.
            limit += self._effort - FIRST_EFFORT
        cost_per_operation = work_per_tick(self._searched)
        count, ended = None, False
        while not ended and self._spent < limit:
            self._check()
            if self._search is None or limit > EFFORT_DELAY * self._effort:
                restarted = self._improve_decomposition()
                if restarted and self._width <= THIN_WIDTH and self._searched.projection is None:
                    self._effort = math.inf
                    limit = max(limit, self._spent + THIN_BUDGET_PER_LITERAL * len(self._searched.literals))
            search = self._search
            assert search is not None
            before = search.work
            allowed = min(max(limit - self._spent, SHORTEST_CALL), LONGEST_CALL)
            search.advance(math.ceil(allowed / cost_per_operation))
            self._spent += (search.work - before) * cost_per_operation
            if search.finished:
                count, ended = self._count_of(search), True
            elif isinstance(search, RecordingSearch) and search.bytes > CIRCUIT_BYTES:
                self._search, ended = None, True
        narrow = self._width <= NARROW_WIDTH
        self.status = Status(spent=self._spent, next_spent=math.inf if ended else 0, count=count, expects_exact=narrow)

    def draw(self, size: int, rng: np.random.Generator) -> NDArray[np.bool_]:
        """Draw models by weight, by random descents through the recorded circuit."""
        assert isinstance(self._search, RecordingSearch)
        rows = self._search.draw(size, self._searched.variables, int(rng.integers(1 << 63)))
        return rows[:, : self.formula.variables]

    def log_odds(self) -> NDArray[np.float64]:
        """Return each variable's log odds, from one pass over the recorded circuit."""
        assert isinstance(self._search, RecordingSearch)
        true, false = self._search.log_probabilities().reshape(-1, 2)[1 : self.formula.variables + 1].T
        # Both logarithms of an existential variable are minus infinity, and their difference would be NaN.
        return np.subtract(true, false, out=np.zeros(len(true)), where=true != false)

    def _count_of(self, search: CountingSearch | RecordingSearch) -> Number:
        """Return the count of a finished search. A count that is read from a circuit has only a float's precision."""
        if isinstance(search, RecordingSearch):
            return WIDE.exp(Decimal(search.log_count()))
        digits, shift = search.count()
        return product([digits, self._scale, WIDE.power(2, shift) if isinstance(self._scale, Decimal) else 1 << shift])

    def _improve_decomposition(self) -> bool:
        """Look for a narrower tree decomposition. If there is one, start the search afresh on it and return True."""
        decomposition = decompose(self._searched, self._effort, self._check)
        self._spent += decomposition.spent
        larger = EFFORT_GROWTH * self._effort
        self._effort = larger if decomposition.cut_short and larger <= MOST_EFFORT else math.inf
        if decomposition.width >= self._width or (self._search is not None and decomposition.width > WIDEST_USEFUL):
            return False
        self._check()
        self._width = decomposition.width
        formula = self._searched
        self._search = RecordingSearch(_log_weights(formula), self._check) if self.job.sampling else self._counting()
        projection = formula.projection_mask().tolist()
        priorities = _priorities(decomposition)
        self._search.start(formula.variables, formula.literals, formula.starts, projection, priorities, CACHE_BYTES)
        return True

    def _counting(self) -> CountingSearch:
        """Return a new search that counts with integer weights, and keep the factor that undoes their scaling."""
        pairs, self._scale = integer_weights(self.formula)
        weights: list[int | None] = [None] * (2 * self._searched.variables + 2)
        for variable, pair in pairs.items():
            weights[2 * variable : 2 * variable + 2] = pair
        bits = ROUNDED_BITS if isinstance(self._scale, Decimal) else UNROUNDED_BITS
        return CountingSearch(weights, bits, self._check)


def _log_weights(formula: Formula) -> list[float]:
    """Return the logarithm of each literal's weight, in the kernel's order, with NaN for existential variables."""
    return [
        log(formula.weight(sign * variable)) if is_projected else math.nan
        for variable, is_projected in enumerate(formula.projection_mask().tolist())
        for sign in (1, -1)
    ]


def _priorities(decomposition: Decomposition) -> list[float]:
    """Return each variable's bonus for branching, which falls from the centre of the decomposition to 0 at its edge.

    For n variables and width w, the bonus at the centre is 100 exp(n / w) / n, up to a cap. So a narrow decomposition
    dictates the order, while a wide one leaves it to the search's own heuristics.
    """
    depths = np.array(decomposition.elimination.depths())
    if decomposition.width <= THIN_WIDTH and depths.max() > DISSECTION_DEPTH:
        depths = np.array(decomposition.elimination.dissection_depths())
    at_centre = 100 * math.exp(min(len(depths) / max(decomposition.width, 1), 20)) / len(depths)
    return (min(at_centre, 1e7) * (1 - depths / max(depths.max(), 1))).tolist()
