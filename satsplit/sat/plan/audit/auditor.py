"""Tries to refute one estimator's plan: it finds the slices that no survivor reached, and counts them roughly."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from satsplit.runs import seeds
from satsplit.sat import policy
from satsplit.sat.methods.protocol import Job
from satsplit.sat.plan.audit.habits import Habits, Literals
from satsplit.sat.plan.audit.survey import survey
from satsplit.sat.plan.audit.witnesses import Witnesses
from satsplit.sat.plan.tree import Estimated

PER_HABIT = 4e-5  # nominal seconds of the Python around each


@dataclass
class Tally:
    """What the audits of a run have done."""

    plans: int = 0
    witnesses: int = 0
    habits: int = 0
    slices: int = 0
    refuted: int = 0
    cases: int = 0


class Missed(NamedTuple):
    """A slice with models that the pilots did not count."""

    literals: tuple[int, ...]
    log_count: float  # roughly. Minus infinity if only a witness is known


class _Suspect(NamedTuple):
    literals: tuple[int, ...]
    implied: frozenset[int]
    at_stake: int  # clauses
    strong: bool


class Auditor:
    def __init__(self, job: Job, tally: Tally) -> None:
        self._job, self._tally = job, tally
        self._witnesses = Witnesses(job)
        self._surveying = 0.0
        self._log_counted = -math.inf  # in slices that were counted exactly

    @property
    def log_bound(self) -> float:
        """Proved."""
        return max(self._witnesses.log_bound, self._log_counted)

    @property
    def spent(self) -> float:
        return self._witnesses.oracle.spent + self._surveying

    def find_witness(self, budget: float = 0.0) -> None:
        """Call it before a long step, so that a run which ends there has a proved bound."""
        if not self._witnesses.found:
            self._roam(1, budget + policy.FIRST_WITNESS + self.spent)

    def _roam(self, number: int, budget: float) -> None:
        before = self._witnesses.found
        self._witnesses.roam(number, budget)
        self._tally.witnesses += self._witnesses.found - before

    def examine(self, leaf: Estimated, log_others: float = -math.inf, *, mending: bool = True) -> list[Missed]:
        """The slices that refute the plan, if any do. Each is meant without the earlier ones.

        For a planner that is `mending`, a doubt is enough: so is any strong slice that is not shown to be negligible.
        """
        self._tally.plans += 1
        work = leaf.method.spent + leaf.offer.price(self._job.variance_goal)
        missed = self._missed(leaf, log_others, max(policy.STRONG_AUDIT, work), mending)
        self._tally.refuted += bool(missed)
        return missed

    def _missed(self, leaf: Estimated, log_others: float, strong_budget: float, mending: bool) -> list[Missed]:
        job, work = self._job, leaf.method.spent + leaf.offer.price(self._job.variance_goal)
        budget = max(policy.LEAST_AUDIT, policy.AUDIT_SHARE * work)
        limit, strong_limit = self.spent + budget, self.spent + strong_budget
        self._roam(policy.WITNESSES, budget / 5)
        habits = Habits(job.formula, leaf.method.survivors(seeds.stream(job.run.seed, f"{job.name} audit")))
        self._surveying += habits.spent
        log_seen = float(np.logaddexp(leaf.log_count, log_others))
        # By chance alone, few families of survivors leave out a larger share.
        log_by_chance = leaf.log_count + math.log(policy.UNLIKELY / leaf.offer.reading.families)
        log_enough = max(log_seen + math.log(policy.MISSED_SHARE), log_by_chance)
        log_least = log_seen + math.log(policy.NEGLIGIBLE)

        missed: list[Missed] = []
        tried: list[tuple[int, ...]] = []
        doubt = False
        for suspect in self._suspects(habits, log_least):
            left = min(strong_limit - self.spent, strong_budget / 4) if suspect.strong else limit - self.spent
            if left <= 0 or any(map(suspect.implied.issuperset, tried)):
                continue
            tried.append(suspect.literals)
            has_model = self._witnesses.find(suspect.literals, left / 4)
            self._tally.witnesses += bool(has_model)
            if has_model is False:
                continue
            log_count = self._count(suspect, missed, leaf, left, log_enough)
            doubtful = mending and suspect.strong and (log_count >= log_least if log_count is not None else has_model)
            if doubtful or (log_count is not None and log_count >= log_least):
                missed.append(Missed(suspect.literals, -math.inf if log_count is None else log_count))
                doubt |= bool(doubtful)
            if len(missed) == policy.MOST_SLICES or (not mending and log_missed(missed) >= log_enough):
                break
        if doubt or log_missed(missed) >= log_enough:
            return missed
        if self._witnesses.log_bound >= log_enough and (cube := habits.slice_around(self._witnesses.widest)) is not None:
            return [Missed(tuple(cube.tolist()), self._witnesses.log_bound)]
        return []

    def _suspects(self, habits: Habits, log_least: float) -> Iterator[_Suspect]:
        """The slices that propagation does not rule out, nor show to be too light. Those with most at stake come first."""
        formula, oracle = self._job.formula, self._witnesses.oracle
        least_log_chance = log_least - formula.log_total_weight
        ranked: list[tuple[int, Literals]] = []
        for breach in islice(habits.breaches(least_log_chance), policy.MOST_HABITS):
            self._tally.habits += 1
            self._surveying += PER_HABIT
            implied = oracle.implied(breach.tolist())
            if implied is not None and formula.log_chances(implied).sum() >= least_log_chance:
                ranked.append((int(habits.influence(implied).sum()), implied))
        met: set[frozenset[int]] = set()
        for at_stake, implied in sorted(ranked, key=lambda pair: -pair[0]):
            literals = habits.slice_around(implied)
            if literals is None or (key := frozenset(literals.tolist())) in met:
                continue
            met.add(key)
            own, clauses = int(habits.influence(implied).max()), formula.clause_count
            strong = own >= max(policy.STRONG_CLAUSES, policy.STRONG_SHARE * clauses)
            strong |= at_stake >= max(policy.STRONG_CLAUSES, policy.SWEEPING_SHARE * clauses)
            yield _Suspect(tuple(literals.tolist()), frozenset(implied.tolist()), at_stake, strong)

    def _count(
        self, suspect: _Suspect, earlier: list[Missed], leaf: Estimated, budget: float, log_enough: float
    ) -> float | None:
        """None if the budget did not suffice."""
        self._tally.slices += 1
        clauses = [*([literal] for literal in suspect.literals), *([-x for x in m.literals] for m in earlier)]
        job = replace(
            self._job,
            formula=self._job.formula.with_clauses(clauses),
            name=f"{self._job.name} slice {self._tally.slices}",
        )
        rough = survey(job, type(leaf.method), budget, -math.inf if suspect.strong else log_enough)
        self._surveying += rough.spent
        if (log_count := rough.log_count) is None:
            return None
        if not rough.estimated:
            self._log_counted = max(self._log_counted, log_count)
        elif suspect.strong and log_count < log_enough:  # the slice may hide a mode in its turn
            for part in rough.estimated:
                inner = Auditor(part.method.job, self._tally)
                found = inner._missed(part, part.log_count + log_enough - log_count, budget - rough.spent, True)
                self._surveying += inner.spent
                if any(m.log_count == -math.inf for m in found):
                    return None
                log_count += float(np.logaddexp(log_missed(found), part.log_count)) - part.log_count
        return log_count


def log_missed(missed: list[Missed]) -> float:
    return float(np.logaddexp.reduce([-math.inf, *(m.log_count for m in missed)]))
