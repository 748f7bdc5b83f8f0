"""Exact counting by search, in the order of a tree decomposition (Korhonen and Järvisalo, SharpSAT-TD)."""

import math
from decimal import Decimal, localcontext
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from satsplit.sat import policy
from satsplit.sat.arithmetic import EXACT_BITS, WIDE, Number, product, rounded
from satsplit.sat.formula import Formula
from satsplit.sat.methods.exact._order import Elimination
from satsplit.sat.methods.exact._search import Search
from satsplit.sat.methods.exact.recording import LONGEST_RECORDING, Recording, leaves
from satsplit.sat.methods.protocol import Job, Method

SECONDS_PER_WORK = 3e-9
SECONDS_PER_ORDERING_WORK = 1.5e-9
STRETCH = 0.05  # nominal seconds between checks
CACHE_BYTES = 1 << 30
FIRST_EFFORT, LAST_EFFORT = 0.001, 0.6  # nominal seconds for a decomposition


class SearchCounter(Method):
    """For sampling, it records its choices in a circuit."""

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self._check = job.run.check
        self._recording = Recording() if job.sampling else None
        self._search: Search | None = None
        self._scale: Number = 1
        self._width = math.inf  # of the best tree decomposition so far
        self._effort = FIRST_EFFORT  # for the next decomposition

    def advance(self, budget: float) -> None:
        most = LONGEST_RECORDING if self._recording else math.inf
        limit = min(self.spent + budget, most)
        with localcontext(WIDE):
            while self.count is None and self.spent < limit:
                self._check()
                if self._search is None or limit > 3 * self._effort:
                    self._decompose()
                    self._check()
                assert self._search is not None
                before = self._search.work
                self._search.advance(math.ceil(min(max(limit - self.spent, 1e-3), STRETCH) / SECONDS_PER_WORK))
                self.spent += (self._search.work - before) * SECONDS_PER_WORK
                if (found := self._search.count) is not None:
                    self.count = self._recording.close(found) if self._recording else product([found, self._scale])
        if self.count is not None or self.spent >= most:
            self.foreseen, self._search = math.inf, None

    def draw(self, size: int, rng: np.random.Generator) -> NDArray[np.bool_]:
        assert self._recording is not None
        return self._recording.draw(self.formula.variables, size, rng, self._check)

    def _decompose(self) -> None:
        """Look for a narrower decomposition, with more effort each time, and start again if there is one."""
        formula, limit = self.formula, int(self._effort / SECONDS_PER_ORDERING_WORK)
        packed = formula.variables, formula.literals, formula.starts
        trees = [Elimination(*packed, False, limit, self._check)]
        if trees[0].work < limit:
            trees.append(Elimination(*packed, True, limit, self._check))
        self.spent += sum(tree.work for tree in trees) * SECONDS_PER_ORDERING_WORK + 1e-7 * len(formula.literals)
        cut_short = trees[-1].work >= limit
        self._effort = 8 * self._effort if cut_short and 8 * self._effort <= LAST_EFFORT else math.inf
        tree = min(trees, key=lambda candidate: candidate.width)
        if tree.width < self._width:
            self._check()
            self._width, self.hopeful = tree.width, tree.width <= policy.NARROW
            weights, self._scale = (leaves(formula), 1) if self._recording else _literal_weights(formula)
            shown, priorities = formula.shown_mask().tolist(), _priorities(tree)
            self._search = Search(*packed, shown, weights, priorities, CACHE_BYTES, self._check)


def _literal_weights(formula: Formula) -> tuple[list[int | Decimal | None], Number]:
    """Weights that add and multiply quickly, and the factor that brings their total back to the true one.

    Variable v is at 2v and its negation at 2v + 1. None stands for 1, on both or neither.
    """
    weights: list[int | Decimal | None] = [None] * (2 * formula.variables + 2)
    pairs = {v: (formula.weight(v), formula.weight(-v)) for v in map(abs, formula.weights)}
    scales = {v: math.lcm(true.denominator, false.denominator) for v, (true, false) in pairs.items()}
    exact = sum(scale.bit_length() - 1 for scale in scales.values()) <= EXACT_BITS
    for v, pair in pairs.items():
        weights[2 * v : 2 * v + 2] = [int(weight * scales[v]) if exact else rounded(weight) for weight in pair]
    return weights, Fraction(1, math.prod(scales.values())) if exact else 1


def _priorities(tree: Elimination) -> list[float]:
    """A bonus for the variables near the centre of the decomposition, which is large if that is narrow."""
    depths = np.array(tree.depths())
    strength = 100 * math.exp(min(len(depths) / max(tree.width, 1), 20)) / len(depths)
    return (min(strength, 1e7) * (1 - depths / max(depths.max(), 1))).tolist()
