"""Exact counting by search, in the order of a tree decomposition (Korhonen and Järvisalo, SharpSAT-TD)."""

from __future__ import annotations

import math
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.arithmetic import WIDE, Number, log, product
from satsplit.sat.formula import Formula
from satsplit.sat.methods import policy
from satsplit.sat.methods.exact._search import Counting, Recording
from satsplit.sat.methods.exact.weights import whole_weights
from satsplit.sat.methods.protocol import Job, Method, Status
from satsplit.sat.solver.oracle import seconds_per_work
from satsplit.sat.structure._elimination_order import Elimination
from satsplit.sat.structure.gate_trees import without_long_clauses

SECONDS_PER_ORDERING_WORK = 1.5e-9
STRETCH = 0.2  # nominal seconds between looks at a circuit's size
# Vectors double as they grow, so each may hold twice this for a moment. A circuit cannot forget as a cache does.
CACHE_BYTES = CIRCUIT_BYTES = 1 << 29
FIRST_EFFORT, LAST_EFFORT = 0.001, 0.6  # nominal seconds for a decomposition
EFFORT_PER_VARIABLE = 1e-6  # nominal seconds, which suffice for a first decomposition if it is very narrow
# A decomposition within this width is searched in near-linear time. That takes less than simplifying would, so the
# search runs on past its turn, for at most so many nominal seconds for each literal.
THIN, THIN_SECONDS_PER_LITERAL = 12, 2e-5
# Search works inwards from the centre, in time quadratic in the depth. A thin tree that is deeper is dissected instead.
DEEP = 100
WIDEST_USEFUL = 120  # a wider one is no reason to start again
ROUNDED_BITS, UNROUNDED_BITS = 200, 1 << 35


class SearchCounter(Method):
    """For samples and marginals, it records its choices in a circuit."""

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self._check = job.run.check
        self._searched = without_long_clauses(self.formula)
        self._search: Counting | Recording | None = None
        self._scale: Number = 1
        self._spent = 0.0
        self._width = math.inf  # of the best tree decomposition so far
        # The next decomposition may take this many nominal seconds.
        self._effort = min(max(FIRST_EFFORT, EFFORT_PER_VARIABLE * self._searched.variables), LAST_EFFORT)

    def advance(self, budget: float, log_hint: float) -> None:
        # A large formula's first decomposition comes on top of the slice, or it would leave too little for the search.
        limit = self._spent + budget + (self._effort - FIRST_EFFORT if self._search is None else 0)
        rate, count, ended = seconds_per_work(self._searched), None, False
        while not ended and self._spent < limit:
            self._check()
            if self._search is None or limit > 3 * self._effort:
                limit = max(limit, self._decompose())
            search = self._search
            assert search is not None
            before = search.work
            search.advance(math.ceil(min(max(limit - self._spent, 1e-3), STRETCH) / rate))
            self._spent += (search.work - before) * rate
            if search.finished:
                count, ended = self._total(search), True
            elif isinstance(search, Recording) and search.bytes > CIRCUIT_BYTES:
                self._search, ended = None, True
        narrow = self._width <= policy.NARROW
        self.status = Status(spent=self._spent, next_spent=math.inf if ended else 0, count=count, expects_exact=narrow)

    def draw(self, size: int, rng: np.random.Generator) -> NDArray[np.bool_]:
        assert isinstance(self._search, Recording)
        rows = self._search.draw(size, self._searched.variables, int(rng.integers(1 << 63)))
        return rows[:, : self.formula.variables]

    def log_odds(self) -> NDArray[np.float64]:
        assert isinstance(self._search, Recording)
        true, false = self._search.log_probabilities().reshape(-1, 2)[1 : self.formula.variables + 1].T
        return np.subtract(true, false, out=np.zeros(len(true)), where=true != false)  # hidden ones have neither

    def _total(self, search: Counting | Recording) -> Number:
        """From a circuit, it has only a float's precision."""
        if isinstance(search, Recording):
            return WIDE.exp(Decimal(search.log_count()))
        digits, shift = search.count()
        return product([digits, self._scale, WIDE.power(2, shift) if isinstance(self._scale, Decimal) else 1 << shift])

    def _decompose(self) -> float:
        """Look for a narrower decomposition, with more effort each time, and start again if there is one.

        Return the work by which the search is then all but sure to have finished, or 0.
        """
        formula, limit = self._searched, int(self._effort / SECONDS_PER_ORDERING_WORK)
        packed = formula.variables, formula.literals, formula.starts
        trees = [Elimination(*packed, False, limit, self._check)]
        if trees[0].work < limit and trees[0].width > 2:  # up to 2, minimum degree finds the least width
            trees.append(Elimination(*packed, True, limit, self._check))
        self._spent += sum(tree.work for tree in trees) * SECONDS_PER_ORDERING_WORK + 1e-7 * len(formula.literals)
        cut_short = trees[-1].work >= limit
        self._effort = 8 * self._effort if cut_short and 8 * self._effort <= LAST_EFFORT else math.inf
        tree = min(trees, key=lambda candidate: candidate.width)
        if tree.width < self._width and (self._search is None or tree.width <= WIDEST_USEFUL):
            self._check()
            self._width = tree.width
            self._search = Recording(_log_weights(formula), self._check) if self.job.sampling else self._counting()
            self._search.start(*packed, formula.projection_mask().tolist(), _priorities(tree), CACHE_BYTES)
            if tree.width <= THIN and formula.projection is None:
                self._effort = math.inf
                return self._spent + THIN_SECONDS_PER_LITERAL * len(formula.literals)
        return 0.0

    def _counting(self) -> Counting:
        pairs, self._scale = whole_weights(self.formula)
        weights: list[int | None] = [None] * (2 * self._searched.variables + 2)
        for variable, pair in pairs.items():
            weights[2 * variable : 2 * variable + 2] = pair
        return Counting(weights, ROUNDED_BITS if isinstance(self._scale, Decimal) else UNROUNDED_BITS, self._check)


def _log_weights(formula: Formula) -> list[float]:
    projection = enumerate(formula.projection_mask().tolist())
    return [log(formula.weight(sign * v)) if is_shown else math.nan for v, is_shown in projection for sign in (1, -1)]


def _priorities(tree: Elimination) -> list[float]:
    """A bonus for the variables near the centre of the decomposition, which is large if that is narrow."""
    depths = np.array(tree.depths())
    if tree.width <= THIN and depths.max() > DEEP:
        depths = np.array(tree.dissection_depths())
    strength = 100 * math.exp(min(len(depths) / max(tree.width, 1), 20)) / len(depths)
    return (min(strength, 1e7) * (1 - depths / max(depths.max(), 1))).tolist()
