"""`Network`, a Markov or Bayesian network as a UAI file gives it: variables with many values, and tables over them.

In a formula, each value of each of the network's variables has a Boolean variable, its *indicator*. The indicators come
first among the formula's variables, in the order of the network's variables and then of their values. A model makes
exactly one indicator of each network variable true, and its weight is the product of the entries that it selects.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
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

    def values(self, rows: NDArray[np.bool_]) -> NDArray[np.int64]:
        """Return the value of each network variable in each model, given the models as rows of Boolean variables."""
        indicators = np.nonzero(rows[:, : self.indicator_starts[-1]])[1]
        return indicators.reshape(len(rows), len(self.domains)) - self.indicator_starts[:-1]

    def holds(self, rows: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Return whether each row has exactly one true indicator for each variable, and selects no entry that is 0."""
        starts = self.indicator_starts
        is_valid = (np.add.reduceat(rows[:, : starts[-1]], starts[:-1], axis=1, dtype=np.int32) == 1).all(axis=1)
        values = self.values(rows[is_valid])
        is_positive = np.ones(len(values), bool)
        for scope, entries in self.tables():
            if not entries.all():
                index = np.zeros(len(values), np.int64)
                for variable in scope:
                    index = index * self.domains[variable] + values[:, variable]
                is_positive &= entries[index] > 0
        is_valid[is_valid] = is_positive
        return is_valid
