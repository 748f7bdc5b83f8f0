"""`Network`, a Markov or Bayesian network as a UAI file gives it: variables with many values, and tables over them.

In a formula, each value of each of the network's variables has a Boolean variable, its *indicator*. The indicators come
first among the formula's variables, in the order of the network's variables and then of their values. A model makes
exactly one indicator of each network variable true, and its weight is the product of the entries that it selects.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from satsplit.structs import struct


@struct
class Network:
    """An immutable list of tables. Variables and values are numbered from 0."""

    # Entry v is the number of values of variable v.
    domains: NDArray[np.int32]
    # Table t reads the variables `scope_variables[scope_starts[t]:scope_starts[t + 1]]`, which are all different.
    scope_variables: NDArray[np.int32]
    scope_starts: NDArray[np.int64]
    # The entries of table t are `entries[entry_starts[t]:entry_starts[t + 1]]`, with the last variable of its scope
    # changing fastest. They are finite and not negative.
    entries: NDArray[np.float64]
    entry_starts: NDArray[np.int64]

    def __len__(self) -> int:
        return len(self.scope_starts) - 1

    @cached_property
    def indicator_starts(self) -> NDArray[np.int64]:
        """Value x of variable v has the indicator `indicator_starts[v] + x + 1`. The last entry is their number."""
        return np.concatenate(([0], np.cumsum(self.domains, dtype=np.int64)))

    @cached_property
    def is_weighted(self) -> bool:
        """Whether some entry is neither 0 nor 1, so that the count is not simply a number of assignments."""
        return bool(((self.entries != 0) & (self.entries != 1)).any())

    def tables(self) -> Iterator[tuple[NDArray[np.int32], NDArray[np.float64]]]:
        """Yield the scope and the entries of each table."""
        scopes = np.split(self.scope_variables, self.scope_starts[1:-1])
        return zip(scopes[: len(self)], np.split(self.entries, self.entry_starts[1:-1]), strict=False)

    def names(self) -> dict[int, str]:
        """Return a name such as "3=1" for each indicator."""
        names = (f"{variable}={value}" for variable, size in enumerate(self.domains.tolist()) for value in range(size))
        return dict(enumerate(names, 1))

    def values(self, model: NDArray[np.bool_]) -> NDArray[np.int64]:
        """Return the value of each network variable in a model, which has an entry for each Boolean variable."""
        return np.flatnonzero(model[: self.indicator_starts[-1]]) - self.indicator_starts[:-1]

    def holds(self, rows: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Return whether each row has one true indicator for each variable, and selects no entry that is 0."""
        starts = self.indicator_starts
        indicators = rows[:, : starts[-1]]
        is_valid = (np.add.reduceat(indicators, starts[:-1], axis=1, dtype=np.int32) == 1).all(axis=1)
        values = np.nonzero(indicators[is_valid])[1].reshape(-1, len(self.domains)) - starts[:-1]
        offsets = np.pad(np.cumsum(values[:, self.scope_variables] * self._strides, axis=1), ((0, 0), (1, 0)))
        is_valid[is_valid] = self.entries[self.entry_starts[:-1] + np.diff(offsets[:, self.scope_starts])].all(axis=1)
        return is_valid

    @cached_property
    def _strides(self) -> NDArray[np.int64]:
        """For each item of `scope_variables`, the distance between entries that differ by 1 in that variable."""
        strides = np.ones(len(self.scope_variables), np.int64)
        from_end = self.scope_starts[1:].repeat(np.diff(self.scope_starts)) - np.arange(len(strides))
        for distance in range(2, from_end.max(initial=0) + 1):
            places = np.flatnonzero(from_end == distance)
            strides[places] = strides[places + 1] * self.domains[self.scope_variables[places + 1]]
        return strides
