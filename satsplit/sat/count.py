"""`satsplit.count`."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import asdict, replace
from functools import partial
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from satsplit.errors import InputError, InputWarning
from satsplit.runs.estimate import Problem, estimate
from satsplit.runs.keywords import known_keywords
from satsplit.runs.report import tail
from satsplit.runs.run import Run
from satsplit.runs.settings import Options, Settings, require_between, require_choice
from satsplit.sat import request
from satsplit.sat.dimacs import load
from satsplit.sat.dimacs.amendments import Amendments, Assumptions, LiteralWeights, Projection, Xors
from satsplit.sat.formula import Formula
from satsplit.sat.methods.gibbs import backend
from satsplit.sat.methods.protocol import Job
from satsplit.sat.plan.audit.verdict import audited
from satsplit.sat.plan.auto import Planner
from satsplit.sat.plan.exact_result import exact_result
from satsplit.splitting.compound import Replicable
from satsplit.splitting.result import Result

if TYPE_CHECKING:
    from satsplit.sat.methods.hashing.guarantee import Guarantee
    from satsplit.sat.plan.dnf import DnfPlanner
    from satsplit.sat.plan.split import PlainPlanner

LEAST_EPSILON = 0.001  # a cell then holds ten million models
DECIDED_BY_GUARANTEE = ("rel_error", "confidence", "replicates", "particles")
GIBBS_DEFAULTS = {"estimator": "non-strict", "algorithm": "chains", "order": "systematic"}


@known_keywords()
def count(
    formula: Any,
    method: str = "auto",
    *,
    projection: Projection = None,
    weights: LiteralWeights = None,
    xors: Xors = None,
    variables: int | None = None,
    assumptions: Assumptions = None,
    dnf: bool = False,
    epsilon: float | None = None,
    delta: float | None = None,
    algorithm: str | None = None,
    order: str = "systematic",
    strict: bool = False,
    allow_short: bool = False,
    **options: Unpack[Options],
) -> Result:
    """Count the models of a formula: a DIMACS file's path, a list or array of clauses, or a pysat CNF or formula.

    `method="auto"` simplifies, counts exactly where that is cheap, and estimates the rest. `"exact"` never estimates.
    `"hashing"` estimates by random XORs alone: with `epsilon` or `delta`, the result is proved to be within a factor
    1 + epsilon (0.8) except with chance delta (0.2). `"split"` runs Gibbs splitting on the formula as read, and its
    `tail` counts the assignments that satisfy at least k clauses.

    `projection=[1, 4]` and `weights={1: 0.25, -1: 0.75}` replace the file's, and False drops those. Each of `xors` has
    an odd number of true literals, `variables` is their number, and every model has the literals of `assumptions`.
    With `dnf`, as in a `p dnf` file, the rows are terms: a model has all the literals of at least one of them.

    `algorithm` is `"chains"`, the fastest; `"walks"`, Walter's plain scheme; or `"strict-walks"`. It defaults to
    `"walks"` with an `estimator` other than the non-strict one, or with `particles` under `method="split"`.
    `order` is the Gibbs sweeps': `"systematic"` or `"random"`. `strict` refuses a file that needs repair, and
    `allow_short` reads one that looks cut short. The other keywords are those that all of satsplit's functions share.
    """
    settings = Settings(**options)
    if settings.max_calls is not None:
        raise InputError("max_calls is for scores and processes; limit a count with time_limit")
    require_choice("method", method, request.METHODS)
    require_choice("order", order, request.ORDERS)
    if algorithm is None:
        plain = settings.estimator != "non-strict" or (method == "split" and settings.particles is not None)
        algorithm = "walks" if plain else "chains"
    require_choice("algorithm", algorithm, request.ALGORITHMS)
    guarantee = guarantee_for(method, epsilon, delta)
    build = backend.chosen()
    amendments = Amendments(projection, weights, xors, variables, assumptions)
    loaded = load(formula, amendments, strict=strict, allow_short=allow_short, dnf=dnf)
    request.require_suited(loaded, method)

    choices = {"method": method, "algorithm": algorithm, "order": order, **(asdict(guarantee) if guarantee else {})}
    planners: list[Planner | PlainPlanner | DnfPlanner] = []

    def plan(run: Run) -> Replicable | Result | None:
        job = Job(run=run, name=method, formula=loaded, method=method, algorithm=algorithm, order=order)
        if guarantee:
            from satsplit.sat.plan.proved import ProvedPlanner

            planners.append(prover := ProvedPlanner(job, guarantee))
            return prover.answer()
        planners.append(request.planner_for(job))
        if (tree := planners[0].plan()) is None:
            return None
        return tree.experiment if tree.known is None else exact_result(tree.known)

    def batch_name() -> str:
        # A checkpoint's replicates from a plan without these parts may all have missed what they are there for.
        tally, methods = planners[0].tally, set(planners[0].details().get("estimated_by", ()))
        if methods & {"karp-luby", "tempering"} or (tally.cases and (tally.phases or loaded.is_uneven)):
            return "final in parts"
        return "final by cases" if tally.cases else "final"

    identity, details = partial(request.identity, formula, loaded, choices), choices | request.facts(loaded)
    advice = _advice(loaded, method, settings)
    problem = Problem("count", plan, identity, advice, details=details, batch_name=batch_name)
    if method in ("exact", "hashing"):
        problem = replace(problem, unfinished="The count was not finished")
    result, outcome = estimate(problem, settings)
    by_clauses = None  # unless the levels belong to the user's own formula
    if (
        method == "split"
        and not (loaded.xors or loaded.auxiliaries)
        and loaded.terms is None
        and result.tail is not None
    ):
        levels = np.arange(loaded.clause_count + 1.0)
        by_clauses = tail(outcome.replicates, outcome.log_scale, settings.confidence, levels)
    confidence = 1 - guarantee.delta if guarantee else result.confidence
    result = replace(result, backend=build, tail=by_clauses, samples=None, confidence=confidence)
    for planner in planners:  # none if the run was stopped at once
        # Some cases may have their exact counts, but those are no estimate of the whole.
        findings = replace(planner.findings(), log_guess=-math.inf) if method == "exact" else planner.findings()
        result = audited(replace(result, details={**result.details, **planner.details()}), outcome, findings, advice)
    result = replace(result, details={**result.details, **_what_ran(result)})
    idle = _idle_keywords(result, guarantee, {**options, "algorithm": algorithm, "order": order})
    for remark in idle:
        warnings.warn(remark, InputWarning, stacklevel=3)
    return replace(result, warnings=(*loaded.warnings, *idle))


def guarantee_for(method: str, epsilon: float | None, delta: float | None) -> "Guarantee | None":
    if epsilon is None and delta is None:
        return None
    if method != "hashing":
        raise InputError(f"epsilon and delta are not for method {method}; ask for method hashing too")
    from satsplit.sat.methods.hashing.guarantee import Guarantee

    given = {name: value for name, value in (("epsilon", epsilon), ("delta", delta)) if value is not None}
    for name, value in given.items():
        require_between(name, value, 0, 1 if name == "delta" else math.inf)
    if epsilon is not None and epsilon < LEAST_EPSILON:
        raise InputError(f"epsilon must be {LEAST_EPSILON} or more, not {epsilon!r}; for less, use method exact")
    return Guarantee(**{name: float(value) for name, value in given.items()})


def _what_ran(result: Result) -> dict[str, str]:
    """For `details`: the algorithm behind the number. The keywords `algorithm` and `order` are for Gibbs splitting."""
    details = result.details
    methods = ["gibbs"] if details["method"] == "split" else details.get("estimated_by", [])
    if result.status == "exact":
        algorithm = "exact"
    elif "gibbs" in methods:
        return {}
    else:
        algorithm = "hashing" if "epsilon" in details else methods[0] if methods else "none"
    return {"algorithm": algorithm, "order": "none"}


def _idle_keywords(result: Result, guarantee: "Guarantee | None", given: Mapping[str, Any]) -> list[str]:
    """Warnings of keywords that had no part in an estimate, though their user would think so."""
    remarks = []
    if guarantee and (idle := [name for name in DECIDED_BY_GUARANTEE if given.get(name) is not None]):
        remarks.append(f"epsilon and delta decide the accuracy, so {idle[0]} has no effect")
    ran = result.details["algorithm"]
    if ran not in (*request.ALGORITHMS, "exact", "none"):
        remarks += [
            f"{name} {given[name]} is for Gibbs splitting, but the estimate is by {ran}; method split insists on it"
            for name, default in GIBBS_DEFAULTS.items()
            if given.get(name, default) != default
        ][:1]
    return remarks


def _advice(formula: Formula, method: str, settings: Settings) -> str:
    """Ends the message of a run that went wrong. It names only methods that take this formula."""
    if method == "auto":
        return "try method exact" + " or hashing" * request.suits_hashing(formula)
    if settings.particles or settings.sweeps:
        return "leave particles and sweeps to the pilots"
    return "use method auto, which has other moves"
