"""The planner's steps that run the portfolio of counting methods on a component.

Each step runs a phase of the portfolio, which is a choice of methods together with limits on their work. A step returns
None if its phase does not suit the component or ends without a result, and the next step is then tried. The exceptions
are `count_projection` and `run_portfolio_to_the_end`, which give up if their phase has no result. If the portfolio
chooses an estimator, `auditing.accept` usually has a SAT solver search for models that the estimator missed.
"""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from satsplit.sat.methods import policy as method_policy
from satsplit.sat.methods.protocol import Job
from satsplit.sat.plan.tree import Exact
from satsplit.sat.planner import auditing, policy
from satsplit.sat.planner.cases import stall_budget
from satsplit.sat.planner.component import Component
from satsplit.sat.planner.outcomes import Decided, GaveUp, Outcome
from satsplit.sat.planner.planner import Planner, Round, Schedule, Step
from satsplit.sat.portfolio.portfolio import Phase

logger = logging.getLogger(__name__)


def count_exactly(planner: Planner, component: Component) -> Decided | None:
    """Run the exact methods for one short time slice, and return their count if one of them finishes."""
    by_size = min(policy.FIRST_EXACT_PER_LITERAL * len(component.formula.literals), policy.LONGEST_FIRST_EXACT)
    return _try_exact(component, policy.FIRST_EXACT + by_size)


def count_exactly_again(planner: Planner, component: Component) -> Decided | None:
    """Run the exact methods for a longer time slice, since they often finish once the component is simplified."""
    job, budget = component.job, policy.SECOND_EXACT
    if job.sampling:
        budget = policy.SECOND_EXACT_FOR_SAMPLES
    elif job.formula.projection is not None and not job.formula.is_weighted:
        budget = policy.SECOND_EXACT_BEFORE_HASHING
    return _try_exact(component, budget * (policy.SUBPROBLEM_EFFORT if planner.effort.is_subproblem else 1))


def count_by_diagram(planner: Planner, component: Component) -> Decided | None:
    """Try to count a circuit or a projection by a decision diagram, before simplification has hidden the gates.

    A weighted formula gets the larger budget, since it is likely to be a fault tree or a network's reliability. Their
    diagrams are mostly small, and their estimates are slow if the weights are extreme.
    """
    job = component.job
    if component.shape.looks_random:
        return None
    budget = policy.WEIGHTED_DIAGRAM if job.formula.is_weighted else policy.DIAGRAM
    budget *= policy.SUBPROBLEM_EFFORT if planner.effort.is_subproblem else 1
    budget *= policy.DIAGRAM_WITHOUT_ESTIMATORS if job.method == "exact" else 1
    return count_in_phase(planner, component, "diagram", budget)


def count_in_phase(planner: Planner, component: Component, kind: str, budget: float) -> Decided | None:
    """Run a phase that has only exact methods, for `budget` work units or the planner's own budget if that is less."""
    leaf = component.portfolio.run(Phase(kind, min(budget, planner.effort.budget)), component.job)
    return Decided([leaf]) if isinstance(leaf, Exact) else None


def decided_as_copy(planner: Planner, job: Job, steps: Sequence[Step]) -> Decided | None:
    """Take a copy of a job's formula through some steps, and return its count if they decide all of it.

    The steps may reduce the copy, and the component itself is left as it was if they fail.
    """
    schedule = Schedule(rounds=(Round(steps),), for_subproblems=planner.schedule.for_subproblems)
    trial = Planner(job, schedule, planner.effort, planner.counters)
    return Decided([trial.root]) if trial.run() else None


def estimate_unsimplified(planner: Planner, component: Component) -> Outcome | None:
    """Briefly try an estimator on the unsimplified component. If the estimator is cheap, simplifying would not pay.

    The limits on the try depend on the component: it may look like a random formula, be made of exactly-one groups, be
    large (at least `policy.LARGE_LITERALS` literals), or be small. Return None if the component is unsuited to such a
    try, or if the portfolio chooses no method within the limits.
    """
    job, formula, shape = component.job, component.formula, component.shape
    # Skip this step if the user chose a method, or wants samples (rather than marginals or a count). An exact method
    # gives much better samples than an estimator does, and simplification may make an exact count possible.
    if job.method != "auto" or (job.sampling and not job.marginals):
        return None
    if shape.looks_random and not planner.effort.is_subproblem:
        budget = policy.RANDOM_BUDGET + policy.RANDOM_BUDGET_PER_LITERAL * len(formula.literals)
        return _run_phase(planner, component, Phase("random", budget))
    if component.portfolio.expects_exact or shape.has_dominant_variable:
        return None
    # Skip this step for a weighted formula with gates or a projection. To audit an estimator of such a formula, the
    # audit must know which variables determine all the others, and only simplification finds those variables.
    if formula.is_uneven and (formula.projection is not None or job.structure.has_gates):
        return None
    if job.structure.is_mostly_groups:
        budget = policy.GROUPED_BUDGET + policy.GROUPED_BUDGET_PER_LITERAL * len(formula.literals)
        return _run_phase(planner, component, Phase("grouped", budget, policy.GROUPED_COST_LIMIT, budget))
    if len(formula.literals) >= policy.LARGE_LITERALS:
        planner.auditor_for(component).find_witness()
        budget = min(policy.LARGE_BUDGET_PER_LITERAL * len(formula.literals), policy.LARGE_BUDGET)
        return _run_phase(planner, component, Phase("large", budget, policy.LARGE_COST_LIMIT))
    if shape.high_degree_variable or job.marginals or formula.projection is not None:
        return None
    return _run_phase(planner, component, Phase("small", policy.SMALL_BUDGET, policy.SMALL_COST_LIMIT))


def anneal_graphical_model(planner: Planner, component: Component, phase: Phase) -> Outcome | None:
    """Run a phase of annealing on an unsimplified component, if its only gates are parameter variables.

    The audit must know which variables determine all the others. Folding shows that for the parameter variables, and
    any other gate would leave a hard clause of three or more literals. Return None if there is such a clause, or if the
    phase has no result. Return None too if the component has cut sets or very rare literals. Annealing seldom reaches
    the models that need those, and the later steps are made for them.
    """
    from satsplit.sat.audit.auditor import Auditor

    if _has_very_rare_literals(component):
        return None
    job = planner.job_for(component)
    energy = job.structure.energy
    if not energy.folded or (np.diff(energy.starts)[energy.energies == math.inf] > 2).any():
        return None
    component.auditor = Auditor(job.with_folded_support(), planner.counters)
    return None if component.auditor.usable_cut_sets() else _run_phase(planner, component, phase)


def has_first_order_transition(component: Component) -> bool:
    """Return whether annealing has shown hysteresis, for which the audit of another estimator could not make up.

    A very rare literal, or a selector among hard clauses, causes hysteresis too, but the audit finds the models behind
    those. So the component must have no very rare literal, and most of its clauses must be soft.
    """
    if not component.portfolio.objection or _has_very_rare_literals(component):
        return False
    return component.job.structure.energy.is_mostly_soft


def anneal_to_the_end(planner: Planner, component: Component) -> Outcome:
    """Let annealing alone slow down for as long as it takes to cross a first-order transition.

    Any other estimator would miss the far side of the transition too, and show no sign of it.
    """
    logger.info("%s: it seems to have a first-order transition, so only annealing goes on", component.job.label)
    return _run_phase(planner, component, Phase("graphical", planner.effort.budget)) or _gave_up(planner)


def count_by_cut_sets(planner: Planner, component: Component) -> Outcome | None:
    """Count a weighted component whose models need rare literals, such as a fault tree, by its cut sets.

    Karp and Luby's estimator counts the models that contain a listed cut set. If the list is complete, that estimator
    is all that is needed, although an exact method that expects to finish gets a try first. Otherwise the portfolio
    counts the other models by tempering, an estimator that changes the variables' weights gradually to the formula's
    own (`methods/tempering/`).

    Return None if the user chose a method, if the component has no usable cut sets, or if tempering has no result
    within its limits. Cut sets are usable if at least the share `LEAST_ACCEPTANCE` (`audit/policy.py`) of Karp and
    Luby's draws are models.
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
    # Tempering has not succeeded within its limits. If the cut sets' count is negligible beside the portfolio's
    # estimate so far, leave the component to the later steps. Otherwise rare literals matter and would mislead the
    # other methods, so run tempering again with higher limits.
    if log_in_sets <= component.portfolio.log_estimate + math.log(method_policy.NEGLIGIBLE):
        return None
    phase = replace(phase, cost_limit=factor * policy.HEAVY_SETS_COST_LIMIT, tuning_allowance=policy.HEAVY_SETS_TUNING)
    return _run_phase(planner, component, phase)


def count_projection(planner: Planner, component: Component) -> Outcome | None:
    """Run the portfolio with the planner's whole budget on a component with a projection. Return None for any other.

    If the portfolio chooses no method, give up. A component with a projection thus never reaches the later steps. Those
    steps are remedies for Gibbs splitting that has got stuck, and Gibbs splitting cannot count a projection anyway.
    """
    if component.formula.projection is None:
        return None
    kind = "weighted" if component.formula.is_uneven else "projected"
    return _run_phase(planner, component, Phase(kind, planner.effort.budget)) or _gave_up(planner)


def run_portfolio_until_stalled(planner: Planner, component: Component) -> Outcome | None:
    """Run the portfolio, but return None if it stalls, so that the next steps can look for the cause.

    The portfolio has stalled in either of two cases:

    - No method has a tuned estimator within `stall_budget`, or within the planner's budget if that is smaller.
    - The best estimator's replicates would cost more than `max(policy.STALL_COST_LIMIT, stall_budget)`.

    A SAT solver first looks briefly for one model, so that a run which is stopped here can report a proved lower bound.
    """
    planner.auditor_for(component).find_witness()
    budget = stall_budget(component)
    phase = Phase(_main_kind(component), min(budget, planner.effort.budget), max(policy.STALL_COST_LIMIT, budget))
    return _run_phase(planner, component, phase)


def audit_low_estimator(planner: Planner, component: Component) -> Outcome | None:
    """Audit the cheapest estimator, if the portfolio rejected it because its estimate is far below another's.

    If the audit finds the models that the estimator missed, they are counted separately, and the estimator is used for
    the rest. Return None if there is no such estimator, or if the audit cannot explain the low estimate.

    In every case, a SAT solver first looks for one model, unless one is known, to prove a lower bound on the count.
    """
    planner.auditor_for(component).find_witness(policy.STALL_WITNESS_SHARE * stall_budget(component))
    leaf = component.portfolio.cheapest_if_too_low(planner.job_for(component))
    return auditing.audit(planner, component, leaf, known_too_low=True) if leaf else None


def run_portfolio_to_the_end(planner: Planner, component: Component) -> Outcome:
    """Resume the portfolio with no limit on the cost of the chosen estimator, and give up if it chooses no method."""
    return _run_phase(planner, component, Phase(_main_kind(component), planner.effort.budget)) or _gave_up(planner)


def _try_exact(component: Component, budget: float) -> Decided | None:
    """Run the exact methods for one time slice of `budget` work units, and return their count if one finishes.

    This passes `component.job` as it is. `Planner.job_for` would add the other components' counts to the job, but an
    exact method has no use for them.
    """
    leaf = component.portfolio.run(Phase("exact", budget, shortest_slice=budget), component.job)
    return Decided([leaf]) if isinstance(leaf, Exact) else None


def _run_phase(planner: Planner, component: Component, phase: Phase) -> Outcome | None:
    leaf = component.portfolio.run(phase, planner.job_for(component))
    if leaf and not isinstance(leaf, Exact) and leaf.needs_audit and has_first_order_transition(component):
        return anneal_to_the_end(planner, component)
    return auditing.accept(planner, component, leaf) if leaf else None


def _has_very_rare_literals(component: Component) -> bool:
    from satsplit.sat.audit.policy import VERY_RARE
    from satsplit.sat.solver.cut_sets import rare_literals

    return len(rare_literals(component.formula, VERY_RARE)) > 0


def _main_kind(component: Component) -> str:
    if component.shape.looks_random:
        return "random"
    return "grouped" if component.job.structure.is_mostly_groups else "structured"


def _gave_up(planner: Planner) -> GaveUp:
    limited = planner.effort.budget < math.inf
    return GaveUp("no method had a result within its budget" if limited else "no method suits it")
