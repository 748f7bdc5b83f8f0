"""The steps that split a component into two cases, one for each value of a high-degree variable.

Such a variable cannot flip after the first levels, so the particles keep whichever value is easier early on, and may
lose the one that has most of the models. With its value fixed, each case is an ordinary formula.
"""

import logging

from satsplit.sat.plan.cases import by_variable
from satsplit.sat.planner import policy
from satsplit.sat.planner.component import Component
from satsplit.sat.planner.outcomes import Split
from satsplit.sat.planner.planner import Planner

logger = logging.getLogger(__name__)


def split_case_further(planner: Planner, component: Component) -> Split | None:
    """Split at once on a dominant variable, if the component is part of a case of an earlier split."""
    eager = planner.effort.splits_eagerly and component.shape.has_dominant_variable
    return split_on_high_degree_variable(planner, component) if eager else None


def split_on_high_degree_variable(planner: Planner, component: Component) -> Split | None:
    """Split a component that has such a variable, unless search is about to finish or the budget is too small."""
    if planner.effort.budget <= stall_budget(component) or component.portfolio.expects_exact:
        return None
    return announced(component, two_cases(planner, component), "it is in far more clauses than the others")


def two_cases(planner: Planner, component: Component) -> Split | None:
    """Return the split on the component's high-degree variable, or None if there is none or it cannot be split on."""
    variable = component.shape.high_degree_variable
    if not variable or planner.counters.cases >= policy.MOST_CASES:
        return None
    formulas = by_variable(component.formula, variable)
    return Split(formulas) if formulas else None


def announced(component: Component, split: Split | None, reason: str) -> Split | None:
    """Log the reason for a split, if there is one, and return it."""
    if split:
        logger.info("%s: splitting into two cases on one variable, as %s", component.job.label, reason)
    return split


def stall_budget(component: Component) -> float:
    """Return the work units after which a portfolio that has no tuned estimator counts as stalled."""
    return policy.STALL + policy.STALL_PER_LITERAL * len(component.formula.literals)
