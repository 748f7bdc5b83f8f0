"""Runs the audit on the estimator that was chosen for a component, and returns how the component is to be counted.

The audit (`sat/audit/`) searches with a SAT solver for models that the estimator's pilots missed. If they matter to the
count, those models are counted separately. The component's count then becomes a sum, in which the original estimator
covers only the remaining models. The audit often describes missed models by a cube. The formula restricted to that cube
is planned like any other formula, so its own estimator may be audited in turn.

A term of a sum is *negligible* if its count is tiny beside that of the other terms (`Job.is_negligible`). An
estimator's *survivors* are the models in which its pilots ended.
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
    """Accept `leaf`, the chosen method's result, as the component's count, unless it must be audited first.

    An exact count needs no audit, and nor do some estimators. For all others, return the outcome of `audit`.
    """
    if isinstance(leaf, Exact) or not leaf.needs_audit:
        return Decided([leaf])
    # Skip the audit if this estimate is negligible, and the component lies in a cube that was found by auditing another
    # negligible estimate (`within_negligible`). Other negligible estimates are audited, because they may be small only
    # through missing most of their models. The exception is needed because each audit can produce new cubes to audit,
    # and that recursion must end.
    if component.job.within_negligible and planner.job_for(component).is_negligible(leaf.log_count):
        return Decided([leaf])
    return audit(planner, component, leaf, known_too_low=False)


def audit(planner: Planner, component: Component, leaf: Estimated, *, known_too_low: bool) -> Outcome | None:
    """Search for models that the estimator `leaf` missed, and return how the component is to be counted.

    The usual outcome is `Decided`, with the estimator and a further term for each group of missed models. The outcome
    is `GaveUp` if missed models were found but could not be counted.

    If the estimator follows a score, the outcome may be a `Split` into two cases, one for each value of the component's
    high-degree variable. That happens in either of two situations:

    - The variable is dominant, one of its values has fewer than `ENOUGH_LINEAGES` effectively independent survivors
      (`Auditor.reaches_both_values`), and the estimate is not negligible.
    - The variable is existential, and the audit finds the estimate too low.

    `known_too_low` says that another method's estimate is far above this one. In that case, return None unless the
    audit also finds the estimator too low, because the shortfall would otherwise be unexplained.
    """
    auditor, job = planner.auditor_for(component), planner.job_for(component)
    # The audit has a search of its own for the variables that dominate linear constraints.
    variable = 0 if job.formula.linear else component.shape.high_degree_variable
    is_negligible = job.is_negligible(leaf.log_count)
    logger.info("%s: a solver searches for models that %s may have missed", job.label, leaf.method.name)
    may_freeze = leaf.method.has_score and variable and component.shape.has_dominant_variable and not is_negligible
    if (
        may_freeze
        and not auditor.reaches_both_values(leaf, variable)
        and (split := cases.two_cases(planner, component))
    ):
        return cases.announced(component, split, "nearly all the particles gave it the same value")
    # If the estimator follows a score and the high-degree variable is existential, prepare a split on that variable, to
    # be used if the estimator proves too low. The missed models may be all those with one value of the variable. The
    # audit's cubes might cover only some of those models, because a cube cannot name an existential variable.
    selects_unseen = leaf.method.has_score and variable and not component.formula.projection_mask()[variable]
    fallback = cases.two_cases(planner, component) if selects_unseen else None

    planned: dict[Plan, Component] = {}
    numbers = itertools.count(1)

    def plan_cube(formula: Formula, log_others: float, budget: float) -> Plan | None:
        number = next(numbers)
        name, label = f"{job.name} cube {planner.counters.audits}.{number}", f"{job.label}, cube {number}"
        cube = job.on(formula, name=name, label=label, log_others=log_others, within_negligible=is_negligible)
        part = planner.for_subproblem(cube, budget)
        component.cubes.append(part.root)
        if not part.run():
            return None
        planned[plan := part.root.plan()] = part.root
        return plan

    found = auditor.find_missed_models(job.for_audit(), leaf, plan_cube, stop_if_too_low=fallback is not None)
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
