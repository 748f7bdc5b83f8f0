"""Counts exactly by a search with component caching, which branches in the order of a tree decomposition.

The search itself is the C++ kernel in `search.hpp`. This module gives the kernel its branching priorities and its time
slices. Variables near the centre of a tree decomposition get a bonus, because assigning them soon splits the formula
into independent components. The bonus is that of SharpSAT-TD (Korhonen and Järvisalo, 2021).

A good decomposition can cost more than an easy count, so the first attempt to find one gets only a small budget. If
that attempt runs out of budget, later attempts get more as the search goes on, up to `MOST_EFFORT`. The search restarts
whenever an attempt finds a narrower decomposition, unless that is still wider than `WIDEST_USEFUL`.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.algebra.evaluator import Evaluator
from satsplit.sat.methods.exact._search import Search
from satsplit.sat.methods.protocol import Job, Method, Status
from satsplit.sat.solver.oracle import work_per_tick
from satsplit.sat.structure.decomposition import Decomposition, decompose
from satsplit.sat.structure.gate_trees import without_long_clauses

# ---- Budgets for tree decompositions

# The minimum budget, in work units, for the first tree decomposition. It is small, so that an easy count is not held
# up.
FIRST_EFFORT = 0.001
# The budget for the first tree decomposition in work units per variable, which applies if it comes to more than
# `FIRST_EFFORT`. It lets a very narrow decomposition of a large formula finish at the first try.
EFFORT_PER_VARIABLE = 1e-6
# The factor by which the budget grows from one attempt at a tree decomposition to the next. It is large so that the
# earlier attempts waste little in all.
EFFORT_GROWTH = 8
# The factor that delays each attempt at a tree decomposition after the first. An attempt with budget b waits until the
# method's work so far, plus the rest of its time slice, exceeds `EFFORT_DELAY * b`. Most of the work thus goes to the
# search itself.
EFFORT_DELAY = 3
# The largest budget, in work units, for one tree decomposition. A decomposition cannot be paused, and the other methods
# wait for it, so it must be short.
MOST_EFFORT = 0.6

# ---- Widths of tree decompositions

# The largest width of a tree decomposition at which the search is expected to finish soon. The method then sets
# `Status.expects_exact`, which asks the portfolio for more time.
NARROW_WIDTH = 24
# The largest width at which a tree decomposition is called thin. The search then takes near-linear time, which is less
# than simplifying the formula would take. So if the formula has no projection, the search may run on past its time
# slice, and no narrower decomposition is sought.
THIN_WIDTH = 12
# The budget, in work units per literal, up to which a search on a thin decomposition may run past its time slice. It
# limits the loss if the search is slow after all.
THIN_BUDGET_PER_LITERAL = 2e-5
# The depth of a thin tree decomposition (one of width at most `THIN_WIDTH`) above which variables are ordered by nested
# dissection, which cuts the tree in the middle and then each piece in turn. Branching outwards from the centre, as is
# done otherwise, takes time that is quadratic in the depth.
DISSECTION_DEPTH = 100
# The largest width of a new tree decomposition for which the search is restarted. A wider decomposition says too little
# about the best order of branching.
WIDEST_USEFUL = 120

# ---- The kernel

# The smallest budget, in work units, for one call of the kernel, so that the call outweighs the Python around it.
SHORTEST_CALL = 1e-3
# The largest budget, in work units, for one call of the kernel. The size of a recorded circuit is checked only between
# calls, so they must be short.
LONGEST_CALL = 0.2
# The memory limit, in bytes, for the cache of components, which evicts its older half when full. A growing vector may
# briefly take twice as much.
CACHE_BYTES = 1 << 29


class SearchCounter(Method):
    """The exact counter that runs a DPLL search with component caching.

    For samples and marginals, it records the search as an arithmetic circuit.
    """

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self._check = job.run.check
        # The formula that is searched. It is the job's formula with each very long clause replaced by a tree of OR
        # gates. It has the same count, and the gates' new variables are numbered after the job's.
        self._searched = without_long_clauses(self.formula)
        self._evaluator = Evaluator(self._searched, self._check, recording=job.sampling)
        self._search: Search | None = None
        self._priorities: list[float] = []
        self._spent = 0.0
        # This is the width of the decomposition that the search follows.
        self._width = math.inf
        # The budget, in work units, for the next attempt at a tree decomposition, or infinity if there will be none.
        self._effort = min(max(FIRST_EFFORT, EFFORT_PER_VARIABLE * self._searched.variables), MOST_EFFORT)

    def advance(self, budget: float, log_hint: float) -> None:
        """Continue the search for `budget` work units, and look for a narrower tree decomposition when one is due.

        The budget is extended in two cases: in the first time slice on a large formula, and in a slice that finds a
        decomposition of width at most `THIN_WIDTH` for a formula without a projection. A slice can also overrun because
        a decomposition cannot be paused. If the search records a circuit for samples or marginals, it gives up once
        that circuit outgrows its memory (`Evaluator.is_full`).
        """
        limit = self._spent + budget
        if self._search is None:
            # Extend the first time slice by the extra budget that a large formula's first decomposition gets. Otherwise
            # the decomposition would leave too little time for the search.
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
            before = search.algebra.work
            allowed = min(max(limit - self._spent, SHORTEST_CALL), LONGEST_CALL)
            search.advance(math.ceil(allowed / cost_per_operation))
            self._spent += (search.algebra.work - before) * cost_per_operation
            if search.finished:
                count = self._evaluator.count()
                if not (ended := count is not None):
                    self._restart()
            elif self._evaluator.is_full:
                self._search, ended = None, True
                self._evaluator.discard()
        narrow = self._width <= NARROW_WIDTH
        self.status = Status(spent=self._spent, next_spent=math.inf if ended else 0, count=count, expects_exact=narrow)

    def draw(self, size: int, rng: np.random.Generator) -> NDArray[np.bool_]:
        """Draw models by weight, by random descents through the recorded circuit."""
        return self._evaluator.draw(size, rng)[:, : self.formula.variables]

    def log_odds(self) -> NDArray[np.float64]:
        """Return each variable's log odds, from one pass over the recorded circuit."""
        return self._evaluator.log_odds()[: self.formula.variables]

    def _improve_decomposition(self) -> bool:
        """Look for a narrower tree decomposition, and return whether the search was started afresh on one.

        The first call always starts a search. A later call restarts it only for a decomposition that is narrower than
        the current one, and no wider than `WIDEST_USEFUL`. Each call also sets the budget for the next attempt. There
        is a next attempt only if this one ran out of budget, and the larger budget is within `MOST_EFFORT`.
        """
        decomposition = decompose(self._searched, self._effort, self._check)
        self._spent += decomposition.spent
        larger = EFFORT_GROWTH * self._effort
        self._effort = larger if decomposition.cut_short and larger <= MOST_EFFORT else math.inf
        if decomposition.width >= self._width or (self._search is not None and decomposition.width > WIDEST_USEFUL):
            return False
        self._check()
        self._width = decomposition.width
        self._priorities = _priorities(decomposition)
        self._restart()
        return True

    def _restart(self) -> None:
        """Start a new search, in a new algebra, with the present priorities."""
        formula = self._searched
        self._search = Search(
            self._evaluator.fresh_algebra(),
            formula.variables,
            formula.literals,
            formula.starts,
            formula.projection_mask().tolist(),
            self._priorities,
            CACHE_BYTES,
        )


def _priorities(decomposition: Decomposition) -> list[float]:
    """Return each variable's bonus for branching, which falls from the centre of the decomposition to 0 at its edge.

    For n variables and width w, the bonus at the centre is 100 exp(min(n / w, 20)) / n, but at most 1e7. It falls
    linearly with a variable's depth, which is its distance from the centre. So a narrow decomposition dictates the
    order, while a wide one leaves the order to the search's own heuristics. If the width is at most `THIN_WIDTH` and
    the depth exceeds `DISSECTION_DEPTH`, the bonus falls with the depth in a nested dissection instead.
    """
    depths = np.array(decomposition.elimination.depths())
    if decomposition.width <= THIN_WIDTH and depths.max() > DISSECTION_DEPTH:
        depths = np.array(decomposition.elimination.dissection_depths())
    at_centre = 100 * math.exp(min(len(depths) / max(decomposition.width, 1), 20)) / len(depths)
    return (min(at_centre, 1e7) * (1 - depths / max(depths.max(), 1))).tolist()
