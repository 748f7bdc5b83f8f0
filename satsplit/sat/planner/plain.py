"""The steps of `method="split"` and "annealing": one estimator on the formula as it was read, with no simplification.

A user who asks for one algorithm must get that algorithm's estimate unaltered. So the audit, which searches for models
that the estimator missed, does not add those models to the estimate here. It only reports an objection, and the result
then gets no interval.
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
from satsplit.sat.portfolio.methods import METHODS
from satsplit.sat.simplify.components import in_clauses
from satsplit.sat.simplify.reduction import Reduction, outside_clauses
from satsplit.sat.simplify.units import without_repeats

logger = logging.getLogger(__name__)

# This maps each value of the keyword `method` that runs one estimator alone to that estimator's name.
ESTIMATOR_OF = {"split": "gibbs", "annealing": "annealing"}


def drop_free_variables(planner: Planner, whole: Component) -> Reduced:
    """Encode the formula as clauses, factor out the variables that are in no clause, and return the reduction.

    The clauses become a single component, even if they are not connected. There is no component if the formula has no
    clause, or if its count is plainly 0. Raise `InputError` if the formula has existential variables.
    """
    formula = whole.formula
    if formula.projection_size < formula.variables:
        raise InputError(f"method {whole.job.method} cannot count a projection (c ind, c p show); use method auto")
    formula = as_clauses(replace(formula, projection=None))
    if formula.log_total_weight == -math.inf or not np.diff(formula.starts).all():
        return Reduced(formula, Reduction([0]))
    if formula.linear:
        from satsplit.sat.simplify.linear import as_read

        return Reduced(formula, as_read(_without_zero_weights(formula)))
    free = outside_clauses(formula, np.zeros(formula.variables + 1, np.int8))
    return Reduced(formula, replace(free, parts=[in_clauses(formula)] if formula.clause_count else []))


def tune_estimator(planner: Planner, component: Component) -> Decided | GaveUp:
    """Tune the estimator that the user chose and audit it, or give up if its pilots have no estimator.

    If the audit finds missed models, the outcome carries an objection to the estimate.
    """
    from satsplit.sat.audit.auditor import Auditor
    from satsplit.sat.planner.plain_check import objection_to

    job = planner.job_for(component)
    # Give the auditor a tidied copy of the formula, because its searches cannot handle a literal of weight 0 or a
    # clause that names a variable twice.
    if (tidied := _without_zero_weights(without_repeats(job.for_audit().formula))).clause_count:
        audited = job.on(tidied, log_rest=None)
        # Annealing is meant for formulas with weighted gates, in which the audit's chains could not move without this.
        folds = job.method == "annealing" and not job.formula.linear
        component.auditor = Auditor(audited.with_folded_support() if folds else audited, planner.counters)
        component.auditor.find_witness()
    auditor = component.auditor
    entry = next(entry for entry in METHODS if entry.name == ESTIMATOR_OF[job.method])
    logger.info("%s: tuning %s", job.label, entry.name)
    method = entry.load()(job)
    method.name = entry.name
    _tune(method, component)
    if method.status.tuned is None:
        if auditor:
            auditor.find_witness(audit_policy.SEARCH_SHARE * method.status.spent)
        return GaveUp("it may miss a mode" if component.objection else "no pilot found a model")
    leaf = Estimated(method.status.tuned, method)
    if not auditor or not leaf.needs_audit:
        return Decided([leaf])
    logger.info("%s: a solver searches for models that %s may have missed", job.label, entry.name)
    return Decided([leaf], objection_to(planner, component, auditor, leaf))


def _tune(method: Method, component: Component) -> None:
    """Run a method's pilots until its estimator is settled, or until the limits in `policy` are reached.

    The first pilot and `policy.PLAIN_ROUNDS` further rounds of pilots may run whatever they cost. After those, the
    limit on the total work is `policy.PLAIN_TUNING` if a pilot has found a model, and otherwise `policy.PLAIN_SEARCH`.
    These limits are needed because no portfolio is running here to stop a method that makes no progress. The component
    gets the method's objection after each pilot, so that a run which ends at its time limit reports it.
    """
    for rounds in itertools.count():
        method.advance(math.inf, -math.inf)
        status = method.status
        component.objection = status.objection
        limit = policy.PLAIN_TUNING if status.tuned or status.objection else policy.PLAIN_SEARCH
        if status.next_spent == math.inf or (rounds >= policy.PLAIN_ROUNDS and status.spent > limit):
            return


def _without_zero_weights(formula: Formula) -> Formula:
    """Return a formula with the same count, in which unit clauses forbid the literals that weighed 0."""
    zeros = [literal for literal, weight in formula.weights.items() if not weight]
    weights = {**formula.weights, **{literal: formula.weight(-literal) for literal in zeros}}
    return replace(formula, weights=weights).with_clauses([-literal] for literal in zeros)
