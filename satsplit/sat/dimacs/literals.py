"""The tests for which Python objects may stand for a literal, and which for a list of literals or of clauses."""

from array import array
from collections.abc import Iterator, Sequence, Set, ValuesView
from numbers import Integral
from typing import Any

import numpy as np

# The types that are read by iterating over them. Other iterables are refused, because iteration may give only part of
# their meaning, as it gives only the keys of a dictionary.
COLLECTIONS = Sequence | Set | ValuesView | Iterator | np.ndarray | array


def is_collection(value: Any) -> bool:
    """Return whether a value is a collection whose items can be read as literals or clauses. Text is not one."""
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, COLLECTIONS) and not isinstance(value, str | bytes | bytearray)


def is_literal(value: Any) -> bool:
    """Return whether a value is a nonzero integer of any type other than `bool`."""
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) != 0
