"""The work queue that takes the components of a formula through a schedule.

A schedule is a list of rounds, each of which is a list of steps. A step is a function of the planner and one component.
It returns an `Outcome`, or None to pass the component on to the next step. A component is *decided* once a step has
settled how to count it. Only this module changes the tree of components, by applying outcomes.

Some steps divide a component's models among new formulas: the two cases for the values of a variable, or the cubes in
which an audit found missed models. Each such formula is called a *part*, and gets a planner of its own.
"""

from __future__ import annotations

import itertools
import logging
import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from satsplit.sat.audit.counters import AuditCounters
from satsplit.sat.formula import Formula
from satsplit.sat.methods.protocol import WHOLE_FORMULA, Job
from satsplit.sat.plan.tree import Plan
from satsplit.sat.planner.component import Component
from satsplit.sat.planner.outcomes import Decided, GaveUp, Outcome, Reduced, Split
from satsplit.sat.simplify.reduction import Reduction

if TYPE_CHECKING:
    from satsplit.sat.audit.auditor import Auditor

logger = logging.getLogger(__name__)

Step = Callable[["Planner", Component], Outcome | None]


@dataclass(frozen=True, eq=False)
class Round:
    """Steps that each undecided component goes through in order, one component after another."""

    steps: Sequence[Step]
    smallest_first: bool = False


@dataclass(frozen=True, eq=False)
class Schedule:
    """The rounds of steps that a planner runs, in order. The schedules themselves are defined in `schedules.py`."""

    rounds: Sequence[Round]
    # The schedule for any further planner that a step starts, such as one for a case or a cube. None means this
    # schedule.
    for_parts: Schedule | None = None
    # Whether the formula is counted as it was read, without simplification, as for `method="split"`. The result then
    # lists no components, and missed models that the audit finds are never added to the estimate.
    as_read: bool = False


@dataclass(frozen=True, eq=False)
class Effort:
    """The limits on a planner's work. A case or a cube gets less effort than the user's whole formula."""

    # The budget, in work units, for a run of the portfolio on one component. If no method has an exact count or a tuned
    # estimator within it, the planner gives up.
    budget: float = math.inf
    # Whether the formula is a case or a cube of a component that has been simplified already.
    is_part: bool = False
    # Whether a component with a dominant variable is split into two cases at once, without first running the portfolio.
    splits_eagerly: bool = False


FULL_EFFORT = Effort()


class Planner:
    """Plans the formula of one job by a schedule.

    `root` and `counters` are valid at every moment, so `findings.findings_of` can read a planner that a time limit or
    an interrupt has stopped. The planners that `for_part` creates for cases and cubes share this planner's `counters`.
    """

    def __init__(
        self, job: Job, schedule: Schedule, effort: Effort = FULL_EFFORT, counters: AuditCounters | None = None
    ) -> None:
        self.schedule = schedule
        self.effort = effort
        self.counters = counters or AuditCounters()
        self.root = Component(job)
        # The total number of literals in the components that were undecided when the current round began.
        self.literals_in_round = 0
        # The components that await a step, in the order in which they were made. A dict serves as an ordered set.
        self._undecided = {self.root: None}
        # The logarithms of the factors of the count that are settled so far, and the number of those factors that are
        # estimates. Both could be read from the tree, but walking it once for each component would take quadratic time.
        self._log_factors: list[float] = []
        self._estimated_factors = 0
        self._numbers = itertools.count(1)

    @property
    def undecided(self) -> list[Component]:
        """The components that are not decided yet, in the order in which they were made."""
        return list(self._undecided)

    def plan(self) -> Plan | None:
        """Run the schedule, and return the plan, or None if some component is left undecided.

        If the plan has sums, the estimators of small terms get fewer particles, unless the user has set their number.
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
                components.sort(key=lambda component: len(component.formula.literals))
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
        """Return the component's job, with what is now known of the rest of the formula."""
        job, inexact = self.root.job, len(self._undecided) + self._estimated_factors
        # `log_rest` is the logarithm of the factor that turns this component's count into the whole count. Give it only
        # if all the other factors are exact, since it lets the component's pilots be reported as an estimate of the
        # whole.
        log_rest = job.log_rest + math.fsum(self._log_factors) if inexact == 1 and job.log_rest is not None else None
        log_others = job.log_others
        if log_others > -math.inf:
            # This planner's formula is one term of a sum, and `log_others` is the count of the other terms. Divide it
            # by the formula's other factors, to make it comparable with this component's count. For an undecided
            # factor, use its upper bound, the total weight of all assignments.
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

        component.auditor = component.auditor or Auditor(self.job_for(component), self.counters)
        return component.auditor

    def for_part(self, job: Job, budget: float = math.inf, *, splits_eagerly: bool = False) -> Planner:
        """Return a planner for a case or a cube of one of this formula's components."""
        effort = Effort(min(budget, self.effort.budget), is_part=True, splits_eagerly=splits_eagerly)
        job = replace(job, log_rest=None, counted=None)
        return Planner(job, self.schedule.for_parts or self.schedule, effort, self.counters)

    # ---- Applying an outcome

    def _apply(self, outcome: Outcome, component: Component) -> bool:
        """Record what a step did to a component, and return False if the planning has to be given up."""
        match outcome:
            case GaveUp(reason):
                logger.info("%s: given up, as %s", component.job.label, reason)
                return False
            case Reduced(formula, reduction):
                self._reduce(component, formula, reduction)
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
        """Return the log's name for component number `place` of the `parts` components into which `parent` was reduced.

        A sole component keeps its parent's name, since a reader of the log sees it as the same formula.
        """
        label = parent.job.label
        if parts == 1:
            return label
        return f"component {place}" if label == WHOLE_FORMULA else f"{label}, component {place}"

    def _plan_cases(self, component: Component, formulas: Sequence[Formula]) -> bool:
        """Plan each case with a planner of its own, and return whether all were decided."""
        job = self.job_for(component)
        self._close(component)
        self.counters.cases += len(formulas)
        component.terms = [Component(job.on(formula)) for formula in formulas]
        for index, formula in enumerate(formulas):
            case = job.on(formula, name=f"{job.name} case {index}", label=f"{job.label}, case {index + 1}")
            # Let each case split again at once if it too has a dominant variable, without first running the portfolio.
            # A formula that has one such variable often has several.
            planner = self.for_part(case, splits_eagerly=True)
            component.terms[index] = planner.root
            if not planner.run():
                return False
            job = replace(job, log_others=float(np.logaddexp(job.log_others, planner.root.log_estimate())))
        return True

    def _close(self, component: Component) -> None:
        del self._undecided[component]
        component.release()

    def _include(self, plan: Plan) -> None:
        """Record the count of a decided component, exact or estimated, as a factor of this planner's count."""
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
