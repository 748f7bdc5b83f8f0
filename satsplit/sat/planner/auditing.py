"""Has an estimator audited before it is accepted, and turns what the audit finds into an outcome.

The audit (`sat/audit/`) searches with a solver for models that the estimator's pilots missed. Those are counted apart,
and the component becomes a sum in which the estimator keeps only the models that it reaches.
"""

import itertools
import logging

from satsplit.results.notation import readable_exp
from satsplit.sat.formula import Formula
from satsplit.sat.plan.tree import Estimated, Exact, Plan
from satsplit.sat.planner import cases
from satsplit.sat.planner.component import Component
from satsplit.sat.planner.outcomes import Decided, GaveUp, Outcome
from satsplit.sat.planner.planner import Planner

logger = logging.getLogger(__name__)


def accept(planner: Planner, component: Component, leaf: Exact | Estimated) -> Outcome | None:
    """Decide a component by the chosen method's result, after an audit if it needs one."""
    if isinstance(leaf, Exact) or not leaf.needs_audit:
        return Decided([leaf])
    # A negligible cube is still audited, since it may hide a heavy mode. A negligible cube within it is not, which
    # ends the recursion.
    if component.job.within_negligible and planner.job_for(component).is_negligible(leaf.log_count):
        return Decided([leaf])
    return audit(planner, component, leaf, known_too_low=False)


def audit(planner: Planner, component: Component, leaf: Estimated, *, known_too_low: bool) -> Outcome | None:
    """Audit an estimator, and decide the component by it and by what it missed.

    An estimator that is `known_too_low` is accepted only if the audit finds what it missed. If not, return None.
    """
    auditor, job, shape = planner.auditor_for(component), planner.job_for(component), component.shape
    variable, is_negligible = shape.high_degree_variable, job.is_negligible(leaf.log_count)
    logger.info("%s: a solver searches for models that %s may have missed", job.label, leaf.method.name)
    may_freeze = leaf.method.has_score and shape.has_dominant_variable and not is_negligible
    if (
        may_freeze
        and not auditor.reaches_both_values(leaf, variable)
        and (split := cases.two_cases(planner, component))
    ):
        return cases.announced(component, split, "nearly all the particles gave it the same value")
    # A cube can name only projection variables, so it would hold only part of a mode that an existential one selects.
    selects_unseen = leaf.method.has_score and variable and not component.formula.projection_mask()[variable]
    fallback = cases.two_cases(planner, component) if selects_unseen else None

    planned: dict[Plan, Component] = {}
    numbers = itertools.count(1)

    def plan_cube(formula: Formula, log_others: float, budget: float) -> Plan | None:
        number = next(numbers)
        name, label = f"{job.name} cube {planner.counters.audits}.{number}", f"{job.label}, cube {number}"
        cube = job.on(formula, name=name, label=label, log_others=log_others, within_negligible=is_negligible)
        part = planner.for_part(cube, budget)
        component.cubes.append(part.root)
        if not part.run():
            return None
        planned[plan := part.root.plan()] = part.root
        return plan

    found = auditor.find_missed_models(job, leaf, plan_cube, stop_if_too_low=fallback is not None)
    if fallback and found.is_too_low:
        return cases.announced(component, fallback, "it selects models that the estimator missed")
    if found.uncounted is not None:
        return GaveUp("the audit found models that the estimator missed, and no method could count them")
    if found.missed:
        logger.info("%s: it missed about %s, which is counted apart", job.label, readable_exp(found.log_missed))
    else:
        logger.info("%s: the solver found no models that it missed", job.label)
    if known_too_low and not found.is_too_low:
        return None
    return Decided([*found.estimators(), *(planned[cube.plan] for cube in found.cube_parts)])
