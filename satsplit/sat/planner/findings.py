"""Reads from a planner what the result should say besides the estimate: bounds, objections and details."""

import math
from collections import Counter
from itertools import islice
from typing import Any

from satsplit.results.notation import LN10, at_least
from satsplit.runs.findings import CombinedEstimate, Findings, Objection
from satsplit.sat.audit.counters import AuditCounters
from satsplit.sat.plan.tree import Estimated, Exact
from satsplit.sat.planner.component import Component
from satsplit.sat.planner.planner import Planner

# The largest number of components that `Result.details` lists, starting with the biggest. A formula may have millions.
LISTED_COMPONENTS = 100
# The relative margin for rounding errors, which must not put a proved bound on the wrong side of the true count. If x
# is the logarithm of a bound, a lower bound's x is reduced by `ROUNDING * |x|`, and an upper bound's x is raised by
# `ROUNDING * max(|x|, ln 10)`.
ROUNDING = 1e-12
# The distance, in half-widths of its interval, by which an estimate may lie below the proved lower bound before it is
# rejected as too low. Some slack is needed because a sound interval sometimes falls just short of a tight bound.
BOUND_TOLERANCE = 2
# The message for a network that the planner gave up on without encoding it as clauses.
TOO_LARGE_NETWORK = (
    "The model is too wide to eliminate or to bound well, and too large for the methods that need clauses."
)


def findings_of(planner: Planner, *, may_estimate: bool = True) -> Findings:
    """Return what the planner knows now, whether it has finished, given up or been stopped.

    The findings may include a rough estimate of the whole count, combined from the pilots and exact counts of the
    components. That estimate is left out if `may_estimate` is false, or if the schedule does not simplify. It is also
    left out if `planner.counters` are all 0, which means that the run has had no audit, no witness (a SAT solver's
    model), no cut set and no sum.
    """
    root, counters = planner.root, planner.counters
    ends = list(root.ends())
    details = {} if planner.schedule.as_read else _details(root, ends)
    if root.formula.is_signed:
        # The methods' bounds are on the sum of the weights' sizes, and say nothing about such a count.
        note = "A count with negative or complex weights is never estimated."
        return Findings(details, if_not_reached=note, if_given_up=f"No exact method could finish. {note}")
    if all(isinstance(end.leaf, Exact) for end in ends) and not counters.audits + counters.cases:
        return Findings(details)
    log_lower, log_upper = root.log_lower_bound(), root.log_upper_bound()
    log_lower -= ROUNDING * abs(log_lower)
    log_upper += ROUNDING * max(abs(log_upper), LN10)
    objections = [Objection(text) for end in ends if (text := end.objection or end.portfolio.objection)]
    proof = ""
    if log_lower > -math.inf:
        proof = f"solver proved a count of at least {at_least(log_lower / LN10)}."
        objections.append(Objection(f"The estimate is too low: a {proof}", log_lower, BOUND_TOLERANCE))
    audited = counters != AuditCounters()
    if audited or proof:
        details["audit"] = {**counters.as_details(), "log10_bound": log_lower / LN10 if proof else None}
    combined = _combined_estimate(planner) if audited and may_estimate and not planner.schedule.as_read else None
    given_up = TOO_LARGE_NETWORK if root.formula.network is not None and root.reduced is None else ""
    return Findings(details, log_lower, log_upper, objections, combined, proof and f"A {proof}", given_up)


def _combined_estimate(planner: Planner) -> CombinedEstimate | None:
    """Return a rough estimate of the whole count from its components' pilots and exact counts, or None if it has none.

    A run that ends before it has replicates may report either this estimate or that of a single pilot. This estimate is
    marked as the one to prefer if an audit found an estimator too low, or if the count involves sums or cut sets,
    because a single pilot may then cover only some of the models.
    """
    counters, log_estimate = planner.counters, planner.root.log_estimate()
    if log_estimate == -math.inf:
        return None
    cause = "Only pilots had finished"
    if counters.too_low:
        cause = "The audit found models that splitting had missed, and they were not yet counted well"
    return CombinedEstimate(log_estimate, bool(counters.too_low or counters.cases or counters.cut_sets), cause)


def _details(root: Component, ends: list[Component]) -> dict[str, Any]:
    """Return the keys of `Result.details` that say what was simplified, and how the largest components were counted.

    `ends` lists the components in the tree under `root` that were not divided further. Each has an exact count or an
    estimator, or is still undecided.
    """
    removed = sum((node.reduced[1].removed for node in root.nodes() if node.reduced), Counter[str]())
    largest = sorted((end for end in ends if end is not root or end.leaf), key=lambda end: -end.formula.variables)
    rows = [
        {
            "variables": end.formula.variables,
            "clauses": end.formula.clause_count,
            "method": end.leaf.method.name if end.leaf else end.counted_by,
        }
        for end in islice((end for end in largest for _ in range(end.copies)), LISTED_COMPONENTS)
    ]
    details = {"simplification": dict(removed), "components": rows, "component_count": sum(c.copies for c in largest)}
    estimated_by = list(dict.fromkeys(end.leaf.method.name for end in largest if isinstance(end.leaf, Estimated)))
    return details | ({"estimated_by": estimated_by} if estimated_by else {})
