"""The audit for `method="split"` and "annealing", which reports missed models but does not correct the estimate.

The audit's searches run as they do for any estimator, and the models that they find are counted as `method="auto"`
would count them, by the planner's default schedule. If their count reaches the tolerated share of the estimate (usually
`MISSED_SHARE` of `audit/policy.py`), or cannot be found, the result gets no interval, and carries an *objection*: a
message that describes the missed models.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from satsplit.pilots.pilot import PilotStatistics
from satsplit.results.notation import readable_exp
from satsplit.sat.audit import policy as audit_policy
from satsplit.sat.audit.auditor import Auditor
from satsplit.sat.formula import Formula
from satsplit.sat.methods.protocol import Job
from satsplit.sat.plan.tree import Estimated, Plan
from satsplit.sat.planner import policy
from satsplit.sat.planner.component import Component
from satsplit.sat.planner.planner import Effort, Planner
from satsplit.splitting.intervals import MIN_REPLICATES, summarise

# The largest number of literals that an objection lists when it describes the missed models by their common literals.
NAMED_LITERALS = 8


def objection_to(planner: Planner, component: Component, auditor: Auditor, leaf: Estimated) -> str:
    """Audit the estimator of a component, and return the objection to it, or an empty string if there is none."""
    if auditor.job.marginals:
        leaf = _with_larger_pilot(leaf, auditor.job)
    miss = _Check(planner, component, auditor, leaf).find_miss()
    return _objection(planner.root, miss) if miss else ""


def _with_larger_pilot(leaf: Estimated, job: Job) -> Estimated:
    """Return the same estimator, with `policy.MARGINALS_PILOT` new replicates as the pilot that is audited."""
    experiment = replace(leaf.experiment, keep=leaf.tuned.statistics.experiment.keep)
    replicates = list(job.run.batch(f"{job.name} survivors", experiment, policy.MARGINALS_PILOT))
    statistics = PilotStatistics(experiment, replicates)
    return Estimated(replace(leaf.tuned, statistics=statistics), leaf.method) if statistics.reached else leaf


@dataclass(frozen=True)
class _Miss:
    """Missed models: the literals that they share, if any, and the logarithm of their count if known."""

    literals: tuple[int, ...] = ()
    log_count: float = -math.inf


class _Check:
    """The audit of the one estimator that the user chose. Missed models are counted by the default schedule."""

    def __init__(self, planner: Planner, component: Component, auditor: Auditor, leaf: Estimated) -> None:
        self._planner, self._component, self._auditor, self._leaf = planner, component, auditor, leaf
        self._job = auditor.job

    def find_miss(self) -> _Miss | None:
        """Describe the models that the estimator missed, or return None if no check finds its estimate too low."""
        found = self._auditor.find_missed_models(self._job, self._leaf, self._plan_by_default, stop_if_too_low=True)
        if found.uncounted is not None:
            return _Miss(found.uncounted)
        if found.is_too_low:
            return _Miss(max(found.missed, key=lambda missed: missed.log_count).literals, found.log_missed)
        # As a last check, count a weighted formula again by the default schedule, and compare the two counts. The audit
        # can overlook models that depend on rare literals, because its searches need to know which variables determine
        # all the others. Only simplification finds those variables, and this schedule does not simplify.
        if self._job.formula.is_uneven:
            return self._compare_with_default(if_uncounted=_Miss())
        # Compare the counts of an unweighted formula too, but only if the audit tried to count some models separately
        # (`parts_tried`), which is a sign of another mode. The audit's searches may have failed to reach that mode,
        # whereas the default schedule can expose it by simplifying and by splitting into cases.
        return self._compare_with_default(if_uncounted=None) if self._planner.counters.parts_tried else None

    def _compare_with_default(self, if_uncounted: _Miss | None) -> _Miss | None:
        """Count the formula by the default schedule, and return a miss if that count is clearly above the other.

        The difference of the two logarithms must exceed the combined half-width of their intervals, and the ratio of
        the counts must exceed `1 + MISSED_SHARE` (`audit/policy.py`). Return `if_uncounted` if the default schedule has
        no plan within its budget.
        """
        formula = self._component.formula if self._component.formula.linear else self._job.formula
        if (plan := self._plan_by_default(formula, -math.inf, math.inf)) is None:
            return if_uncounted
        log_own, own_spread = self._replicate("own", self._leaf)
        log_other, other_spread = self._replicate("other", plan)
        if log_other - log_own <= max(math.hypot(own_spread, other_spread), math.log1p(audit_policy.MISSED_SHARE)):
            return None
        return _Miss(log_count=log_other + math.log(-math.expm1(log_own - log_other)))

    def _replicate(self, name: str, plan: Plan) -> tuple[float, float]:
        """Return the logarithm of a plan's count, and the half-width of an interval around that logarithm.

        An estimated plan is run for `MIN_REPLICATES` new replicates, because its pilots' estimate is too rough for a
        comparison. The half-width is capped at `policy.WIDEST_COMPARISON`, and is 0 for an exact plan. `name`
        distinguishes these replicates from those of the other plan in the comparison.
        """
        if plan.experiment is None:
            return plan.log_count, 0.0
        replicates = self._job.run.batch(f"{self._job.name} {name} count", plan.experiment, MIN_REPLICATES)
        logs = [replicate.log_estimates.non_strict for replicate in replicates]
        summary = summarise(logs, policy.COMPARISON_CONFIDENCE)
        return plan.experiment.log_scale + summary.log_mean, min(summary.log_half_width, policy.WIDEST_COMPARISON)

    def _plan_by_default(self, formula: Formula, log_others: float, budget: float) -> Plan | None:
        """Plan the count of `formula` by the default schedule, and return None if that fails within the budget.

        `formula` is the audited formula, or its restriction to some cubes. `log_others` is the logarithm of the count
        beside which it may prove negligible. `budget`, in work units, is capped at `policy.PLAIN_CHECK` plus the work
        of the audited pilots. The new planner has its own counters, so its audits do not appear in the result's
        details.
        """
        number, schedule = len(self._component.cubes) + 1, self._planner.schedule.for_subproblems
        assert schedule is not None
        name, label = f"{self._job.name} check {number}", f"check {number}"
        job = Job.of(formula, run=self._job.run, name=name, label=label, log_others=log_others, log_rest=None)
        budget = min(budget, policy.PLAIN_CHECK + self._leaf.method.status.spent)
        planner = Planner(job, schedule, Effort(budget, is_subproblem=True, splits_eagerly=True))
        self._component.cubes.append(planner.root)
        return planner.root.plan() if planner.run() else None


def _objection(whole: Component, miss: _Miss) -> str:
    """Return the message that describes the missed models to the user.

    The literals are translated to the user's numbering, and the missed count is scaled to the whole formula.
    """
    assert whole.reduced is not None
    _, reduction = whole.reduced
    literals, names = np.array(miss.literals, int), reduction.parts[0].names[0]
    named = [
        x
        for x in (np.sign(literals) * names[np.abs(literals) - 1]).tolist()
        if abs(x) <= whole.formula.user_variable_count
    ]
    listed = " ".join(map(str, named[:NAMED_LITERALS])) + (" ..." if len(named) > NAMED_LITERALS else "")
    which = f"the models with the literals {listed}" if 0 < len(named) == len(literals) else "some that a solver finds"
    loss = "may have missed models"
    if miss.log_count > -math.inf:
        loss = f"missed part of the count, about {readable_exp(reduction.log_factor + miss.log_count, 2)}"
    subject = "Splitting" if whole.job.method == "split" else "Annealing"
    return f"{subject} {loss}: its particles avoid {which}. Use method auto, which counts them apart."
