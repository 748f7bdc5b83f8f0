"""Turns a run's replicates into a result, with a truthful status."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from satsplit.results.notation import LN10, scientific
from satsplit.results.result import LevelSummary, Result, Samples, Status, Tail, from_log10
from satsplit.runs import pooling
from satsplit.runs.batch import Batch
from satsplit.runs.findings import CombinedEstimate, Findings
from satsplit.runs.run import Run
from satsplit.splitting.compound import Compound, Replicable
from satsplit.splitting.experiment import PartialReplicate
from satsplit.splitting.intervals import MIN_REPLICATES, Summary, log_mean, student_quantile, summary_of
from satsplit.splitting.population import Floats
from satsplit.splitting.record import Replicate, whole_curve
from satsplit.splitting.stage import ESTIMATORS, agreed

LIMITS = {"time_limit": "the time limit", "max_calls": "max_calls", "interrupt": "an interrupt"}


@dataclass
class Outcome:
    """What a run has in hand when it ends."""

    experiment: Replicable | None = None
    replicates: list[Replicate] = field(default_factory=list)
    known: Result | None = None
    stopped_by: str = ""
    pilots: int = 0  # not 0 when the replicates are a pilot's, chosen among so many
    level_sign: float = 1.0
    failures: int = 0  # calls that gave no value, the pilots' too
    unfinished: str = "No particle had reached the target"  # starts the message if a limit came before any estimate

    @property
    def log_scale(self) -> float:
        return self.experiment.log_scale if self.experiment else 0.0


def report(
    kind: Literal["count", "probability"],
    outcome: Outcome,
    run: Run,
    advice: str,
    findings: Findings,
) -> Result:
    """Make the result from a run's replicates and its planner's findings. `advice` ends a message of failure."""
    result = outcome.known or _estimated(kind, outcome, run, advice, findings)
    if result.status != "exact":
        result = _judged(result, outcome, findings, advice)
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
    """For an estimate that a second opinion has shown to be too low."""
    none = (math.nan, math.nan)
    return replace(result, status="unreliable", message=message, log10_interval=none, interval=none, proved=False)


def _judged(result: Result, outcome: Outcome, findings: Findings, advice: str) -> Result:
    """Add the planner's bounds to an estimate, and withdraw its interval if the planner has grounds to."""
    log10_lower = findings.log_lower_bound / LN10
    if findings.log_upper_bound < math.inf:
        result = replace(result, log10_upper_bound=findings.log_upper_bound / LN10)
    if log10_lower > -math.inf:
        result = replace(result, log10_lower_bound=float(np.fmax(result.log10_lower_bound, log10_lower)))
    combined, replicated = findings.combined, bool(outcome.replicates) and not outcome.pilots
    lacking = result.status == "not-reached" or result.log10 < log10_lower
    if combined and not replicated and (lacking or combined.supersedes_pilots):
        return _from_combined_pilots(result, combined, log10_lower, outcome, advice)
    if result.status == "not-reached":
        return result
    half_width = 0 if result.status == "unreliable" else result.log10_interval[1] - result.log10
    for objection in findings.objections:
        if objection.log_at_least / LN10 > result.log10 + objection.half_widths * half_width:
            return withdrawn(result, objection.message)
    return result


def _from_combined_pilots(
    result: Result, combined: CombinedEstimate, log10_lower: float, outcome: Outcome, advice: str
) -> Result:
    """Report what the pilots of all the parts say together, with no interval."""
    limit, log10 = LIMITS.get(outcome.stopped_by), max(combined.log_value / LN10, log10_lower)
    ending = f"{limit} ended the run; let it run longer" if limit else f"the methods gave up; {advice}"
    return replace(
        withdrawn(result, f"{combined.cause} when {ending}."),
        log10=log10,
        value=from_log10(log10),
        estimators=dict.fromkeys(result.estimators, log10),
        log10_replicates=(),
        levels=(),
        details={},
    )


def _estimated(
    kind: Literal["count", "probability"], outcome: Outcome, run: Run, advice: str, findings: Findings
) -> Result:
    settings, replicates, log_scale = run.settings, outcome.replicates, outcome.log_scale
    table = np.array([r.log_estimates for r in replicates]).reshape(-1, 3) + log_scale
    logs = table[:, ESTIMATORS.index(settings.estimator)]
    draws, spreads = [r.first_draws for r in replicates], [r.spread for r in replicates]
    bounded = outcome.experiment is not None and outcome.experiment.bounded and not outcome.pilots
    summary = summary_of(logs, settings.confidence, draws, spreads, log_scale if bounded else None)
    result = Result(
        kind=kind,
        status="not-reached",
        estimators=dict.fromkeys(ESTIMATORS, math.nan),
        log10_replicates=tuple((logs / LN10).tolist()),
        tail=tail(replicates, log_scale, settings.confidence),
        levels=_level_table(replicates),
    )
    if summary.log_mean == -math.inf:
        return _not_reached(result, outcome, run, advice, findings)
    status, message = _status(summary, outcome, settings.rel_error, advice)
    log10 = summary.log_mean / LN10
    spread = math.nan if status == "unreliable" else summary.log_spread / LN10
    low, high = log10 - spread, log10 + spread
    if high > (certain := log_scale / LN10):
        high = max(log10, certain)
    return replace(
        result,
        status=status,
        message=message,
        log10=log10,
        log10_interval=(low, high),
        value=from_log10(log10),
        interval=(from_log10(low), from_log10(high)),
        proved=summary.proved and status != "unreliable",
        log10_lower_bound=_lower_bound(log10, outcome, settings.confidence),
        estimators=dict(zip(ESTIMATORS, (log_mean(table) / LN10).tolist(), strict=True)),
        samples=_samples(replicates),
    )


def _lower_bound(log10: float, outcome: Outcome, confidence: float) -> float:
    """By Markov's inequality. Running means are a reverse martingale, so it survives any stopping rule."""
    if outcome.experiment is None or not outcome.experiment.unbiased:
        return math.nan
    # However many pilots there come to be, their shares of the risk add up to less than 1.
    share = 1 / (outcome.pilots * (outcome.pilots + 1)) if outcome.pilots else 1
    return log10 + math.log10(share * (1 - confidence))


def _not_reached(result: Result, outcome: Outcome, run: Run, advice: str, findings: Findings) -> Result:
    """Say why no particle reached the event, and how far the best one got."""
    cause = "No particle reached the target"
    if limit := LIMITS.get(outcome.stopped_by):
        cause, advice = f"{outcome.unfinished} when {limit} ended the run", _more_time(outcome)
    elif findings.log_lower_bound == -math.inf:
        cause += ", which does not prove it impossible"
    curve, log_scale = result.tail, outcome.log_scale
    if curve is None and run.latest is not None:
        log_scale = run.latest.experiment.log_scale
        curve = tail(_unfinished(run.latest), log_scale, run.settings.confidence)
    if curve is not None and (reached := np.flatnonzero(np.isfinite(curve.log10) & np.isfinite(curve.levels))).size:
        level = outcome.level_sign * float(curve.levels[reached[-1]])
        log10 = float(curve.log10[reached[-1]] - log_scale / LN10)
        cause += f" (the best level reached was {level:.10g}, with probability {scientific(log10, 2)})"
        result = replace(result, tail=curve, details={"best_level": level, "log10_best_level": log10})
    return replace(result, message=f"{cause}; {advice}. {findings.if_not_reached}".rstrip())


def _unfinished(batch: Batch) -> list[Replicate]:
    """The furthest replicate that was cut short, as one that failed there."""
    if isinstance(batch.experiment, Compound):
        return []
    climbs = [state for state in batch.untaken() if isinstance(state, PartialReplicate) and state.levels]
    best = sorted(climbs, key=lambda climb: climb.levels[-1].goal)[-1:]
    return [Replicate(agreed(-math.inf), c.levels, whole_curve(c.levels, c.curves), None, c.work) for c in best]


def _more_time(outcome: Outcome) -> str:
    """Return the advice for a run that a limit ended."""
    return "let it run longer" if outcome.stopped_by == "interrupt" else f"raise {LIMITS.get(outcome.stopped_by)}"


def _status(summary: Summary, outcome: Outcome, rel_error: float, advice: str) -> tuple[Status, str]:
    limit, mend = LIMITS.get(outcome.stopped_by), _more_time(outcome)
    if outcome.pilots and limit:
        return "unreliable", f"Only a pilot had finished when {limit} ended the run; {mend}."
    if outcome.pilots:
        return "unreliable", f"The pilots disagree too much for an interval; {advice}."
    if summary.replicates < 3:
        return "unreliable", f"An interval needs 3 replicates or more; {mend if limit else 'ask for more'}."
    if not summary.trusted:
        fault = "rest on too few families of particles" if summary.coalesced else "disagree too much"
        remedy = mend if limit and summary.replicates < MIN_REPLICATES else advice
        return "unreliable", f"The {summary.replicates} replicates {fault} for an interval; {remedy}."
    if summary.meets(rel_error):
        return "converged", ""
    return "budget", f"The error asked for was not confirmed within {limit or 'the replicates asked for'}."


def tail(
    replicates: Sequence[Replicate], log_scale: float, confidence: float, levels: Floats | None = None
) -> Tail | None:
    """The replicates' mean tail curve, by default at the levels of the one that went furthest."""
    levels = pooling.grid(replicates) if levels is None else levels
    if levels is None:
        return None
    count, centre, squares = pooling.curve_sums(replicates, levels)
    if not count:
        return None
    spread = np.full(len(levels), math.nan)
    if count > 2:
        with np.errstate(invalid="ignore"):
            variance = np.maximum(count * np.exp(squares - 2 * centre) - 1, 0) / (count - 1)
        spread = student_quantile((1 + confidence) / 2, count - 1) * np.sqrt(variance)
    centre = centre - math.log(count) + log_scale
    return Tail(levels, centre / LN10, (centre - spread) / LN10, (centre + spread) / LN10)


def _level_table(replicates: Sequence[Replicate]) -> tuple[LevelSummary, ...]:
    rows: list[list[tuple[float, ...]]] = []
    for replicate in replicates[: pooling.KEPT_WHOLE]:
        if replicate.levels and replicate.levels[0].stage != replicates[0].levels[0].stage:
            continue  # a resumed run can hold replicates of two plans
        rows += [[] for _ in range(len(replicate.levels) - len(rows))]
        for row, level in zip(rows, replicate.levels, strict=False):
            row.append(
                (
                    level.goal,
                    math.exp(level.log_pass.non_strict),
                    level.acceptance,
                    level.autocorrelation,
                    level.draws,
                )
            )
    return tuple(LevelSummary(*(sum(column) / len(row) for column in zip(*row, strict=True))) for row in rows)


def _samples(replicates: Sequence[Replicate]) -> Samples | None:
    if (pool := pooling.weighted_survivors(replicates)) is None or pool.weights is None:
        return None
    numbers = np.repeat(np.arange(len(replicates)), [len(replicate.survivors or ()) for replicate in replicates])
    return Samples(pool.states, pool.scores, pool.weights / pool.weights.sum(), numbers)
