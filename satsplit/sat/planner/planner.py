"""The work queue that takes the components of a formula through a schedule.

A schedule is a list of rounds, each of which is a list of steps. A step is a function of the planner and one component.
It returns an `Outcome`, or None to pass the component on to the next step. A component is *decided* once a step has
settled how to count it. The steps never decide or divide a component themselves: this module does so, by applying their
outcomes.

The root of the tree is the formula that the planner was given, and it too is called a component. A step may *reduce* a
component to smaller connected components, whose counts multiply. The simplifier lists those in `Reduction.parts`, and
they stay with the same planner.

A step may instead divide a component's models among new formulas, whose counts add up. Such a formula is either a
*case*, for one value of a variable, or a *cube*, for the models that satisfy a conjunction of literals which an audit
found. Each case or cube is called a *subproblem*, and gets a planner of its own.
"""

from __future__ import annotations

import itertools
import logging
import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from satsplit.sat.audit.counters import AuditCounters
from satsplit.sat.formula import Formula
from satsplit.sat.methods.protocol import WHOLE_FORMULA, Job
from satsplit.sat.plan.tree import Plan
from satsplit.sat.planner.component import Component
from satsplit.sat.planner.outcomes import Decided, GaveUp, Outcome, Reduced, Split
from satsplit.sat.simplify.reduction import Reduction
from satsplit.structs import struct

if TYPE_CHECKING:
    from satsplit.sat.audit.auditor import Auditor

logger = logging.getLogger(__name__)

Step = Callable[["Planner", Component], Outcome | None]


@struct
class Round:
    """A list of steps. Each undecided component goes through all of them before the next component starts.

    If `smallest_first` is true, the components are taken in increasing order of their numbers of literals.
    """

    steps: Sequence[Step]
    smallest_first: bool = False


@struct
class Schedule:
    """The rounds of steps that a planner runs, in order. The schedules themselves are defined in `schedules.py`."""

    rounds: Sequence[Round]
    # The schedule for any further planner that a step starts, such as one for a case or a cube. None means this
    # schedule.
    for_subproblems: Schedule | None = None
    # Whether the formula is counted as it was read, without simplification, as for `method="split"`. The result then
    # lists no components, and missed models that the audit finds are never added to the estimate.
    as_read: bool = False


@struct
class Effort:
    """The limits on a planner's work, which are tighter for a case or a cube than for the user's whole formula."""

    # The budget, in work units, for the portfolio's main run on each component, which follows the short first tries. If
    # no method has an exact count or a tuned estimator within this budget, the planner gives up.
    budget: float = math.inf
    # Whether the formula is a case or a cube of a larger formula. If so, simplification and the second try at an exact
    # count get smaller budgets. `counting.estimate_unsimplified` also withholds the generous budget that it gives to a
    # component which looks like a random formula.
    is_subproblem: bool = False
    # Whether a component with a dominant variable is split into two cases at once, without first running the portfolio.
    splits_eagerly: bool = False


FULL_EFFORT = Effort()


class Planner:
    """A planner, which takes the formula of one job through the steps of a schedule.

    `root` is the tree of components, and `counters` has the totals of what the audits have done. Both are valid at
    every moment, so `findings.findings_of` can read a planner that a time limit or an interrupt has stopped. The
    planners that `for_subproblem` creates for cases and cubes share this planner's `counters`.
    """

    def __init__(
        self, job: Job, schedule: Schedule, effort: Effort = FULL_EFFORT, counters: AuditCounters | None = None
    ) -> None:
        self.schedule = schedule
        self.effort = effort
        self.counters = counters or AuditCounters()
        self.root = Component(job)
        # The total number of literals in the components that were undecided when the current round began. The step that
        # simplifies uses this total to share its budget among those components.
        self.literals_in_round = 0
        # The components that are not decided yet, in the order in which they were made. A dict serves as an ordered
        # set.
        self._undecided = {self.root: None}
        # The formula's count is a product of its components' counts and of constants from simplification.
        # `_log_factors` has the logarithm of each factor that is known or estimated so far, and `_estimated_factors` is
        # how many of those factors are estimates. Both could be read from the tree, but walking the tree once for each
        # component would take quadratic time.
        self._log_factors: list[float] = []
        self._estimated_factors = 0
        self._numbers = itertools.count(1)

    @property
    def undecided(self) -> list[Component]:
        """The components that are not decided yet, in the order in which they were made."""
        return list(self._undecided)

    def plan(self) -> Plan | None:
        """Run the schedule, and return the plan, or None if some component is left undecided.

        If the plan has sums, the estimators of their small terms get fewer particles than they were tuned with. That
        adjustment is skipped if the user has set the number of particles.
        """
        if not self.run():
            return None
        plan, job = self.root.plan(), self.root.job
        if not self.counters.cases or job.run.settings.particles:
            return plan
        from satsplit.sat.plan.allocation import balanced

        return balanced(plan, job.marginals)

    def run(self) -> bool:
        """Run the schedule, and return whether every component was decided."""
        for round_ in self.schedule.rounds:
            components = self.undecided
            if round_.smallest_first:
                components.sort(key=lambda component: component.formula.size)
            self.literals_in_round = sum(len(component.formula.literals) for component in components)
            queue = deque((component, 0) for component in components)
            while queue and self._undecided:
                component, position = queue.popleft()
                component.job.run.check()
                outcome = round_.steps[position](self, component)
                if outcome is not None and not self._apply(outcome, component):
                    return False
                if position + 1 < len(round_.steps):
                    successors = [component] if outcome is None else component.factors
                    queue.extendleft((each, position + 1) for each in reversed(successors) if each in self._undecided)
        return not self._undecided

    # ---- What the steps may ask of the planner

    def job_for(self, component: Component) -> Job:
        """Return the component's job, updated with the counts that are known so far for the rest of the formula.

        The job's `variance_goal` is its share of the relative variance that is allowed for the whole count. Its
        `counted` lists the cut sets, if any, whose models already have an estimator of their own.
        """
        job, inexact = self.root.job, len(self._undecided) + self._estimated_factors
        # `log_rest` is the logarithm of the factor that turns this component's count into the whole count. It lets the
        # estimate from the component's pilots be reported as an estimate of the whole count. So compute it only if the
        # root job has a `log_rest`, and this component is the only factor that is not exact (`inexact == 1`).
        log_rest = job.log_rest + math.fsum(self._log_factors) if inexact == 1 and job.log_rest is not None else None
        log_others = job.log_others
        if log_others > -math.inf:
            # This planner's formula is one term of a sum, and `log_others` is the logarithm of the other terms' total.
            # Divide that total by all the formula's factors except this component, to make it comparable with this
            # component's count. For an undecided factor, use an upper bound: the total weight of all its assignments.
            log_largest = [other.formula.log_total_weight for other in self._undecided if other is not component]
            log_others -= math.fsum([*self._log_factors, *log_largest])
        return replace(
            component.job,
            # Divide the target variance equally among the factors that are not exact, because the relative variances of
            # a product's factors add up.
            variance_goal=job.variance_goal / inexact,
            log_rest=log_rest,
            log_others=log_others,
            counted=component.auditor.counted if component.auditor else None,
        )

    def auditor_for(self, component: Component) -> Auditor:
        """Return the component's auditor, which is made when it is first needed."""
        from satsplit.sat.audit.auditor import Auditor

        component.auditor = component.auditor or Auditor(self.job_for(component).for_audit(), self.counters)
        return component.auditor

    def for_subproblem(self, job: Job, budget: float = math.inf, *, splits_eagerly: bool = False) -> Planner:
        """Return a planner for `job`, which is a case or a cube of one of this formula's components.

        Its `Effort.budget` is the smaller of `budget` and this planner's own.
        """
        effort = Effort(min(budget, self.effort.budget), is_subproblem=True, splits_eagerly=splits_eagerly)
        job = replace(job, log_rest=None, counted=None)
        return Planner(job, self.schedule.for_subproblems or self.schedule, effort, self.counters)

    # ---- Applying an outcome

    def _apply(self, outcome: Outcome, component: Component) -> bool:
        """Record what a step did to a component, and return False if the planning has to be given up."""
        match outcome:
            case GaveUp(reason):
                logger.info("%s: given up, as %s", component.job.label, reason)
                return False
            case Reduced(formula, reduction, is_nearly_same):
                portfolio = component.portfolio
                self._reduce(component, formula, reduction)
                if is_nearly_same:
                    component.factors[0].portfolio = portfolio
            case Decided(terms, objection):
                self._close(component)
                self.counters.cases += len(terms) if len(terms) > 1 else 0
                component.decide(terms, objection)
                self._include(component.plan())
            case Split(formulas):
                if not self._plan_cases(component, formulas):
                    return False
                self._include(component.plan())
        return True

    def _reduce(self, component: Component, formula: Formula, reduction: Reduction) -> None:
        root, factors = self.root.job, []
        for place, part in enumerate(reduction.parts, 1):
            label = self._label(component, place, len(reduction.parts))
            job = root.on(part.formula, name=f"{root.name} part {next(self._numbers)}", label=label)
            factors.append(Component(job, copies=len(part.names)))
        single = [factor for factor in factors if factor.copies == 1]
        if largest := max(single, key=lambda factor: len(factor.formula.literals), default=None):
            largest.is_largest = True
        self._close(component)
        component.reduce(formula, reduction, factors)
        self._undecided |= dict.fromkeys(factors)
        self._multiply(reduction.log_factor)

    @staticmethod
    def _label(parent: Component, place: int, parts: int) -> str:
        """Return the label by which log messages refer to one of the components into which `parent` was reduced.

        There are `parts` such components, and `place` is the number of this one, counted from 1. A sole component keeps
        its parent's label, since to a reader of the messages it is still the same formula.
        """
        label = parent.job.label
        if parts == 1:
            return label
        return f"component {place}" if label == WHOLE_FORMULA else f"{label}, component {place}"

    def _plan_cases(self, component: Component, formulas: Sequence[Formula]) -> bool:
        """Plan each case with a planner of its own, and return whether all were decided.

        A case's job has `log_others`, the logarithm of the total count of the other terms of the sum. Each finished
        case's estimate is added to that total, so that a later case's planner can tell whether its own count is
        negligible.
        """
        job = self.job_for(component)
        self._close(component)
        self.counters.cases += len(formulas)
        component.terms = [Component(job.on(formula)) for formula in formulas]
        for index, formula in enumerate(formulas):
            case = job.on(formula, name=f"{job.name} case {index}", label=f"{job.label}, case {index + 1}")
            # Let each case split again at once if it too has a dominant variable, without first running the portfolio.
            # A formula that has one such variable often has several.
            planner = self.for_subproblem(case, splits_eagerly=True)
            component.terms[index] = planner.root
            if not planner.run():
                return False
            job = replace(job, log_others=float(np.logaddexp(job.log_others, planner.root.log_estimate())))
        return True

    def _close(self, component: Component) -> None:
        del self._undecided[component]
        component.release()

    def _include(self, plan: Plan) -> None:
        """Record the count of a decided component, exact or estimated, as a factor of the root formula's count."""
        if plan.known is None:
            self._estimated_factors += 1
            self._log_factors.append(plan.log_count)
        else:
            self._multiply(plan.log_count)

    def _multiply(self, log_factor: float) -> None:
        """Record an exact factor of the count. If it is 0, drop all undecided components, since the count is 0."""
        self._log_factors.append(log_factor)
        if log_factor == -math.inf:
            logger.info("%s: a factor of its count is 0, which settles it", self.root.job.label)
            self._undecided.clear()
            self.root.set_to_zero()
