"""The planner's steps that count a component as a factor graph: by elimination, by mini-buckets or by annealing.

They come before simplification, which would break up the tables that the clauses encode. Elimination predicts its cost,
so a step runs it only if that is within the step's budget.
"""

import logging
import math
from dataclasses import replace
from functools import partial

from satsplit.results.notation import readable_exp
from satsplit.sat.methods.protocol import Job
from satsplit.sat.plan.tree import Estimated, Exact
from satsplit.sat.planner import policy
from satsplit.sat.planner.component import Component
from satsplit.sat.planner.counting import (
    anneal_graphical_model,
    anneal_to_the_end,
    count_exactly_again,
    count_in_phase,
    decided_as_copy,
    has_first_order_transition,
)
from satsplit.sat.planner.outcomes import Decided, GaveUp, Outcome
from satsplit.sat.planner.planner import Planner, Step
from satsplit.sat.planner.reducing import decompose, simplify
from satsplit.sat.portfolio.portfolio import Phase
from satsplit.sat.structure.networks import can_encode

logger = logging.getLogger(__name__)


def eliminate_if_large(planner: Planner, component: Component) -> Decided | None:
    """Eliminate a component of at least `policy.ELIMINATED_FIRST` literals, before the search has its first try.

    On a long and narrow formula, elimination takes linear time and memory, and the search takes far more.
    """
    return eliminate(planner, component) if len(component.formula.literals) >= policy.ELIMINATED_FIRST else None


def eliminate(planner: Planner, component: Component) -> Decided | None:
    """Count a component by elimination, if that is about as quick as an estimate would be."""
    formula = component.formula
    budget = policy.WEIGHTED_ELIMINATION if formula.is_weighted or component.job.sampling else policy.ELIMINATION
    budget *= policy.SUBPROBLEM_EFFORT if planner.effort.is_subproblem else 1
    return _eliminated(planner, component, budget + policy.ELIMINATION_PER_LITERAL * formula.size)


def count_graphical_model(planner: Planner, component: Component) -> Outcome | None:
    """Count a graphical model that `eliminate` found too wide, by mini-buckets, annealing or a longer exact count.

    A component is a graphical model if it is a network, or if it has parameter variables. Return None for any other,
    and if each method would take too long. An upper bound on the count is recorded even then. A network that is too
    large to encode as clauses has no other method, so it is eliminated whatever that costs.
    """
    job, formula = planner.job_for(component), component.formula
    if formula.projection is not None or formula.is_signed or planner.effort.is_subproblem:
        return None
    if job.method not in ("auto", "exact") or not (formula.weights or formula.network is not None):
        return None
    factoring = job.structure.factoring(weighted=True, for_marginals=job.marginals)
    # Exact samples and marginals are worth more than an estimator's, so the exact methods go first for those.
    attempts: list[Step] = [_sampled, _counted_if_simplified, _annealed, _eliminated_at_length]
    if job.sampling:
        attempts = [_counted_if_simplified, _eliminated_at_length, _sampled, _annealed]
    if factoring.order is None or (formula.network is None and not factoring.factors.folded):
        attempts = [_annealed]
    for attempt in attempts:
        if job.method == "exact" and attempt in (_sampled, _annealed):
            continue
        if outcome := attempt(planner, component):
            return outcome
    if has_first_order_transition(component):
        return anneal_to_the_end(planner, component)
    if _is_last_resort(component):
        return GaveUp("it is too wide to eliminate, and too large to encode as clauses")
    return None


def _eliminated(planner: Planner, component: Component, budget: float) -> Decided | None:
    return count_in_phase(planner, component, "elimination", budget)


def _is_last_resort(component: Component) -> bool:
    network = component.formula.network
    return network is not None and not can_encode(network)


def _eliminated_at_length(planner: Planner, component: Component) -> Decided | None:
    return _eliminated(planner, component, math.inf if _is_last_resort(component) else policy.LONG_ELIMINATION)


def _counted_if_simplified(planner: Planner, component: Component) -> Decided | None:
    """Simplify a copy of the clauses, and return its count if the exact methods then finish quickly.

    A model with many deterministic tables often collapses in this way, which is far quicker than a long elimination. If
    it does not, the component is left as it was, with its tables whole.
    """
    if component.formula.network is not None:
        return None
    job = component.job.on(component.formula, label=f"a copy of {component.job.label}")
    return decided_as_copy(planner, job, (simplify, count_exactly_again))


def _annealed(planner: Planner, component: Component, rival_cost: float = math.inf) -> Outcome | None:
    """Estimate a graphical model by annealing, if that takes well under the time of an exact count and `rival_cost`.

    The audit needs clauses, so a network is first encoded, as a copy. It is left as it was if any part is not counted.
    """
    job = planner.job_for(component)
    if (exact_cost := _cost_of_elimination(job)) <= policy.LONG_ELIMINATION:
        rival_cost = min(rival_cost, exact_cost)
    limit = min(policy.ESTIMATE_SHARE * rival_cost, policy.ANNEALING_COST_LIMIT)
    phase = Phase("graphical", limit, limit, policy.ANNEALING_TUNING_SHARE * limit)
    if job.formula.network is None:
        return anneal_graphical_model(planner, component, phase)
    # Without a rival, the later rounds of the schedule encode the network, and come back here.
    if rival_cost == math.inf or not can_encode(job.formula.network):
        return None
    steps = decompose, eliminate, partial(anneal_graphical_model, phase=phase)
    return decided_as_copy(planner, replace(job, name=f"{job.name} copy"), steps)


def _cost_of_elimination(job: Job) -> float:
    """Return the work units of an exact count, at half a tick for each entry, but at least its first budget."""
    from satsplit.sat.structure.factoring import COST_PER_TICK

    entries = job.structure.factoring(weighted=True, for_marginals=job.marginals).entries
    return max(COST_PER_TICK * entries / 2, policy.WEIGHTED_ELIMINATION)


def _sampled(planner: Planner, component: Component) -> Outcome | None:
    """Bound a component by mini-buckets. Return their estimator if it is quick, unless annealing is far quicker."""
    from satsplit.sat.methods.elimination.mini_buckets import MiniBuckets

    job = planner.job_for(component)
    factoring = job.structure.factoring(weighted=True, for_marginals=job.marginals)
    # An estimate must take well under the time of the exact count.
    share = policy.ESTIMATE_SHARE * _cost_of_elimination(job)
    method = MiniBuckets(job, factoring, min(policy.MINI_BUCKETS, share), min(policy.MINI_BUCKET_COST_LIMIT, share))
    tuned = method.finish(policy.MINI_BUCKETS + policy.MINI_BUCKET_COST_LIMIT)
    component.log_known_upper = method.log_upper_bound
    logger.info("%s: mini-buckets prove that its count is at most %s", job.label, readable_exp(method.log_upper_bound))
    if method.log_upper_bound == -math.inf:
        return Decided([Exact(0, method)])
    if not tuned or not tuned.settled:
        return None
    cost = job.cost_to_target(tuned)
    annealed = _annealed(planner, component, cost) if cost > policy.WORTH_A_PROOF else None
    return annealed if isinstance(annealed, Decided) else Decided([Estimated(tuned, method)])
