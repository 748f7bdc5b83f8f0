"""What `count` and `marginals` both make of their arguments."""

import logging
from collections.abc import Mapping
from typing import Any

from satsplit.errors import InputError
from satsplit.runs.identity import Identity
from satsplit.sat.formula import Formula
from satsplit.sat.methods.protocol import Job
from satsplit.splitting.population import Population

logger = logging.getLogger(__name__)

METHODS = ("auto", "split", "exact", "hashing")
ALGORITHMS = ("chains", "walks", "strict-walks")
ORDERS = ("systematic", "random")


def suits_hashing(formula: Formula) -> bool:
    """Whether no weight enters its count."""
    projection = formula.projection
    return not any(w != 1 and (projection is None or abs(x) in projection) for x, w in formula.weights.items())


def require_suited(formula: Formula, method: str) -> None:
    if method == "hashing" and not suits_hashing(formula):
        raise InputError("method hashing takes no weights; use method auto, or drop them (weights=False, --no-weights)")


def log_start(job: Job) -> None:
    """Log the size and the kind of the formula, as the first line of a run."""
    formula = job.formula
    sizes = [f"{formula.variables} variables", f"{formula.clause_count} clauses"]
    sizes += [f"{len(formula.terms)} terms"] if formula.terms is not None else []
    sizes += [f"{len(formula.xors)} XORs"] if formula.xors else []
    sizes += [f"{len(formula.weights)} weights"] if formula.weights else []
    sizes += [f"{formula.projection_size} projection variables"] if formula.projection is not None else []
    logger.info("%s has %s", job.label, ", ".join(sizes))


def facts(formula: Formula) -> dict[str, Any]:
    """For `details`."""
    terms = {} if formula.terms is None else {"terms": len(formula.terms)}
    return {"task": _task(formula), "variables": formula.variables, "clauses": formula.clause_count, **terms}


def _task(formula: Formula) -> str:
    return "p" * (formula.projection is not None and not formula.unprojected) + "w" * bool(formula.weights) + "mc"


def identity(formula: Formula, choices: Mapping[str, Any]) -> Identity:
    return Identity({"formula": _fingerprint(formula), **choices}, _refuse_samples)


def _refuse_samples(samples: Population) -> None:
    raise ValueError("a count has samples")


def _fingerprint(formula: Formula) -> str:
    import hashlib

    digest = hashlib.sha256(formula.literals.astype("<i4").tobytes() + formula.starts.astype("<i8").tobytes())
    numbers = [(0, formula.factor), *sorted(formula.weights.items())]
    weights = [(literal, hex(weight.numerator), hex(weight.denominator)) for literal, weight in numbers]
    projection = None if formula.projection is None else sorted(formula.projection)
    digest.update(repr((formula.variables, formula.xors, projection, weights)).encode())
    if (terms := formula.terms) is not None:
        digest.update(b"terms" + terms.literals.astype("<i4").tobytes() + terms.starts.astype("<i8").tobytes())
    return digest.hexdigest()
