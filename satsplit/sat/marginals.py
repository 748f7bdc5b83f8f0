"""`satsplit.marginals`."""

from functools import partial
from typing import Any, Unpack

import numpy as np

from satsplit.errors import InputError
from satsplit.results.marginals import Marginals
from satsplit.results.notation import LN10
from satsplit.results.result import Status
from satsplit.runs.estimate import until_stopped
from satsplit.runs.keywords import known_keywords
from satsplit.runs.report import LIMITS
from satsplit.runs.run import Run
from satsplit.runs.settings import Options, Settings, require_between, require_choice
from satsplit.sat import request
from satsplit.sat.arithmetic import log_probability
from satsplit.sat.dimacs import load
from satsplit.sat.dimacs.amendments import Amendments, Assumptions, LiteralWeights, Projection, Xors
from satsplit.sat.methods.protocol import Job
from satsplit.sat.planner.findings import findings_of
from satsplit.sat.planner.planner import Planner
from satsplit.sat.planner.schedules import schedule_for
from satsplit.sat.queries.marginals import MarginalEstimates, MarginalQuery
from satsplit.splitting.intervals import MIN_REPLICATES
from satsplit.splitting.population import Floats


@known_keywords("estimator", "max_calls")
def marginals(
    formula: Any,
    method: str = "auto",
    *,
    projection: Projection = None,
    weights: LiteralWeights = None,
    xors: Xors = None,
    variables: int | None = None,
    assumptions: Assumptions = None,
    dnf: bool = False,
    abs_error: float | None = None,
    strict: bool = False,
    allow_short: bool = False,
    **options: Unpack[Options],
) -> Marginals:
    """Each variable's chance of being true in a model drawn by weight, from one run. Hidden variables get NaN.

    The formula, its keywords and `method` are those of `count`. Estimates go on until no interval's half-width is above
    `abs_error`, which is a tenth of `rel_error` unless given: 0.01 by default.
    Raises `InputError` if there is no model of positive weight.
    """
    settings = Settings(**options)
    require_choice("method", method, request.METHODS)
    if abs_error is not None:
        require_between("abs_error", abs_error, 0, 1)
    goal = abs_error or settings.rel_error / 10
    amendments = Amendments(projection, weights, xors, variables, assumptions)
    loaded = load(formula, amendments, strict=strict, allow_short=allow_short, dnf=dnf, named=True)
    request.require_suited(loaded, method)

    run = Run(settings, partial(request.identity, loaded, {"method": method, "question": "marginals"}))
    job = Job.of(loaded, run=run, name=method, method=method, sampling=True, marginals=True, log_rest=None)
    request.log_start(job)
    planner, inquiries = Planner(job, schedule_for(job)), list[MarginalQuery]()

    def work() -> None:
        if (plan := planner.plan()) is None:
            return
        if plan.known == 0:
            raise InputError("the formula is unsatisfiable, or all of its models weigh 0, so it has no marginals")
        inquiries.append(MarginalQuery(job, plan))
        inquiries[0].pursue(1 if _objection(planner) else goal)  # a refuted plan has no intervals to narrow

    stopped_by = until_stopped(run, work)
    own = loaded.own_count
    found = inquiries[0].found() if inquiries else MarginalEstimates(*np.full((2, own), np.nan))
    projection = loaded.projection_mask()[1 : own + 1]
    if objection := _objection(planner):
        found = found._replace(half_widths=np.where(found.half_widths == 0, 0, np.nan))
    status, message = _status(found, projection if inquiries else None, goal, stopped_by, method)
    details = {**request.facts(loaded), **findings_of(planner).details}
    value, proved = _chances(found.log_odds), np.isinf(found.log_odds) & (found.half_widths == 0)
    return Marginals(
        status=status,
        value=value,
        log10=log_probability(found.log_odds) / LN10 + 0.0,
        backbone=np.where(proved, np.sign(found.log_odds), 0).astype(np.int64),
        interval=(np.maximum(value - found.half_widths, 0), np.minimum(value + found.half_widths, 1)),
        confidence=settings.confidence,
        names=dict(loaded.names),
        message=objection if objection and status == "unreliable" else message,
        warnings=loaded.warnings,
        interrupted=stopped_by == "interrupt",
        seed=run.seed,
        seconds=run.seconds,
        details={"method": method, **details, "replicates": found.replicates},
    )


def _objection(planner: Planner) -> str:
    """Return the audit's objection to the plan, or an empty string if it has none."""
    return next((end.objection for end in planner.root.ends() if end.objection), "")


def _chances(log_odds: Floats) -> Floats:
    """Only infinite log odds give 0 or 1. Any others stop at the nearest float inside."""
    against = np.exp(-np.abs(log_odds))  # the odds of the less likely value
    chances = np.where(log_odds < 0, against, 1) / (1 + against)
    # Logarithms leave an error in the last bits. Where that is all that parts a chance from a short decimal, as from
    # 0.75, it is taken out.
    short = chances.round(12)
    chances = np.where(np.abs(short - chances) <= 1e-15 * chances, short, chances)
    return np.where(np.isinf(log_odds), chances, chances.clip(np.nextafter(0, 1), np.nextafter(1, 0)))


def _status(found: MarginalEstimates, projection: Any, goal: float, stopped_by: str, method: str) -> tuple[Status, str]:
    """`projection` is None if there is no plan."""
    limit = LIMITS.get(stopped_by)
    advice = "let it run longer" if limit else "try method exact" if method == "auto" else "use method auto"
    if projection is None or np.isnan(found.log_odds[projection]).any():
        cause = f"Not all chances were known when {limit} ended the run" if limit else "The methods gave up"
        return "not-reached", f"{cause}; {advice}."
    if not (half_widths := found.half_widths[projection]).any():
        return "exact", ""
    if np.isnan(half_widths).any():
        if found.replicates < 3:
            return "unreliable", f"The replicates are too few for intervals; {advice if limit else 'ask for more'}."
        return "unreliable", f"The {found.replicates} replicates disagree too much for intervals; {advice}."
    if half_widths.max() <= goal and found.replicates >= MIN_REPLICATES:
        return "converged", ""
    return "budget", f"The error asked for was not confirmed within {limit or 'the replicates asked for'}."
