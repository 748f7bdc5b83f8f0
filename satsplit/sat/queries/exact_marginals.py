"""Reads from a plan the marginals that it gives exactly, as log odds.

An exact method knows the marginals of the component that it counted. Components are independent, so a product keeps
each component's marginals unchanged. The product also supplies the marginals of the variables that simplification
fixed, or left in no clause (the free variables). A sum over cases averages the cases' marginals, weighted by their
counts. A marginal that the plan does not give exactly, because it depends on an estimate or its variable was
eliminated, is NaN.
"""

import numpy as np

from satsplit.sat.arithmetic import log_probability
from satsplit.sat.plan.tree import Estimated, Exact, Plan, Product, Sum
from satsplit.splitting.population import Floats


def known_log_odds(plan: Plan) -> Floats:
    """Return each variable's log odds of being true, for a plan whose count is positive.

    The entry is NaN if it would depend on an estimate, or if simplification eliminated the variable.
    """
    if isinstance(plan, Exact):
        return plan.method.log_odds()
    if isinstance(plan, Estimated):
        return np.full(plan.method.formula.variables, np.nan)
    return _of_sum(plan) if isinstance(plan, Sum) else _of_product(plan)


def _of_product(plan: Product) -> Floats:
    """Return the log odds of the fixed and free variables, and of those in each component."""
    reduction = plan.reduction
    log_odds = np.where(reduction.values[1:], np.inf, -np.inf)
    log_odds[reduction.free - 1] = reduction.free_log_odds()
    for part, term in zip(reduction.parts, plan.terms, strict=True):
        log_odds[part.names - 1] = known_log_odds(term)[: part.formula.variables]
    if reduction.extension is not None:
        reduction.extension.restore_log_odds(log_odds)
    return log_odds[: plan.formula.variables]


def _of_sum(plan: Sum) -> Floats:
    """Return the log odds for a sum, by averaging the cases' marginals with the cases' counts as weights.

    If any case's count is estimated, the weights are inexact. A variable then gets NaN, unless it has the same exact
    marginal in every case. Cases whose count is 0 are ignored.
    """
    cases = [term for term in plan.terms if term.known != 0]
    table = np.array([known_log_odds(case)[: plan.formula.variables] for case in cases])
    log_shares = np.array([[case.log_count - plan.log_count] for case in cases])
    with np.errstate(invalid="ignore"):
        log_true = np.logaddexp.reduce(log_shares + log_probability(table))
        log_false = np.logaddexp.reduce(log_shares + log_probability(-table))
    same_in_all = (table == table[0]).all(axis=0)
    return np.where(same_in_all, table[0], np.nan if plan.known is None else log_true - log_false)
