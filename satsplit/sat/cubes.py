"""Lists of cubes, stored in two flat arrays.

A cube is a conjunction of literals. The terms of a DNF and the cut sets of a fault tree are cubes, and the package
`audit` uses cubes to describe sets of models that an estimator missed, so that they can be counted separately.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.structs import struct


@struct
class Cubes:
    """An immutable list of cubes, in which cube i has the DIMACS literals `literals[starts[i]:starts[i + 1]]`.

    Every assignment satisfies an empty cube.
    """

    literals: NDArray[np.int32]
    starts: NDArray[np.int64]

    @classmethod
    def of(cls, cubes: Iterable[Sequence[int]]) -> "Cubes":
        """Pack cubes that are given as sequences of literals."""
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
        """The number of literals in each cube."""
        return np.diff(self.starts)

    def sums(self, values: NDArray[Any]) -> NDArray[Any]:
        """Return the sum of `values` over each cube's literals. `values` has one entry for each entry of `literals`."""
        # Pad with a 0, because `reduceat` needs every start to be a valid index. Empty cubes are then set to 0
        # separately, because `reduceat` does not give 0 for an empty range.
        padded = np.concatenate((values, np.zeros(1, values.dtype)))
        return np.where(self.lengths > 0, np.add.reduceat(padded, self.starts)[:-1], padded[-1])

    def take(self, chosen: NDArray[np.int64]) -> "Cubes":
        """Return the cubes at these indices, in the given order."""
        lengths = self.lengths[chosen]
        starts = np.concatenate(([0], np.cumsum(lengths)))
        return Cubes(
            self.literals[np.arange(starts[-1]) + np.repeat(self.starts[chosen] - starts[:-1], lengths)], starts
        )

    def keeping(self, kept: NDArray[np.bool_]) -> "Cubes":
        """Return the same cubes with only the literals for which `kept`, a mask over `literals`, is true."""
        return Cubes(self.literals[kept], np.concatenate(([0], np.cumsum(kept)))[self.starts])

    def counts(self, rows: NDArray[np.bool_]) -> NDArray[np.int64]:
        """Return the number of cubes that each assignment satisfies.

        Each row of `rows` is one assignment, with the value of variable v in column v - 1.
        """
        from satsplit.sat import _cubes

        if np.abs(self.literals).max(initial=0) > rows.shape[1]:
            raise ValueError("a cube names a variable that the assignments lack")
        return _cubes.count_in_rows(self.literals, self.starts, np.ascontiguousarray(rows).view(np.uint8))

    def holds(self, rows: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Return whether each assignment satisfies at least one cube.

        Each row of `rows` is one assignment, with the value of variable v in column v - 1.
        """
        return self.counts(rows) > 0
