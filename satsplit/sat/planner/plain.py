"""The steps of `method="split"`: Gibbs splitting on the formula as it was read, with no simplification.

This is the algorithm of Walter's paper, and researchers rely on getting just that. So the audit may not add to the
estimate here. If it finds models that splitting missed, it objects, and the result gets no interval.
"""

from __future__ import annotations

import itertools
import logging
import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from satsplit.errors import InputError
from satsplit.results.notation import readable_exp
from satsplit.sat.audit import policy as audit_policy
from satsplit.sat.formula import Formula
from satsplit.sat.methods.protocol import Job, Method
from satsplit.sat.plan.tree import Estimated, Plan
from satsplit.sat.planner import policy
from satsplit.sat.planner.component import Component
from satsplit.sat.planner.outcomes import Decided, GaveUp, Reduced
from satsplit.sat.planner.planner import Effort, Planner
from satsplit.sat.simplify.components import in_clauses
from satsplit.sat.simplify.reduction import Reduction, outside_clauses
from satsplit.sat.simplify.units import without_repeats
from satsplit.sat.structure.terms import encode_terms
from satsplit.sat.structure.xors import encode_xors

if TYPE_CHECKING:
    from satsplit.sat.audit.auditor import Auditor

logger = logging.getLogger(__name__)

# Literals. An objection names at most so many of those that the missed models share.
NAMED_LITERALS = 8


def drop_free_variables(planner: Planner, whole: Component) -> Reduced:
    """Take out the variables that are in no clause, and leave all the clauses as one component."""
    formula = whole.formula
    if formula.projection_size < formula.variables:
        raise InputError("method split cannot count a projection (c ind, c p show); use method auto")
    formula = encode_xors(encode_terms(replace(formula, projection=None)))
    if formula.log_total_weight == -math.inf or not np.diff(formula.starts).all():
        return Reduced(formula, Reduction([0]))
    free = outside_clauses(formula, np.zeros(formula.variables + 1, np.int8))
    return Reduced(formula, replace(free, parts=[in_clauses(formula)] if formula.clause_count else []))


def tune_gibbs(planner: Planner, component: Component) -> Decided | GaveUp:
    """Tune Gibbs splitting, and have the audit object to it if it misses models."""
    from satsplit.sat.audit.auditor import Auditor
    from satsplit.sat.methods.gibbs.method import Gibbs

    job = replace(planner.job_for(component), name=planner.root.job.name)
    # The audit's searches need finite odds, and clauses that name no variable twice.
    if (tidied := _without_zero_weights(without_repeats(job.formula))).clause_count:
        component.auditor = Auditor(job.on(tidied, log_rest=None), planner.counters)
        component.auditor.find_witness()
    auditor = component.auditor
    logger.info("%s: tuning Gibbs splitting", job.label)
    gibbs = Gibbs(job)
    gibbs.name = "gibbs"
    _tune(gibbs)
    if gibbs.status.tuned is None:
        if auditor:
            auditor.find_witness(audit_policy.SEARCH_SHARE * gibbs.status.spent)
        return GaveUp("no pilot found a model")
    leaf = Estimated(gibbs.status.tuned, gibbs)
    if not auditor or not leaf.needs_audit:
        return Decided([leaf])
    logger.info("%s: a solver searches for models that splitting may have missed", job.label)
    miss = _Check(planner, component, auditor, leaf).find_miss()
    return Decided([leaf], _objection(planner.root, miss) if miss else "")


def _tune(method: Method) -> None:
    """Run pilots until they are settled, or until they have taken too long, since no other method will end them."""
    for rounds in itertools.count():
        method.advance(math.inf, -math.inf)
        status = method.status
        limit = policy.PLAIN_TUNING if status.tuned else policy.PLAIN_SEARCH
        if status.next_spent == math.inf or (rounds >= policy.PLAIN_ROUNDS and status.spent > limit):
            return


def _without_zero_weights(formula: Formula) -> Formula:
    """Return a formula with the same count, in which unit clauses forbid the literals that weighed 0."""
    zeros = [literal for literal, weight in formula.weights.items() if not weight]
    weights = {**formula.weights, **{literal: formula.weight(-literal) for literal in zeros}}
    return replace(formula, weights=weights).with_clauses([-literal] for literal in zeros)


@dataclass(frozen=True)
class _Miss:
    """Models that splitting missed: the literals that they share, if any, and the logarithm of their count if known."""

    literals: tuple[int, ...] = ()
    log_count: float = -math.inf


class _Check:
    """The audit of one estimator by plain splitting, in which the default schedule counts what the searches find."""

    def __init__(self, planner: Planner, component: Component, auditor: Auditor, leaf: Estimated) -> None:
        self._planner, self._component, self._auditor, self._leaf = planner, component, auditor, leaf
        self._job = auditor.job

    def find_miss(self) -> _Miss | None:
        """Return the models that the estimator missed, if they matter or could not be counted."""
        found = self._auditor.find_missed_models(self._job, self._leaf, self._plan_by_default, stop_if_too_low=True)
        if found.uncounted is not None:
            return _Miss(found.uncounted)
        if found.is_too_low:
            return _Miss(max(found.missed, key=lambda missed: missed.log_count).literals, found.log_missed)
        # The searches for rare causes need the formula's inputs, which only simplification finds. So a weighted formula
        # is counted once more, by the default schedule.
        return self._compare_with_default() if self._job.formula.is_uneven else None

    def _compare_with_default(self) -> _Miss | None:
        if (plan := self._plan_by_default(self._job.formula, -math.inf, math.inf)) is None:
            return _Miss()
        log_own, own_spread = self._replicate("own", self._leaf)
        log_other, other_spread = self._replicate("other", plan)
        if log_other - log_own <= max(math.hypot(own_spread, other_spread), math.log1p(audit_policy.MISSED_SHARE)):
            return None
        return _Miss(log_count=log_other + math.log(-math.expm1(log_own - log_other)))

    def _replicate(self, name: str, plan: Plan) -> tuple[float, float]:
        """Return the logarithm of a plan's count, and how far that may be out. Pilots are too rough to compare."""
        from satsplit.splitting.intervals import MIN_REPLICATES, summarise

        if plan.experiment is None:
            return plan.log_count, 0.0
        replicates = self._job.run.batch(f"{self._job.name} {name} count", plan.experiment, MIN_REPLICATES)
        logs = [replicate.log_estimates.non_strict for replicate in replicates]
        summary = summarise(logs, policy.COMPARISON_CONFIDENCE)
        return plan.experiment.log_scale + summary.log_mean, min(summary.log_half_width, policy.WIDEST_COMPARISON)

    def _plan_by_default(self, formula: Formula, log_others: float, budget: float) -> Plan | None:
        """Plan a part of the formula by the default schedule. Its own audits stay out of the result's details."""
        number, schedule = len(self._component.cubes) + 1, self._planner.schedule.for_parts
        assert schedule is not None
        name, label = f"{self._job.name} slice {number}", f"check {number}"
        job = Job.of(formula, run=self._job.run, name=name, label=label, log_others=log_others, log_rest=None)
        budget = min(budget, policy.PLAIN_CHECK + self._leaf.method.status.spent)
        planner = Planner(job, schedule, Effort(budget, is_part=True, splits_eagerly=True))
        self._component.cubes.append(planner.root)
        return planner.root.plan() if planner.run() else None


def _objection(whole: Component, miss: _Miss) -> str:
    """Describe the missed models by the user's own variables, and on the scale of the whole count."""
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
    return f"Splitting {loss}: its particles avoid {which}. Use method auto, which counts them apart."
