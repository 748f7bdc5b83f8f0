"""Compares the problem, settings and experiments that a checkpoint recorded with those of the run that opens it.

The problem and the settings are described by facts, which are named plain values such as the seed. Facts are compared
in their JSON form, since that is all that the file keeps of them. The user's model is compared by fingerprints, called
marks. An experiment is compared by `plan_digest`, a hash of the numbers that describe its stages, so that renaming the
engine's classes does not affect the comparison.
"""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import is_dataclass
from typing import Any

import numpy as np

# The relative tolerance within which a number in a stored fingerprint must match the current one. It allows for
# different rounding on another machine.
MARK_TOLERANCE = 1e-10
# The limit, in characters, on the combined length of the old and new values that an error message quotes. For longer
# values, the message says only that they differ.
LONGEST_QUOTED = 60


def as_json(facts: Mapping[str, Any]) -> dict[str, Any]:
    """Return the facts as they would be after a round trip through JSON.

    NumPy values become Python numbers or lists. Any other object that JSON cannot hold is replaced by its `repr`.
    """

    def plain(value: Any) -> Any:
        return value.tolist() if isinstance(value, np.ndarray | np.generic) else repr(value)

    return json.loads(json.dumps(dict(facts), default=plain))


def differences(stored: Mapping[str, Any], asked: Mapping[str, Any]) -> str:
    """Describe how the `stored` facts differ from this run's, as in "seed was 1, not 2".

    A fact that is missing on one side counts as None there. Return an empty string if nothing differs.
    """
    pairs = {key: (json.dumps(stored.get(key)), json.dumps(asked.get(key))) for key in {**stored, **asked}}
    return "; ".join(
        f"{key} was {old}, not {new}" if len(old + new) < LONGEST_QUOTED else f"{key} differs"
        for key, (old, new) in pairs.items()
        if old != new
    )


def is_same_mark(stored: Any, mark: str | list[float]) -> bool:
    """Return whether a stored fingerprint matches `mark`: exactly for a string, or up to rounding for numbers."""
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
