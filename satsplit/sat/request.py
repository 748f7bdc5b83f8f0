"""The handling of arguments that `count`, `marginals` and `sample` share.

This module lists the values that their keywords may take, and checks that the method suits the formula. It also
describes the formula in three ways: as a line for the log, as entries for a result's details, and as a hash by which a
checkpoint recognises the formula.
"""

from __future__ import annotations

import logging
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from satsplit.errors import InputError
from satsplit.sat.arithmetic import Complex, Weight
from satsplit.sat.formula import Formula
from satsplit.sat.methods.protocol import Job

if TYPE_CHECKING:
    from satsplit.runs.identity import Identity
    from satsplit.splitting.population import Population

logger = logging.getLogger(__name__)

# The values of the keyword `method`.
METHODS = ("auto", "split", "annealing", "exact", "hashing")
# The values of the keyword `algorithm`, which says how Gibbs splitting crosses a level.
ALGORITHMS = ("chains", "walks", "strict-walks")
# The values of the keyword `order`, which says in what order a Gibbs sweep updates the variables.
ORDERS = ("systematic", "random")


def suits_hashing(formula: Formula) -> bool:
    """Return whether hashing can count the formula, which it can if every literal of a projection variable weighs 1."""
    projection = formula.projection
    if formula.is_signed or (formula.network is not None and formula.network.is_weighted):
        return False
    return not any(w != 1 and (projection is None or abs(x) in projection) for x, w in formula.weights.items())


def require_suited(formula: Formula, method: str) -> None:
    """Raise `InputError` if the method that the user chose cannot count the formula."""
    if formula.is_signed and method in ("split", "annealing", "hashing"):
        raise InputError(f"negative and complex weights are never estimated; use method auto or exact, not {method}")
    if method == "hashing" and formula.network is not None and formula.network.is_weighted:
        raise InputError(
            "method hashing takes no weights, and this model's tables hold more than 0 and 1; use method auto"
        )
    if method == "hashing" and not suits_hashing(formula):
        raise InputError("method hashing takes no weights; use method auto, or drop them (weights=False, --no-weights)")


def require_distribution(formula: Formula, wanted: str) -> None:
    """Raise `InputError` unless the weights define a probability distribution. `wanted` names what was asked for."""
    if formula.is_signed:
        raise InputError(
            f"negative and complex weights define no probabilities, so there are no {wanted}; only count takes them"
        )


def log_start(job: Job) -> None:
    """Log the size and the kind of the formula, as the first line of a run."""
    formula = job.formula
    sizes = [f"{formula.variables} variables", f"{formula.clause_count} clauses"]
    if (network := formula.network) is not None:
        sizes = [f"{len(network.domains)} variables", f"{len(network)} tables"]
    sizes += [f"{len(formula.terms)} terms"] if formula.terms is not None else []
    sizes += [f"{len(formula.xors)} XORs"] if formula.xors else []
    sizes += [f"{len(formula.linear)} linear constraints"] if formula.linear else []
    sizes += [f"{len(formula.weights)} weights"] if formula.weights else []
    sizes += [f"{formula.projection_size} projection variables"] if formula.projection is not None else []
    logger.info("%s has %s", job.label, ", ".join(sizes))


def facts(formula: Formula) -> dict[str, Any]:
    """Return the entries of a result's `details` that give the kind of count, such as "wmc", and the formula's size."""
    terms = {} if formula.terms is None else {"terms": len(formula.terms)}
    tables = (
        {} if (network := formula.network) is None else {"tables": len(network), "domains": network.domains.tolist()}
    )
    sizes = {"variables": formula.variables, "clauses": formula.clause_count}
    linear = {"linear_constraints": len(formula.linear)} if formula.linear else {}
    return {"task": _task(formula), **sizes, **linear, **terms, **tables}


def _task(formula: Formula) -> str:
    """Return the Model Counting Competition's name for the task, in which p means projected and w means weighted."""
    if formula.is_complex:
        return "amc-complex"
    if formula.projection is not None and not formula.unprojected:
        return "pwmc" if formula.weights else "pmc"
    return "wmc" if formula.is_weighted else "mc"


def identity(formula: Formula, choices: Mapping[str, Any]) -> Identity:
    """Return the description of the problem that a checkpoint must match.

    It has a hash of the formula, and the entries of `choices`, which are the arguments that affect the replicates, such
    as `method`.
    """
    from satsplit.runs.identity import Identity

    return Identity({"formula": _fingerprint(formula), **choices}, _refuse_samples)


def _refuse_samples(samples: Population) -> None:
    """Raise `ValueError` whatever the samples are. This is the check for samples that are found in a checkpoint.

    The final replicates of a count keep no samples, so a checkpoint that has any is damaged.
    """
    raise ValueError("a count has samples")


def _fingerprint(formula: Formula) -> str:
    """Return a hash of everything in the formula that its count depends on.

    Checkpoints store this hash, so any change to how it is computed would make existing checkpoints unusable.
    """
    import hashlib

    digest = hashlib.sha256(formula.literals.astype("<i4").tobytes() + formula.starts.astype("<i8").tobytes())
    numbers = [(0, formula.factor), *sorted(formula.weights.items())]
    # Write the numbers in hexadecimal, because Python refuses to convert a very long integer to decimal digits.
    weights = [(literal, *_in_hexadecimal(weight)) for literal, weight in numbers]
    projection = None if formula.projection is None else sorted(formula.projection)
    digest.update(repr((formula.variables, formula.xors, projection, weights)).encode())
    if (terms := formula.terms) is not None:
        digest.update(b"terms" + terms.literals.astype("<i4").tobytes() + terms.starts.astype("<i8").tobytes())
    if (network := formula.network) is not None:
        for array in (network.domains, network.scope_variables, network.scope_starts, network.entries):
            digest.update(b"network%d" % len(array) + array.astype(array.dtype.newbyteorder("<")).tobytes())
    for literals, coefficients, lower, upper in formula.linear:
        digest.update(repr(("linear", literals, *map(hex, (lower, upper, *coefficients)))).encode())
    return digest.hexdigest()


def _in_hexadecimal(weight: Weight) -> list[str]:
    parts = (weight.real, weight.imag) if isinstance(weight, Complex) else (weight,)
    return [hex(number) for part in parts for number in part.as_integer_ratio()]
