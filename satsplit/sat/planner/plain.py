"""The steps of `method="split"`: Gibbs splitting on the formula as it was read, with no simplification.

A user who asks for plain splitting must get that algorithm's estimate unaltered. So the audit, which searches for
models that splitting missed, does not add those models to the estimate here. It only reports an objection, and the
result then gets no interval.
"""

import itertools
import logging
import math
from dataclasses import replace

import numpy as np

from satsplit.errors import InputError
from satsplit.sat.audit import policy as audit_policy
from satsplit.sat.formula import Formula
from satsplit.sat.methods.protocol import Method
from satsplit.sat.plan.tree import Estimated
from satsplit.sat.planner import policy
from satsplit.sat.planner.component import Component
from satsplit.sat.planner.outcomes import Decided, GaveUp, Reduced
from satsplit.sat.planner.planner import Planner
from satsplit.sat.planner.reducing import as_clauses
from satsplit.sat.simplify.components import in_clauses
from satsplit.sat.simplify.reduction import Reduction, outside_clauses
from satsplit.sat.simplify.units import without_repeats

logger = logging.getLogger(__name__)


def drop_free_variables(planner: Planner, whole: Component) -> Reduced:
    """Encode the formula as clauses, factor out the variables that are in no clause, and return the reduction.

    The clauses become a single component, even if they are not connected. There is no component if the formula has no
    clause, or if its count is plainly 0. Raise `InputError` if the formula has existential variables.
    """
    formula = whole.formula
    if formula.projection_size < formula.variables:
        raise InputError("method split cannot count a projection (c ind, c p show); use method auto")
    formula = as_clauses(replace(formula, projection=None))
    if formula.log_total_weight == -math.inf or not np.diff(formula.starts).all():
        return Reduced(formula, Reduction([0]))
    free = outside_clauses(formula, np.zeros(formula.variables + 1, np.int8))
    return Reduced(formula, replace(free, parts=[in_clauses(formula)] if formula.clause_count else []))


def tune_gibbs(planner: Planner, component: Component) -> Decided | GaveUp:
    """Tune Gibbs splitting and audit the estimator, or give up if no pilot finds a model.

    If the audit finds missed models, the outcome carries an objection to the estimate.
    """
    from satsplit.sat.audit.auditor import Auditor
    from satsplit.sat.methods.gibbs.method import Gibbs
    from satsplit.sat.planner.plain_check import objection_to

    job = planner.job_for(component)
    # Give the auditor a tidied copy of the formula, because its searches cannot handle a literal of weight 0 or a
    # clause that names a variable twice.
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
    return Decided([leaf], objection_to(planner, component, auditor, leaf))


def _tune(method: Method) -> None:
    """Run a method's pilots until its estimator is settled, or until the limits in `policy` are reached.

    The first pilot and `policy.PLAIN_ROUNDS` further rounds of pilots may run whatever they cost. After those, the
    limit on the total work is `policy.PLAIN_TUNING` if there is a tuned estimator, and `policy.PLAIN_SEARCH` if there
    is none. These limits are needed because no portfolio is running here to stop a method that makes no progress.
    """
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
