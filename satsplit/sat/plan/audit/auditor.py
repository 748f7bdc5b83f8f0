"""Tries to refute an estimator's plan: it finds slices that the survivors avoid, and counts them apart."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from satsplit.runs import seeds
from satsplit.sat import policy
from satsplit.sat.methods.protocol import Job
from satsplit.sat.plan.audit.habits import Habits
from satsplit.sat.plan.audit.survey import Survey
from satsplit.sat.plan.audit.suspects import Suspect, Suspects
from satsplit.sat.plan.audit.witnesses import Witnesses
from satsplit.sat.plan.tree import Estimated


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
    """A slice with models that the pilots did not count. Each of a list is meant without the earlier ones."""

    literals: tuple[int, ...]
    log_count: float  # roughly. Minus infinity if it could not be counted


def log_missed(missed: list[Missed]) -> float:
    return float(np.logaddexp.reduce([-math.inf, *(m.log_count for m in missed)]))


class Auditor:
    """For one formula. A strong suspect that cannot be counted refutes a plan, if it has a model.

    If the planner is `mending`, a doubt costs only time. Then any strong suspect does, unless it proves negligible.
    """

    def __init__(self, job: Job, tally: Tally, *, mending: bool = True) -> None:
        self._job, self._tally, self._mending = job, tally, mending
        self._witnesses = Witnesses(job)
        self._own_work, self._surveyed = 0.0, False
        self._log_counted = -math.inf  # the largest slice that was counted exactly

    @property
    def log_bound(self) -> float:
        """Proved."""
        return max(self._witnesses.log_bound, self._log_counted)

    @property
    def spent(self) -> float:
        return self._witnesses.oracle.spent + self._own_work

    def find_witness(self, budget: float = 0.0) -> None:
        """Call it before a long step, so that a run which ends there has a proved bound."""
        if not self._witnesses.found:
            self._tally.witnesses += self._witnesses.roam(1, budget + policy.FIRST_WITNESS)

    def finds_mixed(self, leaf: Estimated, variable: int) -> bool:
        """Whether many families of survivors have each value."""
        values = self._survivors(leaf)[:, variable - 1]
        return bool(min(np.mean(values > 0), np.mean(values < 0)) * leaf.offer.reading.families >= policy.UNLIKELY)

    def examine(self, leaf: Estimated, log_others: float = -math.inf) -> list[Missed]:
        """The slices that refute the plan, if any do. Other cases add exp(`log_others`) to its count."""
        self._tally.plans += 1
        missed = self._missed(leaf, log_others, max(policy.STRONG_AUDIT, self._work(leaf)))
        self._tally.refuted += bool(missed)
        return missed

    def _survivors(self, leaf: Estimated) -> NDArray[np.int8]:
        return leaf.method.survivors(seeds.stream(self._job.run.seed, f"{self._job.name} audit"))

    def _work(self, leaf: Estimated) -> float:
        return leaf.method.spent + leaf.offer.price(self._job.variance_goal)

    def _missed(self, leaf: Estimated, log_others: float, strong_budget: float) -> list[Missed]:
        job, witnesses = self._job, self._witnesses
        log_whole = float(np.logaddexp(leaf.log_count, log_others))
        # By chance alone, few families of survivors leave out a larger share.
        log_by_chance = leaf.log_count + math.log(policy.UNLIKELY / leaf.offer.reading.families)
        log_enough = max(log_whole + math.log(policy.MISSED_SHARE), log_by_chance)
        log_least = log_whole + math.log(policy.NEGLIGIBLE)

        budget = max(policy.LEAST_AUDIT, policy.AUDIT_SHARE * self._work(leaf))
        limit, strong_limit = self.spent + budget, self.spent + strong_budget
        self._tally.witnesses += witnesses.roam(policy.WITNESSES, budget / 5)
        habits = Habits(job.formula, self._survivors(leaf))
        suspects = Suspects(job.formula, habits, witnesses.oracle, log_least)
        self._own_work += habits.spent
        self._tally.habits += suspects.tested

        missed: list[Missed] = []
        for strong in (True, False):
            for suspect in suspects.ranked(strong=strong):
                left = min(strong_limit - self.spent, strong_budget / 4) if strong else limit - self.spent
                if (left <= 0 and not (strong and self._mending)) or len(missed) == policy.MOST_SLICES:
                    break
                if not strong and not self._surveyed:  # the first is the likeliest, and must have a chance to end
                    left = max(left, policy.FIRST_SURVEY * self._work(leaf))
                before, log_count = self.spent, self._excess(suspect, missed, leaf, left, log_enough)
                if log_count is None or log_count >= (log_least if strong else log_enough + math.log(policy.PROMISING)):
                    missed.append(Missed(suspect.literals, -math.inf if log_count is None else log_count))
                    limit += self.spent - before
                if log_missed(missed) >= log_enough and not (strong and self._mending):
                    return missed
            if strong and any(self._mending or m.log_count == -math.inf for m in missed):
                return missed
        if witnesses.log_bound >= log_enough and (cube := habits.slice_around(witnesses.widest, math.inf)) is not None:
            return [Missed(tuple(cube.tolist()), witnesses.log_bound)]
        return []

    def _excess(
        self, suspect: Suspect, earlier: list[Missed], leaf: Estimated, budget: float, log_enough: float
    ) -> float | None:
        """The logarithm of the slice's count beyond the survivors' share. None for a mode that could not be counted."""
        if suspect.seen * leaf.offer.reading.families >= policy.UNLIKELY:  # the particles get there often enough
            return -math.inf
        has_model = bool(suspect.seen) or self._witnesses.find(suspect.literals, budget / 4)
        self._tally.witnesses += bool(has_model and not suspect.seen)
        if has_model is False:
            return -math.inf
        if (log_count := self._count(suspect, earlier, leaf, budget, log_enough)) is None:
            return None if suspect.strong and (self._mending or (has_model and not suspect.seen)) else -math.inf
        if not suspect.seen:
            return log_count
        log_allowed = leaf.log_count + math.log(policy.SEEN_MARGIN * suspect.seen)
        return log_count + math.log(-math.expm1(log_allowed - log_count)) if log_count > log_allowed else -math.inf

    def _count(
        self, suspect: Suspect, earlier: list[Missed], leaf: Estimated, budget: float, log_enough: float
    ) -> float | None:
        """None if the budget did not suffice."""
        self._tally.slices += 1
        self._surveyed |= not suspect.strong
        clauses = [*([literal] for literal in suspect.literals), *([-x for x in m.literals] for m in earlier)]
        formula, name = self._job.formula.with_clauses(clauses), f"{self._job.name} slice {self._tally.slices}"
        log_alarming = -math.inf if suspect.strong else log_enough
        rough = Survey(replace(self._job, formula=formula, name=name), type(leaf.method), budget, log_alarming)
        self._own_work += rough.spent
        if (log_count := rough.log_count) is None:
            return None
        if not rough.estimated:
            self._log_counted = max(self._log_counted, log_count)
        elif suspect.strong and log_count < log_enough:  # the slice may hide a mode in its turn
            for part in rough.estimated:
                inner = Auditor(part.method.job, self._tally, mending=self._mending)
                found = inner._missed(part, part.log_count + log_enough - log_count, budget - rough.spent)
                self._own_work += inner.spent
                if any(m.log_count == -math.inf for m in found):
                    return None
                log_count += float(np.logaddexp(log_missed(found), part.log_count)) - part.log_count
        return log_count
