"""Finds the exact marginals of variables that simplification eliminated, by counting again with them kept.

To *keep* a variable is to forbid simplification to eliminate it. Such a count can be far harder than the first. For
example, if each of a circuit's many outputs reads a few inputs, eliminating the outputs leaves the inputs independent,
but keeping them all ties the inputs together. Keeping only a few outputs at a time may still be easy.

So two strategies share the work. Both make *attempts*, each of which simplifies and counts the component while keeping
some of the variables whose marginals are wanted. The first strategy makes a single attempt that keeps all the wanted
variables. The second divides those variables into groups, and makes an attempt for each group. If such an attempt runs
out of budget, its group is halved, or tried again with a larger budget if it has only one variable.
"""

from collections import deque
from dataclasses import replace

import numpy as np

from satsplit.sat.methods.protocol import Job
from satsplit.sat.plan.tree import Plan, Product, leaves
from satsplit.sat.planner import policy as planner_policy
from satsplit.sat.portfolio.portfolio import Phase, Portfolio
from satsplit.sat.queries import policy
from satsplit.sat.queries.exact_marginals import known_log_odds
from satsplit.sat.simplify.deep import WITHOUT_SUPPORT, budget_for, simplify
from satsplit.splitting.population import Floats, Indices
from satsplit.structs import struct


@struct
class _Group:
    """The indices of some variables to keep together, and the work units that their attempt may take."""

    indices: Indices
    budget: float

    def halves(self) -> list["_Group"]:
        """Split the variables into two groups, each with the whole budget."""
        return [_Group(half, self.budget) for half in np.array_split(self.indices, 2)]


class Recount:
    """A resumable search for the missing marginals of a job's component, which `plan` counts exactly.

    The marginals are written into the caller's array `log_odds` as they are found. `wanted` has the indices of the
    missing entries, which are NaN at first.
    """

    def __init__(self, job: Job, plan: Plan, log_odds: Floats, wanted: Indices) -> None:
        job = job.on(job.structure.encoded) if job.formula.linear else job
        self._job = replace(job, method="exact", log_rest=None)
        self._log_odds = log_odds
        self._wanted = wanted
        self._setup_cost = policy.SETUP_COST + policy.SETUP_COST_PER_LITERAL * len(job.formula.literals)
        count_cost = sum(leaf.method.status.spent for leaf in leaves(plan))
        # The total work units that the caller should allow this search, if estimated marginals are acceptable too.
        self.budget = policy.RECOUNT_BUDGET + policy.RECOUNT_FACTOR * (self._setup_cost + count_cost)
        self._first_slice = policy.ATTEMPT_PER_SETUP * self._setup_cost + policy.ATTEMPT_PER_COUNT * count_cost
        # The attempt that keeps all the wanted variables, once it has begun.
        self._whole: _Attempt | None = None
        # The groups that are waiting for an attempt. The next one is taken from the right.
        self._groups = deque(_Group(wanted, self._first_slice).halves() if len(wanted) > 1 else ())
        self._spent_on_whole = 0.0
        self._spent_on_groups = 0.0

    @property
    def spent(self) -> float:
        """The work units that both strategies have spent."""
        return self._spent_on_whole + self._spent_on_groups

    def advance_to(self, limit: float) -> None:
        """Work until all the wanted marginals are known, `limit` work units are spent in all, or no method is left.

        The limit is tested only between time slices, so the last slice may exceed it.
        """
        while self.spent < limit and np.isnan(self._log_odds[self._wanted]).any():
            stuck = self._whole is not None and self._whole.stuck
            # Favour `_whole`, the attempt that keeps all the variables, until it is stuck or has cost more than the
            # groups are `expected` to cost in all. Neither strategy then takes much work while the other is cheaper.
            # Each waiting group is expected to take its setup cost and half its budget.
            expected = self._spent_on_groups + sum(self._setup_cost + group.budget / 2 for group in self._groups)
            if self._groups and (stuck or expected < self._spent_on_whole):
                self._try_group(self._groups.pop())
            elif stuck:
                return
            else:
                self._whole = self._whole or _Attempt(self._job, self._wanted, self._log_odds)
                self._whole.advance(max(self._first_slice, self._whole.spent / 2))
                self._spent_on_whole = self._setup_cost + self._whole.spent

    def _try_group(self, group: _Group) -> None:
        """Try to count the component while keeping one group of variables.

        If the budget runs out, queue the two halves of the group. A group of one variable is queued again instead, with
        a larger budget. If every method gives up, the group is dropped.
        """
        group = replace(group, indices=group.indices[np.isnan(self._log_odds[group.indices])])
        if not len(group.indices):
            return
        attempt = _Attempt(self._job, group.indices, self._log_odds)
        if not (attempt.advance(group.budget) or attempt.stuck):
            if len(group.indices) > 1:
                self._groups += group.halves()
            else:
                self._groups.appendleft(replace(group, budget=policy.RETRY_GROWTH * group.budget))
        self._spent_on_groups += self._setup_cost + attempt.spent


class _Attempt:
    """One exact count of the job's component, simplified without eliminating the variables at the indices `kept`.

    When the count is finished, every marginal that it gives is written into `log_odds`, if that entry is still NaN.
    """

    def __init__(self, job: Job, kept: Indices, log_odds: Floats) -> None:
        self._job = job
        self._log_odds = log_odds
        budget = budget_for(job.formula)
        names = (kept + 1).tolist()
        self._reduction = simplify(job.formula, budget, job.run.check, sampling=True, kept=names, steps=WITHOUT_SUPPORT)
        # The plans of the simplified formula's components (`Reduction.parts`) that have been counted so far, in order.
        self._terms: list[Plan] = []
        # The portfolio of methods that is at work on the first uncounted component.
        self._portfolio = Portfolio()
        # The work units spent on counting, which leaves out the simplification.
        self.spent = 0.0
        # Whether every method has given up on one of the components, so that more work would not help.
        self.stuck = False

    def advance(self, budget: float) -> bool:
        """Count the remaining components in order, and return whether all are now counted.

        Each component gets about `budget` more work units, and the first that does not finish ends the call. Once all
        are counted, the marginals are written into `log_odds`.
        """
        for part in self._reduction.parts[len(self._terms) :]:
            before = self._portfolio.spent
            term = self._run_portfolio(self._job.on(part.formula), budget)
            self.spent += self._portfolio.spent - before
            if term is None:
                return False
            self._terms.append(term)
            self._portfolio = Portfolio()
        found = known_log_odds(Product(self._job.formula, self._reduction, tuple(self._terms)))
        np.copyto(self._log_odds, found[: len(self._log_odds)], where=np.isnan(self._log_odds))
        return True

    def _run_portfolio(self, job: Job, budget: float) -> Plan | None:
        """Run the exact methods on one component for about `budget` more work units. Return its plan, or else None."""
        portfolio = self._portfolio
        before = portfolio.spent
        first_try = min(budget, planner_policy.FIRST_EXACT)
        term = None if before else portfolio.run(Phase("exact", budget=first_try, shortest_slice=first_try), job)
        if term is None and (before or first_try < budget):
            term = portfolio.run(Phase("structured", budget=before + budget), job)
        if term is None and portfolio.spent == before:
            # No work was done, so the exact counter that searches by backtracking has given up. Fall back on
            # enumerating the models. The portfolio's "projected" phase, which is meant for formulas with a projection,
            # serves here because it gives enumeration the largest share of the work. A phase's budget includes the
            # portfolio's earlier work, so it must exceed `before`.
            term = portfolio.run(Phase("projected", budget=2 * before + budget), job)
            self.stuck = term is None and portfolio.spent == before
        return term
