"""The planner's steps for a component with linear constraints, which they keep whole.

Each step passes on a component that has none. One that no step decides is encoded as clauses, and counted as any other
formula is. So is one with a projection, since the methods here cannot count that.
"""

from dataclasses import replace

from satsplit.sat.planner import auditing, policy
from satsplit.sat.planner.component import Component
from satsplit.sat.planner.counting import count_exactly, count_exactly_again, count_in_phase, decided_as_copy
from satsplit.sat.planner.outcomes import Decided, Outcome
from satsplit.sat.planner.planner import Planner
from satsplit.sat.planner.reducing import decompose, simplify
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

    That is worth while only if the component is small or has mostly clauses. Otherwise frontier-based search does better.
    """
    formula = component.formula
    if not _may_estimate(component) or not (_has_mostly_clauses(component) or formula.size <= policy.SMALL_LINEAR):
        return None
    steps = decompose, count_exactly, *((simplify, count_exactly_again) if _has_mostly_clauses(component) else ())
    return decided_as_copy(planner, component.job, steps)


def estimate(planner: Planner, component: Component) -> Outcome | None:
    """Tune the estimators that see the linear constraints whole, and audit the best.

    If they are slow, and the encoding needs no new variable, return None. The estimators for clauses then see the same
    constraints, and their kernels are faster.
    """
    if not _may_estimate(component):
        return None
    job, portfolio = planner.job_for(component), component.portfolio
    has_rival = job.structure.encoded.variables == job.formula.variables
    per_literal = policy.LINEAR_BUDGET_PER_LITERAL * job.formula.size
    if has_rival:
        phase = Phase("linear", policy.RIVALLED_BUDGET + per_literal, policy.RIVALLED_COST_LIMIT, policy.RIVALLED_BUDGET)
    else:
        phase = Phase("linear", policy.LINEAR_BUDGET + per_literal)
    leaf = portfolio.run(replace(phase, budget=min(phase.budget, planner.effort.budget)), job)
    return auditing.accept(planner, component, leaf) if leaf else None


def _may_estimate(component: Component) -> bool:
    formula = component.formula
    return bool(formula.linear) and formula.projection is None and component.job.method == "auto"


def _has_mostly_clauses(component: Component) -> bool:
    return 2 * len(component.formula.literals) > component.formula.size
