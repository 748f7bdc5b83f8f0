"""Counts exactly by bucket elimination (Dechter, 1999), which also gives all the marginals and exact samples.

Unlike a search, elimination knows its cost beforehand. So the method works in indivisible steps, and tells the
portfolio what the next will cost: recovering the factors, each round of improving their order, and the elimination
itself.

There are two kinds of arithmetic. Doubles are about fifty times as fast, and leave about twelve correct digits. Exact
numbers (`sat/algebra/`) are used for a count without weights, for negative or complex weights, and for an exact
fraction if that is cheap or the user has asked for `method="exact"`.
"""

from __future__ import annotations

import logging
import math
from collections.abc import Generator, Iterator
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.algebra.evaluator import Evaluator
from satsplit.sat.arithmetic import WIDE, Number
from satsplit.sat.cubes import Cubes
from satsplit.sat.factors._factors import Plan, Query
from satsplit.sat.methods.elimination import policy
from satsplit.sat.methods.protocol import Job, Method, Status
from satsplit.sat.structure.decomposition import COST_PER_OPERATION
from satsplit.sat.structure.factoring import COST_PER_TICK, Factoring, eliminate_greedily

logger = logging.getLogger(__name__)

# Every integer below this is a double, so an unweighted count below it involves no rounding.
EXACT_IN_DOUBLES = 2**53


class Elimination(Method):
    """The exact counter for a formula whose factor graph is narrow."""

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self._query = Query.MARGINALS if job.marginals else Query.SAMPLES if job.sampling else Query.COUNT
        self._evaluator = Evaluator(self.formula, job.run.check, recording=False)
        self._factoring: Factoring | None = None
        self._plan: Plan | None = None
        self._log_odds = np.empty(0)
        # The work that `_factoring` does not count.
        self._spent_elsewhere = 0.0
        self._steps = self._all_steps()

    @classmethod
    def takes(cls, job: Job) -> bool:
        return job.formula.projection is None

    def advance(self, budget: float, log_hint: float) -> None:
        """Take the next step, whatever the budget."""
        self._count: Number | None = None
        charge = next(self._steps, math.inf)
        spent = self._spent_elsewhere + (self._factoring.spent if self._factoring else 0)
        self.status = Status(spent=spent, next_spent=spent + charge, count=self._count)

    def draw(self, size: int, rng: np.random.Generator) -> NDArray[np.bool_]:
        """Draw models by weight. Each batch repeats the elimination, since its messages are not kept."""
        assert self._plan is not None
        columns = np.empty((self.formula.variables, size), bool)
        batch = max(policy.VALUES_AT_ONCE // self.formula.variables, 1)
        for start in range(0, size, batch):
            count = min(batch, size - start)
            drawn = self._plan.draw(count, int(rng.integers(1 << 63)))
            columns[:, start : start + count] = drawn[:, rng.permutation(count)] if self._plan.conditioned else drawn
        return columns.T

    def log_odds(self) -> NDArray[np.float64]:
        """Return each variable's log odds, which were found together with the count."""
        return self._log_odds

    def _all_steps(self) -> Iterator[float]:
        """Do the whole count, and yield the predicted cost of each step before taking it."""
        formula, job = self.formula, self.job
        if not formula.is_weighted and self._is_large_and_wide():
            return
        self._factoring = self._factoring_for(weighted=not formula.is_signed)
        if self._factoring.factors.fits and self._factoring.factors.is_zero:
            self._count = 0
            return
        if formula.is_signed:
            yield from self._count_exactly()
            return
        if job.method == "exact" and formula.weights and not job.sampling and self._has_short_fraction():
            yield from self._count_exactly()
            return
        # An unweighted count probably needs exact numbers in the end, so its order is worth a longer search.
        needs_digits = not (job.sampling or formula.is_weighted)
        plan = yield from self._planned(exact=needs_digits)
        if plan is None:
            return
        if not job.sampling and self._is_cheap_exactly(plan) and (yield from self._count_exactly(policy.CHEAP_EXACT)):
            return
        yield COST_PER_TICK * plan.ticks
        self._log(plan, "floating point")
        self._plan = plan
        if job.marginals:
            (mantissa, exponent), self._log_odds = plan.count_with_marginals()
        else:
            mantissa, exponent = plan.count()
        count = WIDE.multiply(Decimal(mantissa), WIDE.power(2, exponent))
        if not mantissa or (needs_digits and count < EXACT_IN_DOUBLES):
            self._count = round(count)
        elif needs_digits:
            yield from self._count_exactly()
        else:
            self._count, self.in_doubles = count, True

    def _is_large_and_wide(self) -> bool:
        """Return whether the formula has over `policy.TESTED_LITERALS` literals, and is hopelessly wide."""
        formula = self.formula
        if len(formula.literals) <= policy.TESTED_LITERALS:
            return False
        greedy = eliminate_greedily(
            formula.variables, Cubes(formula.literals, formula.starts), False, self.job.run.check
        )
        self._spent_elsewhere += COST_PER_OPERATION * greedy.work
        return greedy.is_too_wide

    def _factoring_for(self, *, weighted: bool) -> Factoring:
        return self.job.structure.factoring(weighted=weighted, for_marginals=self.job.marginals)

    def _planned(self, *, exact: bool, budget: float = math.inf) -> Generator[float, None, Plan | None]:
        """Improve the order for as long as that is likely to pay, and return its plan, or None if there is none.

        `exact` says which arithmetic the plan is for. No round of annealing may cost more than `budget`.
        """
        factoring = self._factoring
        assert factoring is not None
        most_entries = policy.MOST_BYTES / (policy.EXACT_OVERHEAD_BYTES + self._exact_bits() / 8 if exact else 8)
        planned_for, plan, cost = None, None, math.inf
        while True:
            if planned_for != factoring.entries:
                planned_for, new = factoring.entries, factoring.plan(self._query, most_entries)
                if new and (new_cost := self._exact_cost(new) if exact else COST_PER_TICK * new.ticks) < cost:
                    plan, cost = new, new_cost
            if factoring.next_effort >= min(policy.ANNEALING_SHARE * cost, budget):
                return plan
            surcharge = policy.EXACT_ANNEALING_SURCHARGE if exact else policy.ANNEALING_SURCHARGE
            # Charge a round at least the cost of the cheapest elimination that it is likely to lead to. It then does
            # not run under a budget that even that elimination would exceed.
            hoped_cost = cost / 2**factoring.likely_gain if plan else 0
            yield min(max(surcharge * factoring.next_effort, hoped_cost), cost)
            factoring.improve()

    def _exact_bits(self) -> float:
        """Return the length in bits that is assumed for the exact numbers of a table."""
        return min(self.formula.variables / 2 + self._evaluator.weight_bits, policy.TYPICAL_EXACT_BITS)

    def _exact_cost(self, plan: Plan) -> float:
        """Return the work units that a plan is expected to take in exact arithmetic."""
        per_entry = policy.COST_PER_EXACT_ENTRY * (1 + self._exact_bits() / policy.DOUBLING_BITS)
        return self._evaluator.cost_factor * per_entry * plan.entries + policy.COST_PER_EXACT_BUCKET * plan.steps

    def _is_cheap_exactly(self, plan: Plan) -> bool:
        """Return whether the count has a short fraction, which the plan would give within `policy.CHEAP_EXACT`."""
        # The first test is implied by the second, but that one has to read every weight.
        if policy.COST_PER_EXACT_BUCKET * plan.steps > policy.CHEAP_EXACT:
            return False
        return self._exact_cost(plan) <= policy.CHEAP_EXACT and self._has_short_fraction()

    def _has_short_fraction(self) -> bool:
        """Return whether the count can be given as a fraction. A network's can if its tables hold only integers."""
        if (network := self.formula.network) is None:
            return self._evaluator.has_short_fraction
        entries = network.entries
        return not (self.formula.weights or (entries % 1).any() or entries.max(initial=0) >= EXACT_IN_DOUBLES)

    def _count_exactly(self, budget: float = math.inf) -> Generator[float, None, bool]:
        """Count in exact arithmetic, unless that would cost more than `budget`, and return whether it was done."""
        earlier, self._factoring = self._factoring, self._factoring_for(weighted=False)
        plan = yield from self._planned(exact=True, budget=policy.ANNEALING_SHARE * budget)
        if plan is None or self._exact_cost(plan) > budget:
            self._factoring = earlier
            return False
        while self._count is None:
            yield self._exact_cost(plan)
            self._log(plan, "exact arithmetic")
            plan.count_in(self._evaluator.fresh_algebra())
            self._spent_elsewhere += self._exact_cost(plan)
            self._count = self._evaluator.count()
        return True

    def _log(self, plan: Plan, arithmetic: str) -> None:
        conditioned = f", conditioning on {plan.conditioned} variables" if plan.conditioned else ""
        sizes = f"width {plan.width}, {plan.entries:.2g} table entries, {plan.peak:.2g} stored at once{conditioned}"
        logger.info("%s: eliminating in %s (%s)", self.job.label, arithmetic, sizes)
