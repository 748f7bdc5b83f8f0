"""Tries to refute an estimator's plan: it finds slices that the survivors avoid, and counts them apart."""

import bisect
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from satsplit.pilots.pilot import Reading
from satsplit.runs import seeds
from satsplit.sat import policy
from satsplit.sat.methods.protocol import Job
from satsplit.sat.plan.audit.habits import Habits
from satsplit.sat.plan.audit.survey import Survey
from satsplit.sat.plan.audit.suspects import Suspect, Suspects
from satsplit.sat.plan.audit.verdict import Tally
from satsplit.sat.plan.audit.witnesses import Witnesses
from satsplit.sat.plan.cases import in_slice
from satsplit.sat.plan.tree import Estimated
from satsplit.splitting.record import Replicate


class Missed(NamedTuple):
    """A slice with models that the pilots did not count. Each of a list is meant without the earlier ones."""

    literals: tuple[int, ...]
    log_count: float | None  # roughly, beyond the share of the survivors in it. None if it could not be counted


def log_missed(missed: list[Missed]) -> float:
    """In those that could be counted."""
    return float(np.logaddexp.reduce([-math.inf, *(m.log_count for m in missed if m.log_count is not None)]))


class Auditor:
    """For one formula. If its planner is `mending`, a doubt costs only time, and so is enough to refute a plan."""

    def __init__(self, job: Job, tally: Tally, *, mending: bool = True) -> None:
        self.job, self.tally, self.mending = job, tally, mending
        self.witnesses = Witnesses(job)
        self.log_counted = -math.inf  # the largest slice that was counted exactly

    @property
    def log_bound(self) -> float:
        """Proved."""
        return max(self.witnesses.log_bound, self.log_counted)

    def find_witness(self, budget: float = 0.0) -> None:
        """Call it before a long step, so that a run which ends there has a proved bound."""
        if not self.witnesses.found:
            self.tally.witnesses += self.witnesses.roam(1, budget + policy.FIRST_WITNESS)

    def finds_mixed(self, leaf: Estimated, variable: int) -> bool:
        """Whether many families of survivors have each value."""
        values = self.survivors(leaf, leaf.offer.reading)[:, variable - 1]
        return bool(min(np.mean(values > 0), np.mean(values < 0)) * leaf.offer.reading.families >= policy.UNLIKELY)

    def examine(self, leaf: Estimated, log_others: float = -math.inf) -> list[Missed]:
        """The slices that refute the plan, if any do. Other cases add exp(`log_others`) to its count."""
        self.tally.plans += 1
        examination = _Examination(self, leaf, log_others)
        missed = examination.missed(max(policy.STRONG_AUDIT, examination.plan_work))
        self.tally.refuted += bool(missed)
        return missed

    def survivors(self, leaf: Estimated, reading: Reading) -> NDArray[np.int8]:
        return leaf.method.survivors(reading, seeds.stream(self.job.run.seed, f"{self.job.name} audit"))

    def reading_of(self, leaf: Estimated, families: float) -> Reading:
        """Its pilot's. Marginals can afford new replicates, for so many families of survivors."""
        reading, job = leaf.offer.reading, self.job
        if not job.marginals or reading.families >= families:
            return reading
        experiment, replicates = replace(leaf.experiment, keep=policy.MOST_SAMPLES), list[Replicate]()
        for replicate in job.run.batch(f"{leaf.method.job.name} audit {self.tally.plans}", experiment, None):
            bisect.insort(replicates, replicate, key=lambda other: other.log_estimates[1])
            # Without the heaviest: a slice that only a lucky replicate reaches may elude all of the final ones.
            wider = Reading(experiment, replicates[:-1])
            found = wider.families if wider.reached else 0
            if found >= families or len(replicates) * leaf.offer.cost >= policy.MARGINALS_AUDIT * job.price(leaf.offer):
                break
        return wider if found > reading.families else reading


class _Examination:
    """Of one plan."""

    def __init__(self, auditor: Auditor, leaf: Estimated, log_others: float) -> None:
        self._auditor, self._leaf, self._witnesses = auditor, leaf, auditor.witnesses
        self.plan_work = leaf.method.spent + auditor.job.price(leaf.offer)
        log_whole = float(np.logaddexp(leaf.log_count, log_others))
        log_harmful = log_whole + math.log(policy.MARGINALS_MISSED if auditor.job.marginals else policy.MISSED_SHARE)
        self._reading = auditor.reading_of(leaf, policy.UNLIKELY * math.exp(leaf.log_count - log_harmful))
        self._families = self._reading.families
        # By chance alone, few families of survivors leave out a larger share.
        log_by_chance = leaf.log_count + math.log(policy.UNLIKELY / self._families)
        self._log_refuting = max(log_harmful, log_by_chance)
        self._log_negligible = log_whole + math.log(policy.NEGLIGIBLE)
        self._own_work = -self._witnesses.oracle.spent  # loading the solver is not charged
        self._missed: list[Missed] = []

    @property
    def spent(self) -> float:
        return self._witnesses.oracle.spent + self._own_work

    def missed(self, strong_budget: float) -> list[Missed]:
        formula, tally, witnesses = self._auditor.job.formula, self._auditor.tally, self._witnesses
        budget = max(policy.LEAST_AUDIT, policy.AUDIT_SHARE * self.plan_work)
        tally.witnesses += witnesses.roam(policy.WITNESSES, budget / 5)
        # Of very many slices, some elude any sample. So the pilots name them, and a wider reading only judges them.
        readings = dict.fromkeys((self._leaf.offer.reading, self._reading))
        samples = [Habits(formula, self._auditor.survivors(self._leaf, reading)) for reading in readings]
        habits, judge = samples[0], samples[-1]
        suspects = Suspects(formula, habits, judge, witnesses.oracle, self._log_negligible)
        self._own_work += habits.spent
        tally.habits += suspects.tested
        left = budget - self.spent  # strong suspects have a budget of their own
        if self._strong_refute(suspects, strong_budget):
            return self._missed
        if self._ordinary_refute(suspects, self.spent + left, strong_budget / 4):
            return self._missed
        cube = judge.slice_around(witnesses.widest, math.inf) if witnesses.log_bound >= self._log_refuting else None
        return [] if cube is None else [Missed(tuple(cube.tolist()), witnesses.log_bound)]

    def _strong_refute(self, suspects: Suspects, budget: float) -> bool:
        """For mending, all are gathered, since each that matters becomes a case."""
        mending = self._auditor.mending
        for suspect in suspects.ranked(strong=True):
            if len(self._missed) == policy.MOST_SLICES or (not mending and (self.spent >= budget or self._suffice())):
                break
            found = self._inspect(suspect, min(budget - self.spent, budget / 4))
            if found and (found.log_count is None or found.log_count >= self._log_negligible):
                self._missed.append(found)
        return self._suffice() or any(mending or found.log_count is None for found in self._missed)

    def _ordinary_refute(self, suspects: Suspects, budget: float, second_budget: float) -> bool:
        least = policy.FIRST_SURVEY * self.plan_work  # the likeliest must have a chance to end
        for suspect in suspects.ranked(strong=False):
            before, surveys = self.spent, self._auditor.tally.slices
            if before >= budget:
                break
            found = self._inspect(suspect, max(budget - before, least))
            if self._auditor.tally.slices > surveys:
                least = 0.0
            if found and found.log_count is None and suspect.notable:
                found = self._inspect(suspect._replace(strong=True), second_budget)
                if found and found.log_count is None:
                    self._missed.append(found)
                    return True
            if found and log_missed([found]) >= self._log_refuting + math.log(policy.PROMISING):
                self._missed.append(found)
                budget += self.spent - before
                if self._suffice():
                    return True
        return False

    def _suffice(self) -> bool:
        return log_missed(self._missed) >= self._log_refuting

    def _inspect(self, suspect: Suspect, budget: float) -> Missed | None:
        """None if there is no ground to think that the pilots missed something there."""
        if suspect.seen * self._families >= policy.UNLIKELY:  # the particles get there often enough
            return None
        has_model = bool(suspect.seen) or self._witnesses.find(suspect.literals, budget / 4)
        self._auditor.tally.witnesses += bool(has_model and not suspect.seen)
        if has_model is False:
            return None
        if (log_count := self._count(suspect, budget)) is None:
            return Missed(suspect.literals, None) if self._auditor.mending or not suspect.seen else None
        log_allowed = self._leaf.log_count + math.log(policy.SEEN_MARGIN * suspect.seen) if suspect.seen else -math.inf
        if log_count <= log_allowed:
            return None
        return Missed(suspect.literals, log_count + math.log(-math.expm1(log_allowed - log_count)))

    def _count(self, suspect: Suspect, budget: float) -> float | None:
        """None if the budget did not suffice."""
        auditor, job = self._auditor, self._auditor.job
        auditor.tally.slices += 1
        formula = in_slice(job.formula, suspect.literals, [m.literals for m in self._missed])
        job = replace(job, formula=formula, name=f"{job.name} slice {auditor.tally.slices}")
        survey = Survey(type(self._leaf.method), budget, thorough=suspect.strong)
        log_count = survey.count(job, self._log_refuting)
        self._own_work += survey.spent
        if log_count is None:
            return None
        if not survey.estimated:
            auditor.log_counted = max(auditor.log_counted, log_count)
        elif suspect.strong and log_count < self._log_refuting:  # the slice may hide a mode in its turn
            for part in survey.estimated:
                inner_auditor = Auditor(part.method.job, auditor.tally, mending=auditor.mending)
                inner = _Examination(inner_auditor, part, part.log_count + self._log_refuting - log_count)
                found = inner.missed(budget - survey.spent)
                self._own_work += inner.spent
                if any(m.log_count is None for m in found):
                    return None
                log_count += float(np.logaddexp(log_missed(found), part.log_count)) - part.log_count
        return log_count
