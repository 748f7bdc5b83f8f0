"""Exact chances of the variables that simplification eliminated: the component is counted again, with those kept.

That can be far harder than the count, as when each of many outputs reads a few inputs and nothing else ties those
together. So beside one attempt with all of them, and with as much work, others take ever smaller groups.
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

# Nominal seconds for an attempt to simplify, for each literal and in all.
PER_LITERAL, PER_ATTEMPT = 2e-6, 1e-3


class Recount:
    """It fills in `log_odds` at the positions `wanted`. The job has the component, which `plan` counts exactly."""

    def __init__(self, job: Job, plan: Plan, log_odds: Floats, wanted: Indices) -> None:
        self._job, self._log_odds, self._wanted = replace(job, method="exact", log_rest=None), log_odds, wanted
        self._setup = PER_ATTEMPT + PER_LITERAL * len(job.formula.literals)
        counting = sum(leaf.method.status.spent for leaf in leaves(plan))
        self.worth = policy.RECOUNT + policy.RECOUNT_FACTOR * (self._setup + counting)
        self._turn = policy.GROUP_RECOUNT * self._setup + 2 * counting
        self._whole: _Attempt | None = None
        self._groups = deque(_halves(wanted, self._turn) if len(wanted) > 1 else ())
        self._by_whole = self._by_groups = 0.0  # nominal seconds

    def advance_to(self, limit: float) -> None:
        while self._by_whole + self._by_groups < limit and np.isnan(self._log_odds[self._wanted]).any():
            stuck = self._whole is not None and self._whole.stuck
            due = self._by_groups + sum(self._setup + budget / 2 for _, budget in self._groups)
            if self._groups and (stuck or due < self._by_whole):
                self._try_group(*self._groups.pop())
            elif stuck:
                return
            else:
                self._whole = self._whole or _Attempt(self._job, self._wanted, self._log_odds)
                self._whole.advance(max(self._turn, self._whole.spent / 2))
                self._by_whole = self._setup + self._whole.spent

    def _try_group(self, group: Indices, budget: float) -> None:
        if not len(group := group[np.isnan(self._log_odds[group])]):
            return
        attempt = _Attempt(self._job, group, self._log_odds)
        if not (attempt.advance(budget) or attempt.stuck):
            if len(group) > 1:
                self._groups += _halves(group, budget)
            else:
                self._groups.appendleft((group, 4 * budget))
        self._by_groups += self._setup + attempt.spent


def _halves(group: Indices, budget: float) -> list[tuple[Indices, float]]:
    return [(half, budget) for half in np.array_split(group, 2)]


class _Attempt:
    """With some variables kept. When it is done, it fills in every unknown chance that it has found."""

    def __init__(self, job: Job, kept: Indices, log_odds: Floats) -> None:
        self._job, self._log_odds = job, log_odds
        budget, names = budget_for(job.formula), (kept + 1).tolist()
        self._reduction = simplify(job.formula, budget, job.run.check, sampling=True, kept=names, steps=WITHOUT_SUPPORT)
        self._terms: list[Plan] = []
        self._portfolio = Portfolio()  # of the first part without a term
        self.spent, self.stuck = 0.0, False

    def advance(self, budget: float) -> bool:
        """Whether it is done."""
        for part in self._reduction.parts[len(self._terms) :]:
            portfolio, before = self._portfolio, self._portfolio.spent
            job = self._job.on(part.formula)
            opening = min(budget, planner_policy.FIRST_EXACT)
            winner = None if before else portfolio.run(Phase("exact", budget=opening, shortest_slice=opening), job)
            if winner is None and (before or opening < budget):
                winner = portfolio.run(Phase("structured", budget=before + budget), job)
            if winner is None and portfolio.spent == before:  # search has given up, and only listing is left
                winner = portfolio.run(Phase("projected", budget=2 * before + budget), job)
                self.stuck = winner is None and portfolio.spent == before
            self.spent += portfolio.spent - before
            if winner is None:
                return False
            self._terms.append(winner)
            self._portfolio = Portfolio()
        found = known_log_odds(Product(self._job.formula, self._reduction, tuple(self._terms)))
        np.copyto(self._log_odds, found, where=np.isnan(self._log_odds))
        return True
