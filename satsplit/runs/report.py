"""Turns a run's replicates and its planner's findings into a `Result`, whose status says how far to trust it.

`from_replicates.py` gives the estimate and its interval. This module adds the planner's bounds and details, and
withholds the interval if one of the planner's objections applies. An objection is evidence against the estimate, such
as a lower bound that lies above it.
"""

import math
from dataclasses import replace
from typing import Literal

import numpy as np

from satsplit.results.notation import LN10
from satsplit.results.result import Result, from_log10
from satsplit.results.result_fields import replicate_table
from satsplit.runs.findings import CombinedEstimate, Findings
from satsplit.runs.outcome import LIMITS, Outcome
from satsplit.runs.run import Run


def report(
    kind: Literal["count", "probability"], outcome: Outcome, run: Run, advice: str, findings: Findings
) -> Result:
    """Make the result from a run's replicates and its planner's findings.

    If `outcome.known` holds a finished result, such as an exact count, that result is used in place of an estimate from
    replicates. `advice` tells the user what to try, and goes into the message if the estimate failed.
    """
    if (result := outcome.known) is None:
        from satsplit.runs.from_replicates import from_replicates

        result = from_replicates(kind, outcome, run, advice, findings)
    if result.status != "exact":
        result = _with_findings(result, outcome, findings, advice)
    return replace(
        result,
        confidence=run.settings.confidence,
        interrupted=outcome.stopped_by == "interrupt",
        seed=run.seed,
        seconds=run.seconds,
        score_calls=None if kind == "count" else run.work,
        gibbs_updates=run.work if kind == "count" else None,
        details={**result.details, **findings.details},
    )


def withdrawn(result: Result, message: str) -> Result:
    """Return the result with its interval removed, the status `unreliable`, and a message that gives the reason."""
    none = (math.nan, math.nan)
    return replace(result, status="unreliable", message=message, log10_interval=none, interval=none, proved=False)


def _with_findings(result: Result, outcome: Outcome, findings: Findings, advice: str) -> Result:
    """Add the planner's bounds to an estimate, and withdraw its interval if one of the planner's objections applies.

    If there are no final replicates, the value may be replaced by `findings.combined`, a rough estimate that the
    planner made by combining the pilots of its subproblems. That happens if `result` has no value, if its value is
    below the proved lower bound, or if `combined.supersedes_pilots` is set.
    """
    log10_lower = findings.log_lower_bound / LN10
    if findings.log_upper_bound < math.inf:
        result = replace(result, log10_upper_bound=findings.log_upper_bound / LN10)
    if log10_lower > -math.inf:
        result = replace(result, log10_lower_bound=float(np.fmax(result.log10_lower_bound, log10_lower)))
    combined = findings.combined
    has_final_replicates = bool(outcome.replicates) and not outcome.pilots
    is_missing_or_too_low = result.status == "not-reached" or result.log10 < log10_lower
    if combined and not has_final_replicates and (is_missing_or_too_low or combined.supersedes_pilots):
        return _from_combined_pilots(result, combined, log10_lower, outcome, advice)
    if result.status == "not-reached":
        return result
    half_width = 0 if result.status == "unreliable" else result.log10_interval[1] - result.log10
    for objection in findings.objections:
        if objection.log_at_least / LN10 > result.log10 + objection.half_widths * half_width:
            if objection.is_lower_bound:
                result = replace(result, log10_lower_bound=objection.log_at_least / LN10)
            return withdrawn(result, objection.message)
    return result


def _from_combined_pilots(
    result: Result, combined: CombinedEstimate, log10_lower: float, outcome: Outcome, advice: str
) -> Result:
    """Return a result with no interval, whose value is the combined estimate, or the lower bound if that is higher."""
    limit = LIMITS.get(outcome.stopped_by)
    log10 = max(combined.log_value / LN10, log10_lower)
    ending = f"{limit} ended the run; let it run longer" if limit else f"the methods gave up; {advice}"
    return replace(
        withdrawn(result, f"{combined.cause} when {ending}."),
        log10=log10,
        value=from_log10(log10),
        estimators=dict.fromkeys(result.estimators, log10),
        log10_replicates=(),
        replicates=replicate_table(),
        levels=(),
        level_counts=None,
        details={},
    )
