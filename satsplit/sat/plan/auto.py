"""Splits a formula into components, and takes each through the heats until one is decided.

An estimate is accepted only after an audit. What that finds is counted apart, and the estimator keeps the rest.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from satsplit.runs.errands import Errand, Value
from satsplit.sat import policy
from satsplit.sat.arithmetic import Number, log, product
from satsplit.sat.formula import Formula
from satsplit.sat.methods.protocol import Job
from satsplit.sat.plan import cases
from satsplit.sat.plan.audit.verdict import Findings, Tally
from satsplit.sat.plan.draft import Draft
from satsplit.sat.plan.effort import balanced
from satsplit.sat.plan.tree import Estimated, Exact, Plan
from satsplit.sat.policy import Heat
from satsplit.sat.simplify.reduction import Reduction, split
from satsplit.sat.simplify.terms import encode_terms
from satsplit.sat.simplify.xors import encode_xors

if TYPE_CHECKING:
    from satsplit.sat.plan.audit.auditor import Auditor


class _NoModel(Exception):
    """A factor of the count is 0."""


class _GaveUp(Exception):
    """Every method did, on some component. Or the audit found models that could not be counted."""


def first_opening(formula: Formula) -> float:
    return policy.OPENING + min(policy.OPENING_PER_LITERAL * len(formula.literals), policy.LONGEST_OPENING)


def _is_negligible(leaf: Exact | Estimated, job: Job) -> bool:
    return leaf.log_count < job.log_others + math.log(policy.NEGLIGIBLE)


class Planner:
    """Plans the formula of one job, which may be any that the reader gives. Each case gets a planner of its own."""

    def __init__(
        self, job: Job, tally: Tally | None = None, patience: float = math.inf, *, follows_hub: bool = False
    ) -> None:
        """A `tally` is that of the run in which this formula is a case or a slice.

        It gives up on a component that has no offer after `patience` nominal seconds. A ruling hub seldom comes alone,
        so a case that `follows_hub` is split on the next at once.
        """
        self.draft, self._patience = Draft(encode_xors(encode_terms(job.formula)), job.name), patience
        self.tally = tally or Tally()
        self._job, self._check = replace(job, xor_lines=job.xor_lines or bool(job.formula.xors)), job.run.check
        self._is_case, self._follows_hub = tally is not None, follows_hub
        self._effort = policy.CASE_EFFORT if self._is_case else 1.0
        self._numbers = itertools.count(1)
        self._undecided: dict[Draft, None] = {}  # an ordered set
        self._exact: list[Number] = []
        self._estimates: list[float] = []

    def plan(self) -> Plan | None:
        """None if it gave up."""
        if not self.decides():
            return None
        plan = self.draft.frozen()
        job = self._job
        return plan if job.run.settings.particles or not self.tally.cases else balanced(plan, job.marginals)

    def decides(self) -> bool:
        """Complete the draft, and return False if the methods gave up on some component."""
        try:
            self._decide()
        except _GaveUp:
            return False
        return True

    def findings(self) -> Findings:
        if self.tally == Tally():
            return Findings(self.tally)
        return Findings(self.tally, self.draft.log_bound(), self.draft.log_guess(), self.draft.log_ceiling())

    def details(self) -> dict[str, Any]:
        return self.draft.details()

    def _decide(self) -> None:
        root = self.draft
        try:
            self._divide(root, split(root.formula, self._check), first_opening)
            # Every component is simplified before any long contest, since one with no model settles them all.
            components = list(self._undecided)
            literals = sum(len(component.formula.literals) for component in components)
            with self._side_by_side(components, partial(self._simplified, literals)) as reductions:
                for component, reduction in zip(components, reductions, strict=True):
                    if (heat := self._early_heat(component)) and self._hold(heat, component):
                        self._job.run.errands.cancel(reduction)
                    else:
                        self._simplify(component, reduction)
            for component in sorted(self._undecided, key=lambda component: len(component.formula.literals)):
                self._finish(component)
        except _NoModel:
            assert root.reduction is not None
            root.reduction, root.parts = Reduction([0], removed=root.reduction.removed), []

    def _second_opening(self, formula: Formula) -> float:
        return self._effort * (policy.SAMPLING_OPENING if self._job.sampling else policy.SECOND_OPENING)

    def _early_heat(self, component: Draft) -> Heat | None:
        if self._job.method != "auto" or (self._job.sampling and not self._job.marginals):
            return None
        if component.shape.loose and not self._is_case:
            return policy.EARLY_LOOSE
        if component.contest.hopeful or component.shape.hub_rules:
            return None
        if component.formula.is_uneven:
            from satsplit.sat.simplify.deep import has_gates

            # The searches for what a weighted circuit hides need its inputs, which simplification finds.
            if component.formula.shown is not None or has_gates(component.formula, self._check):
                return None
        if len(component.formula.literals) < policy.LARGE_LITERALS:
            return None if component.shape.hub or self._job.marginals else policy.EARLY_SMALL
        self._auditor(component).find_witness()
        return policy.EARLY_LARGE

    @contextmanager
    def _side_by_side(self, components: list[Draft], work: Callable[[Draft], Value]) -> Iterator[list[Errand[Value]]]:
        """An errand for each. The first is the planner's own, and so are the tiny ones."""
        errands, offered = self._job.run.errands, list[Errand[Value]]()
        for component in components:
            worth_help = offered and len(component.formula.literals) >= policy.ERRAND_LITERALS
            offered.append((errands.offer if worth_help else Errand)(partial(work, component)))
        try:
            yield offered
        finally:
            for errand in offered:
                errands.cancel(errand)

    def _simplified(self, all_literals: int, component: Draft) -> Reduction:
        from satsplit.sat.simplify.deep import WITHOUT_SHORTENING, budget_for, only_shortens, simplify

        formula = component.formula
        budget = self._effort * budget_for(formula, len(formula.literals) / all_literals)
        reduction = simplify(formula, budget, self._check, sampling=self._job.sampling)
        if only_shortens(formula, reduction):
            reduction = simplify(formula, budget, self._check, sampling=self._job.sampling, steps=WITHOUT_SHORTENING)
        return reduction

    def _simplify(self, component: Draft, errand: Errand[Reduction]) -> None:
        self._auditor(component).find_witness()
        reduction = self._job.run.errands.result(errand)
        self._close(component)
        self._divide(component, reduction, self._second_opening)

    def _finish(self, component: Draft) -> None:
        """The final. Where it stalls or is dear, modes may be the cause, so cases are tried before it goes on."""
        shape, contest = component.shape, component.contest
        if self._job.method == "auto" and self._by_cut_sets(component):
            return
        final = (policy.FINAL_LOOSE if shape.loose else policy.FINAL_STRUCTURED)._replace(budget=self._patience)
        if component.formula.shown is not None:
            if not self._hold(policy.FINAL_PROJECTED._replace(budget=self._patience), component):
                raise _GaveUp
            return
        stalled = policy.STALLED + policy.STALLED_PER_LITERAL * len(component.formula.literals)
        may_split = self._patience > stalled and not contest.hopeful
        if shape.hub_rules and self._follows_hub and may_split and self._split_hub(component):
            return
        self._auditor(component).find_witness()
        if self._hold(final._replace(budget=min(stalled, self._patience), price=max(policy.DEAR, stalled)), component):
            return
        if shape.hub and self._patience > stalled and not contest.hopeful and self._split_hub(component):
            return
        self._auditor(component).find_witness(stalled / 3)
        if (fooled := contest.outbid(self._job_for(component))) and self._audit(fooled, component, doubted=True):
            return
        if not self._hold(final, component):
            raise _GaveUp

    def _by_cut_sets(self, component: Draft) -> bool:
        """Count the component's cut sets and then the rest of it, and return whether that decided it."""
        if (causes := self._auditor(component).tight_causes()) is None:
            return False
        causes.count_tight()
        component.log_expected = causes.leaf.log_count if causes.leaf else -math.inf
        if causes.cover_all:
            exact = component.contest.hopeful and self._hold(policy.BEFORE_CUT_SETS, component)
            return exact or self._accept(causes.leaf, component)
        scale = policy.MARGINALS_PRICE if self._job.marginals else 1  # the price of every rival rises alike
        first, second = (
            heat._replace(price=scale * heat.price) for heat in (policy.AFTER_CUT_SETS, policy.AFTER_HEAVY_SETS)
        )
        if self._hold(first, component):
            return True
        heavy = component.log_expected > component.contest.log_guess + math.log(policy.NEGLIGIBLE)
        return heavy and self._hold(second, component)

    def _split_hub(self, component: Draft) -> bool:
        """Plan the two values of its hub as cases, and return whether that was possible."""
        if halves := self._halves(component):
            self._sum(component, halves)
        return bool(halves)

    def _halves(self, component: Draft) -> list[Formula] | None:
        if self.tally.cases >= policy.MOST_HUB_CASES:
            return None
        return cases.by_hub(component.formula, component.shape.hub)

    def _auditor(self, component: Draft) -> "Auditor":
        from satsplit.sat.plan.audit.auditor import Auditor

        component.auditor = component.auditor or Auditor(self._job_for(component), self.tally)
        return component.auditor

    def _divide(self, parent: Draft, reduction: Reduction, opening: Callable[[Formula], float]) -> None:
        name = self._job.name
        parts = [Draft(part.formula, f"{name} part {next(self._numbers)}", len(part.names)) for part in reduction.parts]
        vars(parent).update(reduction=reduction, parts=parts)  # in one step, so that an interrupt finds both or neither
        self._multiply(product(reduction.factors))
        self._undecided |= dict.fromkeys(parent.parts)
        with self._side_by_side(parts, partial(self._opened, opening)) as winners:
            for part, winner in zip(parts, winners, strict=True):
                self._accept(self._job.run.errands.result(winner), part)

    def _opened(self, opening: Callable[[Formula], float], component: Draft) -> Exact | Estimated | None:
        """Exact methods need know nothing of the other components."""
        self._check()
        budget, job = opening(component.formula), replace(self._job, formula=component.formula, name=component.name)
        return component.contest.decide(Heat("exact", budget=budget, turn=budget), job)

    def _job_for(self, component: Draft) -> Job:
        # The variances of a product's factors add up. Its pilots stand in for it only if all the others are exact.
        job, inexact = self._job, len(self._undecided) + len(self._estimates)
        rest = job.log_rest + log(product(self._exact)) if inexact == 1 and job.log_rest is not None else None
        others = job.log_others
        if others > -math.inf:  # at the most that the other factors can be
            ceilings = [other.formula.log_total_weight for other in self._undecided if other is not component]
            others -= math.fsum([*map(log, self._exact), *self._estimates, *ceilings])
        own = replace(job, formula=component.formula, name=component.name, variance_goal=job.variance_goal / inexact)
        counted = component.auditor.counted if component.auditor else None
        return replace(own, log_rest=rest, log_others=others, counted=counted)

    def _hold(self, heat: Heat, component: Draft) -> bool:
        """Whether the heat decided the component."""
        self._check()
        return self._accept(component.contest.decide(heat, self._job_for(component)), component)

    def _accept(self, winner: Exact | Estimated | None, component: Draft) -> bool:
        # A negligible slice is audited, since it may hide a mode. Its own negligible slices end the recursion.
        ends = winner and self._job.in_negligible and _is_negligible(winner, self._job_for(component))
        if isinstance(winner, Estimated) and winner.needs_audit and not ends:
            return self._audit(winner, component, doubted=False)
        if winner is not None:
            self._settle(component, [Draft(component.formula, "", leaf=winner)])
        return winner is not None

    def _audit(self, leaf: Estimated, component: Draft, *, doubted: bool) -> bool:
        """Decide the component by this estimator and by what it missed, and return whether it is now decided.

        A `doubted` estimator, whose count is far below a rival's, will do only if the audit finds what it missed.
        """
        auditor, shape, job = self._auditor(component), component.shape, self._job_for(component)
        may_stray = leaf.method.has_score and shape.hub_rules and not _is_negligible(leaf, job)
        if may_stray and not auditor.finds_mixed(leaf, shape.hub) and self._split_hub(component):
            return True
        # No slice can name a hidden variable, so each would have only a part of the mode that one chooses.
        hidden_hub = leaf.method.has_score and shape.hub and not component.formula.shown_mask()[shape.hub]
        halves = self._halves(component) if hidden_hub else None
        numbers = itertools.count(1)

        def plan_slice(formula: Formula, log_others: float, patience: float) -> Draft | None:
            name = f"{job.name} slice {self.tally.plans}.{next(numbers)}"
            own = replace(job, formula=formula, name=name, log_others=log_others)
            planner = self._case_planner(replace(own, in_negligible=_is_negligible(leaf, job)), patience)
            component.slices.append(planner.draft)
            return planner.draft if planner.decides() else None

        found = auditor.examine(job, leaf, plan_slice, until_refuted=bool(halves))
        if halves and found.refute:
            self._sum(component, halves)
        elif found.uncounted is not None:
            raise _GaveUp
        elif found.refute or not doubted:
            estimated = [Draft(component.formula, "", leaf=term) for term in found.estimators()]
            self._settle(component, [*estimated, *(part.draft for part in found.slices)])
        return component not in self._undecided

    def _case_planner(self, job: Job, patience: float = math.inf, *, follows_hub: bool = False) -> "Planner":
        job = replace(job, log_rest=None, counted=None)
        return Planner(job, self.tally, min(patience, self._patience), follows_hub=follows_hub)

    def _sum(self, component: Draft, formulas: Sequence[Formula]) -> None:
        job = self._job_for(component)
        self._close(component)
        self.tally.cases += len(formulas)
        component.cases = [Draft(formula, "") for formula in formulas]
        for index, formula in enumerate(formulas):
            planner = self._case_planner(
                replace(job, formula=formula, name=f"{job.name} case {index}"), follows_hub=True
            )
            component.cases[index] = planner.draft
            planner._decide()
            job = replace(job, log_others=float(np.logaddexp(job.log_others, planner.draft.log_guess())))
        self._count_in(component.frozen())

    def _settle(self, component: Draft, terms: list[Draft]) -> None:
        """The component's count is the sum of these, which are all decided."""
        if len(terms) == 1:
            component.leaf = terms[0].leaf
        else:
            self.tally.cases += len(terms)
            component.cases = terms
        self._close(component)
        self._count_in(component.frozen())

    def _close(self, component: Draft) -> None:
        del self._undecided[component]
        component.release()

    def _count_in(self, plan: Plan) -> None:
        if plan.known is None:
            self._estimates.append(plan.log_count)
        else:
            self._multiply(plan.known)

    def _multiply(self, factor: Number) -> None:
        if not factor:
            raise _NoModel
        self._exact.append(factor)
