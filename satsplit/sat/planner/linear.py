"""The planner's steps for a component with linear constraints, which they keep whole.

Each step passes on a component that has none. One that no step decides is encoded as clauses, and counted as any other
formula is. So is one with a projection, since the methods here cannot count that.
"""

import math
from dataclasses import replace

from satsplit.sat.methods import policy as method_policy
from satsplit.sat.plan.tree import Estimated, leaves
from satsplit.sat.planner import auditing, policy
from satsplit.sat.planner.cases import announced, cases_on, split_on_high_degree_variable
from satsplit.sat.planner.component import Component
from satsplit.sat.planner.counting import count_exactly, count_exactly_again, count_in_phase, decided_as_copy
from satsplit.sat.planner.outcomes import Decided, Outcome, Split
from satsplit.sat.planner.planner import Planner, Schedule
from satsplit.sat.planner.reducing import decompose
from satsplit.sat.portfolio.portfolio import Phase


def count_by_frontier(planner: Planner, component: Component) -> Decided | None:
    """Count a component exactly by frontier-based search, if that is about as quick as an estimate would be."""
    if not component.formula.linear:
        return None
    budget = policy.FRONTIER_WITHOUT_ESTIMATORS if component.job.method == "exact" else policy.FRONTIER
    budget *= policy.SUBPROBLEM_EFFORT if planner.effort.is_subproblem else 1
    return count_in_phase(planner, component, "frontier", budget)


def count_encoding_exactly(planner: Planner, component: Component) -> Decided | None:
    """Give the exact methods a short try on a copy of the component, with its linear constraints encoded.

    That is worth while only if the component is small or has mostly clauses. Otherwise frontier-based search does
    better.
    """
    formula = component.formula
    if not _may_estimate(component) or not (_has_mostly_clauses(component) or formula.size <= policy.SMALL_LINEAR):
        return None
    step = count_exactly_again if _has_mostly_clauses(component) else count_exactly
    return decided_as_copy(planner, component.job, (decompose, step))


def split_on_dominant_variable(planner: Planner, component: Component) -> Split | None:
    """Split on a variable that sways much of the component, while the two cases can still keep the constraints whole.

    No Markov chain could flip it. The sequential estimator needs no such help, since it assigns that variable first.
    """
    if not _may_estimate(component):
        return None
    if _has_mostly_clauses(component) and component.shape.has_dominant_variable:
        return split_on_high_degree_variable(planner, component)
    system = component.job.structure.system
    if not len(system.switches) or not system.has_overlaps:
        return None
    return announced(component, cases_on(planner, component, int(system.switches[0]) + 1), "it switches constraints")


def estimate_if_quick(planner: Planner, component: Component) -> Outcome | None:
    """Tune the estimators that see the linear constraints whole, and audit the best if it is quick enough.

    The limits are tight if the encoding is likely to do as well, and otherwise generous. Return None at once if the
    constraints are only a small part of a structured formula, for which the other methods know more ways.
    """
    if not _may_estimate(component) or _encoding_adds_little(component):
        return None
    if _encodes_in_place(component) or (_has_mostly_clauses(component) and not component.shape.looks_random):
        return _estimated(planner, component, policy.SHORT_LINEAR_BUDGET, policy.SHORT_LINEAR_COST_LIMIT)
    return _estimated(planner, component, policy.LINEAR_BUDGET, policy.LINEAR_COST_LIMIT)


def count_encoding(schedule: Schedule, planner: Planner, component: Component) -> Decided | None:
    """Plan the component's encoding by `schedule`, within a budget, and take that plan unless it is the slower one.

    An encoding without new variables has no budget, since the estimators for clauses then see the constraints whole
    too.
    """
    if not _may_estimate(component):
        return None
    job = planner.job_for(component)
    budget = math.inf if _encodes_in_place(component) else policy.ENCODING_BUDGET
    effort = replace(planner.effort, budget=min(budget, planner.effort.budget))
    trial = Planner(replace(job, name=f"{job.name} as clauses"), schedule, effort, planner.counters)
    component.cubes.append(trial.root)
    if not trial.run():
        return None
    cost = sum(job.cost_to_target(leaf.tuned) for leaf in leaves(trial.root.plan()) if isinstance(leaf, Estimated))
    return Decided([trial.root]) if cost <= max(component.portfolio.least_cost(job), policy.LINEAR_COST_LIMIT) else None


def estimate_at_length(planner: Planner, component: Component) -> Outcome | None:
    """Resume the estimators that see the linear constraints whole, and accept one whatever its replicates cost."""
    return _estimated(planner, component, policy.LONG_LINEAR_BUDGET, math.inf) if _may_estimate(component) else None


def _estimated(planner: Planner, component: Component, budget: float, cost_limit: float) -> Outcome | None:
    job = planner.job_for(component)
    budget = min(budget + policy.LINEAR_BUDGET_PER_LITERAL * job.formula.size, planner.effort.budget)
    cost_limit *= method_policy.MARGINALS_COST_FACTOR if job.marginals else 1
    leaf = component.portfolio.run(Phase("linear", budget, cost_limit, budget, is_budget_for_each=True), job)
    return auditing.accept(planner, component, leaf) if leaf else None


def _encoding_adds_little(component: Component) -> bool:
    """Return whether the clauses do not look random, and encoding the constraints less than doubles their literals."""
    added = len(component.job.structure.encoded.literals) - len(component.formula.literals)
    return added < len(component.formula.literals) and not component.shape.looks_random


def _encodes_in_place(component: Component) -> bool:
    """Return whether the encoding has no new variable."""
    return component.job.structure.encoded.variables == component.formula.variables


def _may_estimate(component: Component) -> bool:
    """Return whether the component has linear constraints, and an estimator that sees them whole could be audited.

    With weights and gates it could not be, since only simplification finds the variables that determine the others.
    """
    formula, job = component.formula, component.job
    if not formula.linear or formula.projection is not None or job.method != "auto":
        return False
    return not (formula.is_uneven and formula.clause_count and job.structure.has_gates)


def _has_mostly_clauses(component: Component) -> bool:
    return 2 * len(component.formula.literals) > component.formula.size
