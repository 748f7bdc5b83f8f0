"""`satsplit.count`."""

import hashlib
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import numpy as np

from satsplit.errors import InputError
from satsplit.runs.estimate import Problem, estimate
from satsplit.runs.identity import Identity
from satsplit.runs.report import tail
from satsplit.runs.run import Run
from satsplit.runs.settings import Options, Settings, require_choice
from satsplit.sat.dimacs import load
from satsplit.sat.formula import Formula
from satsplit.sat.methods.gibbs import backend
from satsplit.sat.methods.gibbs.method import ALGORITHMS, ORDERS
from satsplit.sat.methods.protocol import Job
from satsplit.sat.plan.audit.verdict import audited
from satsplit.sat.plan.auto import Planner
from satsplit.sat.plan.exact_result import exact_result
from satsplit.sat.plan.split import PlainPlanner
from satsplit.splitting.compound import Replicable
from satsplit.splitting.population import Population
from satsplit.splitting.result import Result


def count(
    formula: Any,
    method: str = "auto",
    *,
    algorithm: str | None = None,
    order: str = "systematic",
    strict: bool = False,
    **options: Unpack[Options],
) -> Result:
    """Count the models of a formula: a DIMACS file's path, a list of clauses, or a pysat CNF or formula.

    `method="auto"` simplifies, counts exactly where that is cheap, and estimates the rest. `"split"` runs Gibbs
    splitting on the formula as read, and its `tail` counts the assignments that satisfy at least k clauses.

    `algorithm` is `"chains"`, the fastest; `"walks"`, Walter's plain scheme; or `"strict-walks"`. It defaults to
    `"walks"` with an `estimator` other than the non-strict one, or with `particles` under `method="split"`.
    `order` is the Gibbs sweeps': `"systematic"` or `"random"`. `strict` refuses a file that would get a warning
    about its number of clauses. The other keywords are those that all of satsplit's functions share.
    """
    settings = Settings(**options)
    if settings.max_calls is not None:
        raise InputError("max_calls is for scores and processes; limit a count with time_limit")
    require_choice("method", method, ("auto", "split"))
    require_choice("order", order, ORDERS)
    if algorithm is None:
        plain = settings.estimator != "non-strict" or (method == "split" and settings.particles is not None)
        algorithm = "walks" if plain else "chains"
    require_choice("algorithm", algorithm, tuple(ALGORITHMS))
    build = backend.chosen()
    loaded = load(formula, strict=strict)

    choices = {"method": method, "algorithm": algorithm, "order": order}
    details = {**choices, "task": _task(loaded), "variables": loaded.variables, "clauses": loaded.clause_count}

    planners: list[Planner | PlainPlanner] = []

    def plan(run: Run) -> Replicable | Result | None:
        job = Job(run=run, name=method, formula=loaded, algorithm=algorithm, order=order)
        planners.append(PlainPlanner(job) if method == "split" else Planner(job))
        if (tree := planners[0].plan()) is None:
            return None
        return tree.experiment if tree.known is None else exact_result(tree.known)

    def batch_name() -> str:
        # A checkpoint's replicates from a plan without cases may all have missed what the cases are there for.
        return "final by cases" if planners[0].tally.cases else "final"

    identity, advice = partial(_identity, formula, loaded, choices), _advice(method, settings)
    result, outcome = estimate(
        Problem("count", plan, identity, advice, details=details, batch_name=batch_name), settings
    )
    by_clauses = None  # unless the levels belong to the user's own formula
    if method == "split" and not (loaded.xors or loaded.auxiliaries) and result.tail is not None:
        levels = np.arange(loaded.clause_count + 1.0)
        by_clauses = tail(outcome.replicates, outcome.log_scale, settings.confidence, levels)
    result = replace(result, backend=build, tail=by_clauses, samples=None)
    for planner in planners:  # none if the run was stopped at once
        result = audited(replace(result, details={**result.details, **planner.details()}), outcome, planner.findings())
    return result


def _advice(method: str, settings: Settings) -> str:
    if method == "auto":
        return "this formula suits neither kind of splitting, so try an exact or a hashing counter"
    if settings.particles or settings.sweeps:
        return "leave particles and sweeps to the pilots"
    return "use method auto, which has other moves"


def _task(formula: Formula) -> str:
    return "p" * (formula.shown is not None) + "w" * bool(formula.weights) + "mc"


def _identity(source: Any, formula: Formula, choices: dict[str, str]) -> Identity:
    corrected = ""
    if _task(formula) != "mc" or formula.factor != 1 or type(source).__module__.startswith("pysat"):
        corrected = "Cachet's default weights, 'c weights' lines, pysat formulas and the comments of a CNF"
    return Identity({"formula": _fingerprint(formula), **choices}, _refuse_samples, corrected)


def _refuse_samples(samples: Population) -> None:
    raise ValueError("a count has samples")


def _fingerprint(formula: Formula) -> str:
    digest = hashlib.sha256(formula.literals.astype("<i4").tobytes() + formula.starts.astype("<i8").tobytes())
    numbers = [(0, formula.factor), *sorted(formula.weights.items())]
    weights = [(literal, hex(weight.numerator), hex(weight.denominator)) for literal, weight in numbers]
    shown = None if formula.shown is None else sorted(formula.shown)
    digest.update(repr((formula.variables, formula.xors, shown, weights)).encode())
    return digest.hexdigest()
