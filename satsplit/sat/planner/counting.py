"""The steps that run a phase of the portfolio on a component.

Each step decides whether its phase suits the component, and with what limits. If the portfolio then chooses an
estimator, `auditing.accept` has it audited before the component counts as decided.
"""

import logging
import math
from dataclasses import replace

from satsplit.sat.methods import policy as method_policy
from satsplit.sat.plan.tree import Exact
from satsplit.sat.planner import auditing, policy
from satsplit.sat.planner.cases import stall_budget
from satsplit.sat.planner.component import Component
from satsplit.sat.planner.outcomes import Decided, GaveUp, Outcome
from satsplit.sat.planner.planner import Planner
from satsplit.sat.portfolio.portfolio import Phase

logger = logging.getLogger(__name__)


def count_exactly(planner: Planner, component: Component) -> Decided | None:
    """Give the exact methods one short time slice."""
    by_size = min(policy.FIRST_EXACT_PER_LITERAL * len(component.formula.literals), policy.LONGEST_FIRST_EXACT)
    return _try_exact(component, policy.FIRST_EXACT + by_size)


def count_exactly_again(planner: Planner, component: Component) -> Decided | None:
    """Give the exact methods a longer slice on a simplified component, where search often finishes."""
    budget = policy.SECOND_EXACT_FOR_SAMPLES if component.job.sampling else policy.SECOND_EXACT
    return _try_exact(component, budget * (policy.PART_EFFORT if planner.effort.is_part else 1))


def estimate_unsimplified(planner: Planner, component: Component) -> Outcome | None:
    """Try the one estimator that may do so well on the component as it is that simplifying it would not pay."""
    job, formula, shape = component.job, component.formula, component.shape
    # Exact samples are much better than an estimator's, and simplification may bring them within reach.
    if job.method != "auto" or (job.sampling and not job.marginals):
        return None
    if shape.looks_random and not planner.effort.is_part:
        return _run_phase(planner, component, Phase("random", policy.RANDOM_BUDGET))
    if component.portfolio.expects_exact or shape.has_dominant_variable:
        return None
    # The audit of a weighted circuit needs the circuit's inputs, which only simplification finds.
    if formula.is_uneven and (formula.projection is not None or job.structure.has_gates):
        return None
    if len(formula.literals) >= policy.LARGE_LITERALS:
        planner.auditor_for(component).find_witness()
        return _run_phase(planner, component, Phase("large", policy.LARGE_BUDGET, policy.LARGE_COST_LIMIT))
    if shape.high_degree_variable or job.marginals:
        return None
    return _run_phase(planner, component, Phase("small", policy.SMALL_BUDGET, policy.SMALL_COST_LIMIT))


def count_by_cut_sets(planner: Planner, component: Component) -> Outcome | None:
    """Count the models that contain a cut set by Karp and Luby's estimator, and offer the others to tempering.

    This suits a weighted component whose models need some rare literals, such as a fault tree.
    """
    job = component.job
    if job.method != "auto" or (cut_sets := planner.auditor_for(component).usable_cut_sets()) is None:
        return None
    logger.info("%s: its models need rare literals, so a solver lists their minimal cut sets", job.label)
    cut_sets.count_if_usable()
    leaf = cut_sets.leaf
    component.log_known_estimate = log_in_sets = leaf.log_count if leaf else -math.inf
    logger.info("%s: found %s %d cut sets", job.label, "all its" if cut_sets.cover_all else "the first", cut_sets.found)
    if leaf and cut_sets.cover_all:
        exact = Phase("exact", policy.EXACT_BEFORE_CUT_SETS)
        counted = _run_phase(planner, component, exact) if component.portfolio.expects_exact else None
        return counted or auditing.accept(planner, component, leaf)
    factor = method_policy.MARGINALS_COST_FACTOR if job.marginals else 1
    phase = Phase("rare", policy.RARE_BUDGET, factor * policy.RARE_COST_LIMIT, policy.RARE_TUNING)
    if outcome := _run_phase(planner, component, phase):
        return outcome
    # Cut sets that hold next to none of the count say little about the formula, and then the usual methods take over.
    if log_in_sets <= component.portfolio.log_estimate + math.log(method_policy.NEGLIGIBLE):
        return None
    phase = replace(phase, cost_limit=factor * policy.HEAVY_SETS_COST_LIMIT, tuning_allowance=policy.HEAVY_SETS_TUNING)
    return _run_phase(planner, component, phase)


def count_projection(planner: Planner, component: Component) -> Outcome | None:
    """Run the portfolio to the end on a component with a projection.

    The later steps deal with Gibbs moves that get stuck, and Gibbs splitting takes no projection.
    """
    if component.formula.projection is None:
        return None
    return _run_phase(planner, component, Phase("projected", planner.effort.budget)) or _gave_up(planner)


def run_portfolio_until_stalled(planner: Planner, component: Component) -> Outcome | None:
    """Run all the methods, but stop if none soon has an estimator that is cheap enough."""
    planner.auditor_for(component).find_witness()
    budget = stall_budget(component)
    phase = Phase(_main_kind(component), min(budget, planner.effort.budget), max(policy.STALL_COST_LIMIT, budget))
    return _run_phase(planner, component, phase)


def audit_low_estimator(planner: Planner, component: Component) -> Outcome | None:
    """Audit a cheap estimator that was passed over for being too low. With what it missed counted apart, it will do."""
    planner.auditor_for(component).find_witness(policy.STALL_WITNESS_SHARE * stall_budget(component))
    leaf = component.portfolio.cheapest_if_too_low(planner.job_for(component))
    return auditing.audit(planner, component, leaf, known_too_low=True) if leaf else None


def run_portfolio_to_the_end(planner: Planner, component: Component) -> Outcome:
    """Let all the methods go on from where they stopped, with no limit on what the chosen one may cost."""
    return _run_phase(planner, component, Phase(_main_kind(component), planner.effort.budget)) or _gave_up(planner)


def _try_exact(component: Component, budget: float) -> Decided | None:
    """Run one slice of the exact methods, which need to know nothing of the other components."""
    leaf = component.portfolio.run(Phase("exact", budget, shortest_slice=budget), component.job)
    return Decided([leaf]) if isinstance(leaf, Exact) else None


def _run_phase(planner: Planner, component: Component, phase: Phase) -> Outcome | None:
    leaf = component.portfolio.run(phase, planner.job_for(component))
    return auditing.accept(planner, component, leaf) if leaf else None


def _main_kind(component: Component) -> str:
    return "random" if component.shape.looks_random else "structured"


def _gave_up(planner: Planner) -> GaveUp:
    limited = planner.effort.budget < math.inf
    return GaveUp("no method had a result within its budget" if limited else "no method suits it")
