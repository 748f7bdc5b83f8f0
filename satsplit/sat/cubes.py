"""Cubes, which are conjunctions of literals: the terms of a DNF, the cut sets of a fault tree, slices of a formula."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Cubes:
    """Cube i is `literals[starts[i]:starts[i + 1]]`. An empty one holds everywhere."""

    literals: NDArray[np.int32]
    starts: NDArray[np.int64]

    @classmethod
    def of(cls, cubes: Iterable[Sequence[int]]) -> "Cubes":
        rows = list(cubes)
        starts = np.cumsum([0, *map(len, rows)], dtype=np.int64)
        return cls(np.fromiter(chain.from_iterable(rows), np.int32, starts[-1]), starts)

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __iter__(self) -> Iterator[tuple[int, ...]]:
        literals = self.literals.tolist()
        return (tuple(literals[start:end]) for start, end in pairwise(self.starts.tolist()))

    @property
    def lengths(self) -> NDArray[np.int64]:
        return np.diff(self.starts)

    def sums(self, values: NDArray[Any]) -> NDArray[Any]:
        """For each cube, the sum over its literals of `values`, which has an entry for each of `literals`."""
        padded = np.concatenate((values, np.zeros(1, values.dtype)))
        return np.where(self.lengths > 0, np.add.reduceat(padded, self.starts)[:-1], padded[-1])

    def take(self, chosen: NDArray[np.int64]) -> "Cubes":
        """The cubes at these positions."""
        lengths = self.lengths[chosen]
        starts = np.concatenate(([0], np.cumsum(lengths)))
        return Cubes(
            self.literals[np.arange(starts[-1]) + np.repeat(self.starts[chosen] - starts[:-1], lengths)], starts
        )

    def keeping(self, kept: NDArray[np.bool_]) -> "Cubes":
        """The same cubes with only some of their literals. `kept` has an entry for each of `literals`."""
        return Cubes(self.literals[kept], np.concatenate(([0], np.cumsum(kept)))[self.starts])

    def counts(self, rows: NDArray[np.bool_]) -> NDArray[np.int64]:
        """How many of the cubes hold in each assignment. Column v - 1 of `rows` is variable v."""
        from satsplit.sat import _cubes

        if np.abs(self.literals).max(initial=0) > rows.shape[1]:
            raise ValueError("a cube names a variable that the assignments lack")
        return _cubes.count_in_rows(self.literals, self.starts, np.ascontiguousarray(rows).view(np.uint8))

    def holds(self, rows: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Whether some cube holds in each assignment."""
        return self.counts(rows) > 0
