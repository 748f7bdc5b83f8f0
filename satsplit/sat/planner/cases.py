"""The steps that split a component into two cases, one for each value of a high-degree variable.

A high-degree variable is in far more clauses than the others, so Gibbs moves can seldom flip it after the first levels.
The particles then keep whichever value is easier early on, and may lose the value that has most of the models. Fixing
the variable removes that problem, and the counts of the two cases add up to the component's count.
"""

import logging

from satsplit.sat.plan.cases import by_variable
from satsplit.sat.planner import policy
from satsplit.sat.planner.component import Component
from satsplit.sat.planner.outcomes import Split
from satsplit.sat.planner.planner import Planner

logger = logging.getLogger(__name__)


def split_case_further(planner: Planner, component: Component) -> Split | None:
    """Split on a dominant variable before running the portfolio, if this planner splits eagerly.

    A planner splits eagerly (`Effort.splits_eagerly`) if its formula is itself a case of an earlier split, or is being
    counted to check an estimate of `method="split"` (`plain_check.py`). Return None for any other planner, if the
    component has no dominant variable, or if `split_on_high_degree_variable` declines.
    """
    eager = planner.effort.splits_eagerly and component.shape.has_dominant_variable
    return split_on_high_degree_variable(planner, component) if eager else None


def split_on_high_degree_variable(planner: Planner, component: Component) -> Split | None:
    """Return a split on the component's high-degree variable, or None if there is no such split or it would not pay.

    A split would not pay if an exact method expects to finish soon. Nor would it pay if the planner's whole budget is
    at most `stall_budget`. Dividing into cases is a remedy for a portfolio that has spent `stall_budget` without tuning
    an estimator, and such a planner would by then have used up its budget.
    """
    if planner.effort.budget <= stall_budget(component) or component.portfolio.expects_exact:
        return None
    return announced(component, two_cases(planner, component), "it is in far more clauses than the others")


def two_cases(planner: Planner, component: Component) -> Split | None:
    """Return the two cases for the values of the component's high-degree variable.

    Return None if there is no such variable, if the run already has `policy.MOST_CASES` cases, or if the variable is
    existential and its two cases cannot be made disjoint.
    """
    return cases_on(planner, component, component.shape.high_degree_variable)


def cases_on(planner: Planner, component: Component, variable: int) -> Split | None:
    """Return the two cases for the values of a variable, or None as `two_cases` does. The variable 0 is none."""
    if not variable or planner.counters.cases >= policy.MOST_CASES:
        return None
    formulas = by_variable(component.formula, variable)
    return Split(formulas) if formulas else None


def announced(component: Component, split: Split | None, reason: str) -> Split | None:
    """Return `split` unchanged. If it is not None, first log that the component is split, and the `reason`."""
    if split:
        logger.info("%s: splitting into two cases on one variable, as %s", component.job.label, reason)
    return split


def stall_budget(component: Component) -> float:
    """Return the work units after which the portfolio counts as stalled if it still has no tuned estimator."""
    return policy.STALL + policy.STALL_PER_LITERAL * len(component.formula.literals)
