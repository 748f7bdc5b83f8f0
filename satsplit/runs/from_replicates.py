"""Makes a result from a run's replicates alone, with a status that says how far to trust it.

The estimate is the mean of the replicates, and `splitting/intervals.py` gives its interval. The interval is withheld if
the replicates come from a pilot and not from the final batch, if there are fewer than three, or if that module does not
trust them, for example because they are skewed or their particles descend from few lineages. The message then says what
went wrong and what to try.
"""

import math
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from satsplit.results.notation import LN10, scientific
from satsplit.results.result import Result, Status, from_log10
from satsplit.results.result_fields import replicate_table
from satsplit.runs.batch import Batch
from satsplit.runs.findings import Findings
from satsplit.runs.level_counts import counts_by_score, counts_by_stage
from satsplit.runs.outcome import LIMITS, Outcome
from satsplit.runs.run import Run
from satsplit.runs.tables import level_table, samples, tail
from satsplit.splitting.compound import Compound
from satsplit.splitting.estimator_names import ESTIMATORS
from satsplit.splitting.experiment import PartialReplicate
from satsplit.splitting.intervals import MIN_REPLICATES, Summary, log_mean, summary_of
from satsplit.splitting.record import Replicate, whole_curve
from satsplit.splitting.stage import for_all_estimators


def from_replicates(
    kind: Literal["count", "probability"], outcome: Outcome, run: Run, advice: str, findings: Findings
) -> Result:
    """Return the result that the replicates give.

    The planner's `findings` only affect the message for a run that did not reach the event. The caller applies the
    planner's bounds, and any reasons that it has to withhold the interval.
    """
    settings, replicates, log_scale = run.settings, outcome.replicates, outcome.log_scale
    by_estimator = np.array([r.log_estimates for r in replicates]).reshape(-1, len(ESTIMATORS)) + log_scale
    logs = by_estimator[:, ESTIMATORS.index(settings.estimator)]
    draws = [r.first_draws for r in replicates]
    spreads = [r.spread for r in replicates]
    bounded = outcome.experiment is not None and outcome.experiment.bounded and not outcome.pilots
    summary = summary_of(logs, settings.confidence, draws, spreads, log_scale if bounded else None)
    result = Result(
        kind=kind,
        status="not-reached",
        estimators=dict.fromkeys(ESTIMATORS, math.nan),
        log10_replicates=tuple((logs / LN10).tolist()),
        tail=tail(replicates, log_scale, settings.confidence),
        replicates=replicate_table(by_estimator / LN10),
        **_record_of_levels(kind, outcome),
    )
    if summary.log_mean == -math.inf:
        return _not_reached(result, outcome, run, advice, findings)
    status, message = _status(summary, outcome, settings.rel_error, advice)
    log10 = summary.log_mean / LN10
    spread = math.nan if status == "unreliable" else summary.log_half_width / LN10
    low, high = log10 - spread, log10 + spread
    # Cap the interval's upper end at the largest possible answer, `exp(log_scale)`, which corresponds to a probability
    # of 1. If the estimate itself exceeds that value, cap the upper end at the estimate instead.
    if high > (log10_if_certain := log_scale / LN10):
        high = max(log10, log10_if_certain)
    return replace(
        result,
        status=status,
        message=message,
        log10=log10,
        log10_interval=(low, high),
        value=from_log10(log10),
        interval=(from_log10(low), from_log10(high)),
        proved=summary.proved and status != "unreliable",
        log10_lower_bound=_markov_bound(log10, outcome, settings.confidence),
        estimators=dict(zip(ESTIMATORS, (log_mean(by_estimator) / LN10).tolist(), strict=True)),
        samples=samples(replicates),
    )


def _record_of_levels(kind: str, outcome: Outcome) -> dict[str, Any]:
    """Return the result's `levels` and `level_counts`, and the `details` that give the size of the stages."""
    replicates = outcome.replicates
    stages = [level.stage for level in replicates[0].levels] if replicates else []
    sizes = {name: max(getattr(stage, name) for stage in stages) for name in ("particles", "sweeps") if stages}
    counts, levels = None, level_table(replicates)
    if not isinstance(outcome.experiment, Compound):
        by_score = counts_by_score(replicates) if kind == "count" else None
        counts, levels = by_score or (counts_by_stage(replicates), levels)
    return {"levels": levels, "level_counts": counts, "details": sizes}


def _status(summary: Summary, outcome: Outcome, rel_error: float, advice: str) -> tuple[Status, str]:
    """Return the status and the message for replicates of which at least one reached the event."""
    limit = LIMITS.get(outcome.stopped_by)
    go_on = _advice_after_limit(outcome)
    if outcome.pilots and limit:
        return "unreliable", f"Only a pilot had finished when {limit} ended the run; {go_on}."
    if outcome.pilots:
        return "unreliable", f"The pilots disagree too much for an interval; {advice}."
    if summary.replicates < 3:
        return "unreliable", f"An interval needs 3 replicates or more; {go_on if limit else 'ask for more'}."
    if not summary.trusted:
        fault = "rest on too few lineages of particles" if summary.coalesced else "disagree too much"
        remedy = advice
        if summary.replicates < MIN_REPLICATES:
            remedy = go_on if limit else f"ask for more, or {advice}"
        return "unreliable", f"The {summary.replicates} replicates {fault} for an interval; {remedy}."
    if summary.meets(rel_error):
        return "converged", ""
    return "budget", f"The error asked for was not confirmed within {limit or 'the replicates asked for'}."


def _advice_after_limit(outcome: Outcome) -> str:
    """Return the advice for a run that a limit or an interrupt ended."""
    return "let it run longer" if outcome.stopped_by == "interrupt" else f"raise {LIMITS.get(outcome.stopped_by)}"


def _markov_bound(log10: float, outcome: Outcome, confidence: float) -> float:
    """Return the base-10 logarithm of a lower confidence bound on the answer, or NaN if the estimate may be biased.

    Let a = 1 - `confidence`. By Markov's inequality, an unbiased estimate exceeds truth / a with probability at most a,
    so a * estimate is a lower bound at that confidence. The running means of the replicates form a reverse martingale,
    so the inequality also holds for their maximum. The bound is therefore valid however the run chose when to stop.
    """
    if outcome.experiment is None or not outcome.experiment.unbiased:
        return math.nan
    # If the estimate comes from the best of k pilots, divide the error probability, 1 - `confidence`, by k (k + 1). The
    # factors 1 / (k (k + 1)) sum to 1 over all k, so by a union bound they allow for choosing among the pilots.
    share = 1 / (outcome.pilots * (outcome.pilots + 1)) if outcome.pilots else 1
    return log10 + math.log10(share * (1 - confidence))


def _not_reached(result: Result, outcome: Outcome, run: Run, advice: str, findings: Findings) -> Result:
    """Return the result with a message that says why no particle reached the event, and what level was reached."""
    cause = "No particle reached the target"
    if limit := LIMITS.get(outcome.stopped_by):
        cause = f"{outcome.unfinished} when {limit} ended the run"
        advice = _advice_after_limit(outcome)
    elif findings.if_given_up:
        return replace(result, message=findings.if_given_up)
    elif findings.log_lower_bound == -math.inf:
        cause += ", which does not prove it impossible"
    curve, log_scale = result.tail, outcome.log_scale
    if curve is None and run.latest is not None:
        log_scale = run.latest.experiment.log_scale
        curve = tail(_furthest_unfinished(run.latest), log_scale, run.settings.confidence)
    if curve is not None and (reached := np.flatnonzero(np.isfinite(curve.log10) & np.isfinite(curve.levels))).size:
        level = outcome.level_sign * float(curve.levels[reached[-1]])
        log10 = float(curve.log10[reached[-1]] - log_scale / LN10)
        cause += f" (the best level reached was {level:.10g}, with probability {scientific(log10, 2)})"
        result = replace(result, tail=curve, details={**result.details, "best_level": level, "log10_best_level": log10})
    return replace(result, message=f"{cause}; {advice}. {findings.if_not_reached}".rstrip())


def _furthest_unfinished(batch: Batch) -> list[Replicate]:
    """Return the batch's unfinished replicate that reached the highest level, as a list of one `Replicate`.

    The replicate is given the estimate 0, as if its particles had died out at that level. The list is empty if no
    unfinished replicate has crossed a level, or if the experiment is a `Compound` (a sum or product of several
    experiments).
    """
    if isinstance(batch.experiment, Compound):
        return []
    begun = [state for state in batch.untaken() if isinstance(state, PartialReplicate) and state.levels]
    if not begun:
        return []
    best = sorted(begun, key=lambda state: state.levels[-1].goal)[-1]
    return [
        Replicate(for_all_estimators(-math.inf), best.levels, whole_curve(best.levels, best.curves), None, best.work)
    ]
