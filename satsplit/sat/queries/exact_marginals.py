"""The log odds that a plan gives exactly."""

import numpy as np

from satsplit.sat.arithmetic import log_probability
from satsplit.sat.plan.tree import Estimated, Exact, Plan, Sum
from satsplit.splitting.population import Floats


def known_log_odds(plan: Plan) -> Floats:
    """NaN for those that rest on an estimate, and for eliminated variables. The plan's count must be positive."""
    if isinstance(plan, Exact):
        return plan.method.log_odds()
    if isinstance(plan, Estimated):
        return np.full(plan.method.formula.variables, np.nan)
    if isinstance(plan, Sum):
        return _of_cases(plan)
    reduction = plan.reduction
    log_odds = np.where(reduction.values[1:], np.inf, -np.inf)
    log_odds[reduction.free - 1] = reduction.free_log_odds()
    for part, term in zip(reduction.parts, plan.terms, strict=True):
        log_odds[part.names - 1] = known_log_odds(term)
    if reduction.extension is not None:
        reduction.extension.restore_log_odds(log_odds)
    return log_odds[: plan.formula.variables]


def _of_cases(plan: Sum) -> Floats:
    cases = [term for term in plan.terms if term.known != 0]
    table = np.array([known_log_odds(case)[: plan.formula.variables] for case in cases])
    log_shares = np.array([[case.log_count - plan.log_count] for case in cases])
    with np.errstate(invalid="ignore"):
        true, false = (np.logaddexp.reduce(log_shares + log_probability(sign * table)) for sign in (1, -1))
    return np.where((table == table[0]).all(axis=0), table[0], np.nan if plan.known is None else true - false)
