"""Reads from a planner what the result should say besides the estimate: bounds, doubts and details."""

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

# Components. The details list only so many of the largest, since a formula may have millions.
LISTED_COMPONENTS = 100
# A share of a logarithm. Bounds are moved outwards by this, so that rounding cannot take one past the count.
ROUNDING = 1e-12
# Half-widths. An interval that falls just short of a tight bound is only one of the few that miss by chance.
BOUND_TOLERANCE = 2


def findings_of(planner: Planner, *, may_estimate: bool = True) -> Findings:
    """Return what the planner knows now, whether it has finished, given up or been stopped.

    Unless it `may_estimate`, the counts of the parts that it has finished are not offered as an estimate of the whole.
    """
    root, counters = planner.root, planner.counters
    ends = list(root.ends())
    details = {} if planner.schedule.as_read else _details(root, ends)
    if all(isinstance(end.leaf, Exact) for end in ends) and not counters.audits + counters.cases:
        return Findings(details)
    log_lower, log_upper = root.log_lower_bound(), root.log_upper_bound()
    log_lower -= ROUNDING * abs(log_lower)
    log_upper += ROUNDING * max(abs(log_upper), LN10)
    objections = [Objection(end.objection) for end in ends if end.objection]
    proof = ""
    if log_lower > -math.inf:
        proof = f"solver proved a count of at least {at_least(log_lower / LN10)}."
        objections.append(Objection(f"The estimate is too low: a {proof}", log_lower, BOUND_TOLERANCE))
    audited = counters != AuditCounters()
    if audited or proof:
        details["audit"] = {**counters.as_details(), "log10_bound": log_lower / LN10 if proof else None}
    combined = _combined_estimate(planner) if audited and may_estimate and not planner.schedule.as_read else None
    return Findings(details, log_lower, log_upper, objections, combined, if_not_reached=proof and f"A {proof}")


def _combined_estimate(planner: Planner) -> CombinedEstimate | None:
    """Return what the pilots of all the components, cases and cubes together say of the count, if each has some."""
    counters, log_estimate = planner.counters, planner.root.log_estimate()
    if log_estimate == -math.inf:
        return None
    cause = "Only pilots had finished"
    if counters.too_low:
        cause = "The audit found models that splitting had missed, and they were not yet counted well"
    return CombinedEstimate(log_estimate, bool(counters.too_low or counters.cases or counters.cut_sets), cause)


def _details(root: Component, ends: list[Component]) -> dict[str, Any]:
    """Return the keys of `Result.details` that say what was simplified, and how the largest components were counted."""
    removed = sum((node.reduced[1].removed for node in root.nodes() if node.reduced), Counter[str]())
    largest = sorted((end for end in ends if end is not root), key=lambda end: -end.formula.variables)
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
