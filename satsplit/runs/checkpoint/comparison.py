"""Compares what a checkpoint says of its problem, settings and plans with those of the run that opens it.

Facts are compared in their JSON form, since that is all that the file keeps of them. A plan is compared by a hash of
its numbers, which does not depend on the names of the engine's classes.
"""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import is_dataclass
from typing import Any

import numpy as np

# A relative difference between two numbers of a fingerprint. It allows for the rounding of another machine.
MARK_TOLERANCE = 1e-10
# Characters. An error message quotes the old and new values of a fact only if together they are shorter than this.
LONGEST_QUOTED = 60


def as_json(facts: Mapping[str, Any]) -> dict[str, Any]:
    """Return facts as they would come back from JSON. NumPy values become plain ones, and other objects their repr."""

    def plain(value: Any) -> Any:
        return value.tolist() if isinstance(value, np.ndarray | np.generic) else repr(value)

    return json.loads(json.dumps(dict(facts), default=plain))


def differences(stored: Mapping[str, Any], asked: Mapping[str, Any]) -> str:
    """Describe the facts that differ, as in "seed was 1, not 2", or return an empty string. A missing fact is None."""
    pairs = {key: (json.dumps(stored.get(key)), json.dumps(asked.get(key))) for key in {**stored, **asked}}
    return "; ".join(
        f"{key} was {old}, not {new}" if len(old + new) < LONGEST_QUOTED else f"{key} differs"
        for key, (old, new) in pairs.items()
        if old != new
    )


def is_same_mark(stored: Any, mark: str | list[float]) -> bool:
    """Return whether a stored fingerprint equals one of `Identity.marks`, up to rounding if it is a list of numbers."""
    if isinstance(mark, str):
        return bool(stored == mark)
    return len(stored) == len(mark) and np.allclose(stored, mark, rtol=MARK_TOLERANCE, atol=0)


def plan_digest(value: Any) -> str:
    """Return a hash of the numbers and texts in nested dataclasses, lists and tuples."""

    def plain(value: Any) -> Any:
        if is_dataclass(value):
            return plain(list(vars(value).values()))
        if isinstance(value, list | tuple):
            return list(map(plain, value))
        return value if isinstance(value, str | None) else float(value)

    return hashlib.sha256(repr(plain(value)).encode()).hexdigest()[:32]
