"""Checks of the numbers and arrays that are read from a checkpoint.

The file's checksum shows only that its bytes are those that were written, so each value is checked too before it is
used. Every function here returns its argument if that is valid, and otherwise raises `ValueError`.
"""

import math
from typing import Any

import numpy as np

from satsplit.errors import require
from satsplit.splitting.population import Floats

# The limit on the magnitude of a stored logarithm. It also bounds other stored floats, such as the coordinates of
# points. No real run comes near it, and sums of numbers within it cannot overflow.
LARGEST_LOG = 1e15
# The largest value of a stored tally, such as a number of draws, calls or particles. No real run comes near it, and it
# fits in a 64-bit integer with room to spare.
LARGEST_COUNT = 1 << 60


def checked_count(value: Any, least: int = 0) -> int:
    """Check that a value is an integer from `least` to `LARGEST_COUNT`."""
    require(type(value) is int and least <= value <= LARGEST_COUNT, "a count is impossible")
    return value


def checked_log(value: Any) -> float:
    """Check that a value is a logarithm: a float of magnitude below `LARGEST_LOG`, or minus infinity."""
    require(type(value) is float and (abs(value) < LARGEST_LOG or value == -math.inf), "a logarithm is impossible")
    return value


def checked_vector(values: Any, what: str, length: int | None = None) -> Floats:
    """Check that a value is a vector of floats without NaN, and that it has `length` entries if that is given.

    `what` names the vector in the error message.
    """
    fits = isinstance(values, np.ndarray) and values.dtype == float and values.ndim == 1
    require(fits and length in (None, len(values)), f"{what} have the wrong shape")
    require(not len(values) or not np.isnan(values).any(), f"{what} hold NaN")
    return values


def checked_points(points: Any) -> Floats:
    """Check that a value is a matrix of floats, each of magnitude below `LARGEST_LOG`."""
    require(isinstance(points, np.ndarray) and points.dtype == float and points.ndim == 2, "points are not a table")
    require((np.abs(points) < LARGEST_LOG).all(), "points are impossible")
    return points
