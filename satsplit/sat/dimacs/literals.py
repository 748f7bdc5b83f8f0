"""Tests of whether a Python object is acceptable as a literal, or as a collection of literals or of clauses."""

from array import array
from collections.abc import Iterator, Sequence, Set, ValuesView
from numbers import Integral
from typing import Any

import numpy as np

# The types that are accepted as collections of literals or clauses. Other iterables are refused, because iterating over
# them may lose information. A dictionary, for example, would give only its keys.
COLLECTIONS = Sequence | Set | ValuesView | Iterator | np.ndarray | array


def is_collection(value: Any) -> bool:
    """Return whether a value is a collection whose items can be read as literals or clauses. Text is not one."""
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, COLLECTIONS) and not isinstance(value, str | bytes | bytearray)


def is_literal(value: Any) -> bool:
    """Return whether a value is a nonzero integer of any type other than `bool`."""
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) != 0
