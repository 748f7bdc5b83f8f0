"""Converts between the columns of an array and the names that a user gave to the inputs of a score.

Inside satsplit, the inputs of a score are always the columns of one array. If the user named them, the user's functions
get a dictionary by name instead, and results report points in the same way. A name may stand for several columns.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

# For each name, its column in the array, or a list of columns if the input is a vector.
Names = Mapping[str, int | list[int]]
# The grid on which a result stores the distributions of its most important inputs. For the input with a given label,
# `details["input_quantiles"][label][i]` is the quantile at probability Phi(`QUANTILE_NORMALS[i]`), where Phi is the
# standard normal distribution function. Saved results do not record the grid, so it must not change.
QUANTILE_NORMALS = np.linspace(-4, 4, 81)


def by_name(values: NDArray[Any], names: Names) -> dict[str, Any]:
    """Split `values`, which is one point or has a point in each row, into a dictionary of each name's columns."""
    return {name: values.take(columns, axis=-1) for name, columns in names.items()}


def labels(names: Names | None, count: int) -> list[str]:
    """Return a label for each of `count` columns, such as "load" or "load[2]", or "x2" for one without a name."""
    found = [f"x{column}" for column in range(count)]
    for name, columns in (names or {}).items():
        for place, column in enumerate([columns] if isinstance(columns, int) else columns):
            found[column] = name if isinstance(columns, int) else f"{name}[{place}]"
    return found


def as_plain_data(point: Any, names: Names | None) -> Any:
    """Return the array `point` as a list, or as a dictionary if the inputs are named, for a message or a result."""
    point = np.asarray(point)
    return point.tolist() if names is None else {name: part.tolist() for name, part in by_name(point, names).items()}


def labelled(point: Any, names: Names | None) -> dict[str, float]:
    """Return the value of each column by its label, given a point in the form that `as_plain_data` returns."""
    if names is None:
        return dict(zip(labels(None, len(point)), point, strict=True))
    values = np.empty(sum(np.size(columns) for columns in names.values()))
    for name, columns in names.items():
        values[columns] = point[name]
    return dict(zip(labels(names, len(values)), values.tolist(), strict=True))


@dataclass(frozen=True, eq=False)
class ByName:
    """A wrapper that lets a user's function of named inputs be called with an array."""

    function: Callable[[dict[str, Any]], Any]
    names: Names

    def __call__(self, values: NDArray[Any]) -> Any:
        return self.function(by_name(values, self.names))
