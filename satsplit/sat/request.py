"""What `count` and `marginals` both make of their arguments."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from satsplit.errors import InputError
from satsplit.runs.identity import Identity
from satsplit.sat.formula import Formula
from satsplit.sat.methods.protocol import Job
from satsplit.sat.plan.auto import Planner
from satsplit.splitting.population import Population

if TYPE_CHECKING:
    from satsplit.sat.plan.dnf import DnfPlanner
    from satsplit.sat.plan.split import PlainPlanner

METHODS = ("auto", "split", "exact", "hashing")
ALGORITHMS = ("chains", "walks", "strict-walks")
ORDERS = ("systematic", "random")


def suits_hashing(formula: Formula) -> bool:
    """Whether no weight enters its count."""
    shown = formula.shown
    return not any(w != 1 and (shown is None or abs(x) in shown) for x, w in formula.weights.items())


def require_suited(formula: Formula, method: str) -> None:
    if method == "hashing" and not suits_hashing(formula):
        raise InputError("method hashing takes no weights; use method auto, or drop them (weights=False, --no-weights)")


def planner_for(job: Job) -> "Planner | PlainPlanner | DnfPlanner":
    """Terms become clauses for every planner but their own."""
    formula = job.formula
    if job.method == "split":
        from satsplit.sat.plan.split import PlainPlanner

        return PlainPlanner(job)
    if job.method == "auto" and formula.terms is not None and not formula.xors and (np.diff(formula.starts) <= 1).all():
        from satsplit.sat.plan.dnf import DnfPlanner

        return DnfPlanner(job)
    return Planner(job)


def facts(formula: Formula) -> dict[str, Any]:
    """For `details`."""
    terms = {} if formula.terms is None else {"terms": len(formula.terms)}
    return {"task": _task(formula), "variables": formula.variables, "clauses": formula.clause_count, **terms}


def _task(formula: Formula) -> str:
    return "p" * (formula.shown is not None and not formula.unprojected) + "w" * bool(formula.weights) + "mc"


def identity(source: Any, formula: Formula, choices: Mapping[str, Any]) -> Identity:
    corrected = ""
    if _task(formula) != "mc" or formula.factor != 1 or type(source).__module__.startswith("pysat"):
        corrected = "Cachet's default weights, 'c weights' lines, pysat formulas and the comments of a CNF"
    return Identity({"formula": _fingerprint(formula), **choices}, _refuse_samples, corrected)


def _refuse_samples(samples: Population) -> None:
    raise ValueError("a count has samples")


def _fingerprint(formula: Formula) -> str:
    import hashlib

    digest = hashlib.sha256(formula.literals.astype("<i4").tobytes() + formula.starts.astype("<i8").tobytes())
    numbers = [(0, formula.factor), *sorted(formula.weights.items())]
    weights = [(literal, hex(weight.numerator), hex(weight.denominator)) for literal, weight in numbers]
    shown = None if formula.shown is None else sorted(formula.shown)
    digest.update(repr((formula.variables, formula.xors, shown, weights)).encode())
    if (terms := formula.terms) is not None:
        digest.update(b"terms" + terms.literals.astype("<i4").tobytes() + terms.starts.astype("<i8").tobytes())
    return digest.hexdigest()
