"""Named inputs are columns of one array. The user's functions get them by name."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Each name's column, or its several.
Names = Mapping[str, int | list[int]]
# The standard normal values at which a result keeps an input's quantiles. They are part of its stored format.
LAW_NORMALS = np.linspace(-4, 4, 81)


def by_name(values: NDArray[Any], names: Names) -> dict[str, Any]:
    """For a batch, or for one point."""
    return {name: values.take(columns, axis=-1) for name, columns in names.items()}


def labels(names: Names | None, count: int) -> list[str]:
    """One for each column."""
    found = [f"x{column}" for column in range(count)]
    for name, columns in (names or {}).items():
        for place, column in enumerate([columns] if isinstance(columns, int) else columns):
            found[column] = name if isinstance(columns, int) else f"{name}[{place}]"
    return found


def shown(point: Any, names: Names | None) -> Any:
    """One point as plain data, for a message or a result."""
    point = np.asarray(point)
    return point.tolist() if names is None else {name: part.tolist() for name, part in by_name(point, names).items()}


def labelled(point: Any, names: Names | None) -> dict[str, float]:
    """From what `shown` gave: each column's value by its label."""
    if names is None:
        return dict(zip(labels(None, len(point)), point, strict=True))
    values = np.empty(sum(np.size(columns) for columns in names.values()))
    for name, columns in names.items():
        values[columns] = point[name]
    return dict(zip(labels(names, len(values)), values.tolist(), strict=True))


@dataclass(frozen=True, eq=False)
class ByName:
    function: Callable[[dict[str, Any]], Any]
    names: Names

    def __call__(self, values: NDArray[Any]) -> Any:
        return self.function(by_name(values, self.names))
