"""Counts exactly by plain backtracking, which visits every model, or every cube of models, on its own.

It suits a small formula without structure that has at most some millions of models: a random formula near the
threshold, or a constraint satisfaction problem. After a few hundredths of a second it can tell its total cost within a
small factor, so the portfolio gives it little time unless it will finish.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.algebra.evaluator import Evaluator
from satsplit.sat.formula import Formula
from satsplit.sat.methods.backtracking import kernel
from satsplit.sat.methods.protocol import Job, Method, Status
from satsplit.sat.solver.oracle import WORK_PER_TICK, as_ticks

if TYPE_CHECKING:
    from satsplit.sat.methods.backtracking._portable import Counter

# The largest budget, in work units, for one call of the kernel. The size of a recorded circuit is checked only between
# calls.
LONGEST_CALL = 0.2
# The budget for shortening the clauses, in work units for each literal.
SHORTENING_PER_LITERAL = 2e-6
# A search that cannot predict its work after `STUCK_AFTER` work units is stuck on one node of a projection. It then
# claims to need `STUCK_DELAY` times its work so far, which lowers its share by that factor.
STUCK_AFTER = 0.2
STUCK_DELAY = 5
# The least work that is taken to remain, as a share of the work so far. A search that has outlasted its prediction is
# not about to end.
LEAST_REMAINING = 0.2


class Backtracking(Method):
    """The exact counter that runs a DPLL search with neither a cache nor learnt clauses."""

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self._evaluator = Evaluator(self.formula, job.run.check, recording=job.sampling)
        self._counter: Counter | None = None

    @classmethod
    def takes(cls, job: Job) -> bool:
        """Return whether the formula fits the kernel. Under a projection, enumeration is quicker unless it is dense."""
        return kernel.fits(job.formula) and (job.formula.projection is None or kernel.is_dense(job.formula))

    def advance(self, budget: float, log_hint: float) -> None:
        """Continue the search, and predict the work that remains. Give up if a recorded circuit outgrows its memory."""
        spent, before = self.status.spent, self._counter.algebra.work if self._counter else 0
        if self._counter is None:
            formula, cost = self._shortened()
            self._counter, spent = kernel.counter(formula, self._evaluator.fresh_algebra()), spent + cost
        counter = self._counter
        counter.advance(as_ticks(min(budget, LONGEST_CALL), WORK_PER_TICK))
        spent += WORK_PER_TICK * (counter.algebra.work - before)
        if counter.finished:
            # If rounding has left too few digits, there is no count yet, and the next time slice starts again.
            self._counter, self.status = None, Status(spent=spent, count=self._evaluator.count())
        elif self._evaluator.is_full:
            self._counter, self.status = None, Status(spent=spent, next_spent=math.inf)
            self._evaluator.discard()
        elif not math.isnan(log_ticks := counter.log_expected_work):
            remaining = WORK_PER_TICK * (math.exp(log_ticks) - counter.algebra.work)
            self.status = Status(spent=spent, work_to_exact=max(remaining, LEAST_REMAINING * spent))
        else:
            self.status = Status(spent=spent, next_spent=STUCK_DELAY * spent if spent > STUCK_AFTER else 0)

    def draw(self, size: int, rng: np.random.Generator) -> NDArray[np.bool_]:
        """Draw models by weight, by random descents through the recorded circuit."""
        return self._evaluator.draw(size, rng)

    def log_odds(self) -> NDArray[np.float64]:
        """Return each variable's log odds, from one pass over the recorded circuit."""
        return self._evaluator.log_odds()

    def _shortened(self) -> tuple[Formula, float]:
        """Return the formula to search, and the work units that it took to prepare.

        Without learning, redundant literals can slow the search ten thousand times. The simplifier leaves them where
        they help Gibbs splitting.
        """
        if self.job.structure.shape.looks_random or kernel.is_dense(self.formula):
            return self.formula, 0.0
        from satsplit.sat.simplify.deep import shortened

        return shortened(self.formula, SHORTENING_PER_LITERAL * len(self.formula.literals), self.job.run.check)
