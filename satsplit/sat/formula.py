"""A counting problem: clauses, XOR constraints, a projection and literal weights."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.errors import require
from satsplit.sat.arithmetic import log
from satsplit.sat.cubes import Cubes

ONE = Fraction(1)


@dataclass(frozen=True, eq=False)
class Formula:
    """Its count is `factor` times the total weight of the assignments to `projection` that extend to a model.

    Clauses stand as they were read: they may be empty, repeat a literal or hold both signs of a variable.
    """

    variables: int
    literals: NDArray[np.int32]  # every clause, end to end, without terminators
    starts: NDArray[np.int64]  # clause i is literals[starts[i]:starts[i + 1]]
    xors: tuple[tuple[int, ...], ...] = ()  # an odd number of each one's literals is true
    projection: frozenset[int] | None = None  # None: every variable
    weights: Mapping[int, Fraction] = field(default_factory=dict)  # by literal; 1 where absent
    factor: Fraction = ONE
    auxiliaries: int = 0  # so many of the last variables are not the user's: the others decide them
    support: frozenset[int] | None = None  # shown variables that decide the other shown ones. None: all of them
    names: Mapping[int, str] = field(default_factory=dict)  # of the user's variables, where they have one
    unprojected: bool = (
        False  # its file's task has no projection, and `projection` is a preprocessor's independent support
    )
    terms: Cubes | None = None  # of a DNF: a model must also satisfy one of them. They too stand as they were read
    warnings: tuple[str, ...] = ()  # the text of each warning from reading the formula

    @classmethod
    def from_clauses(cls, variables: int, clauses: Iterable[Sequence[int]], **extras: Any) -> "Formula":
        """Pack clauses that are already known to be valid."""
        packed = Cubes.of(clauses)
        return cls(variables, packed.literals, packed.starts, **extras)

    @property
    def clause_count(self) -> int:
        return len(self.starts) - 1

    @property
    def own_count(self) -> int:
        """Of the user's variables."""
        return self.variables - self.auxiliaries

    @property
    def projection_size(self) -> int:
        return self.variables if self.projection is None else len(self.projection)

    @cached_property
    def projection_variables(self) -> NDArray[np.int32]:
        return np.flatnonzero(self.projection_mask()).astype(np.int32)

    @cached_property
    def support_variables(self) -> NDArray[np.int32]:
        return self.projection_variables if self.support is None else np.array(sorted(self.support), np.int32)

    @cached_property
    def log_total_weight(self) -> float:
        """Of all assignments to the shown variables, whether models or not."""
        if not self.weights:
            return self.projection_size * math.log(2) + log(self.factor)
        projection, logs = self.projection_variables, self._log_weights
        return math.fsum([*np.logaddexp(logs[projection], logs[-projection]).tolist(), log(self.factor)])

    @cached_property
    def _log_weights(self) -> NDArray[np.float64]:
        """By literal: a negative one indexes it from the end."""
        logs = np.zeros(2 * self.variables + 1)
        ratios = (weight.as_integer_ratio() for weight in self.weights.values())
        logs[list(self.weights)] = [math.log(top) - math.log(bottom) if top else -math.inf for top, bottom in ratios]
        return logs

    @cached_property
    def _log_probability_table(self) -> NDArray[np.float64]:
        logs, projection = self._log_weights, self.projection_mask()
        totals = np.logaddexp(logs, np.roll(logs[::-1], 1))
        return np.subtract(logs, totals, out=np.zeros(len(logs)), where=np.concatenate((projection, projection[:0:-1])))

    def log_probabilities(self, literals: NDArray[np.integer]) -> NDArray[np.float64]:
        """Of each literal, when shown variables are drawn by weight. A hidden one has 0."""
        return self._log_probability_table[literals]

    def log_probabilities_of(self, cubes: Cubes) -> NDArray[np.float64]:
        """Of each cube, which must name no variable twice."""
        return cubes.sums(self.log_probabilities(cubes.literals))

    def with_clauses(self, clauses: Iterable[Sequence[int]]) -> "Formula":
        added = Formula.from_clauses(0, clauses)
        starts = np.concatenate((self.starts, self.starts[-1] + added.starts[1:]))
        return replace(self, literals=np.concatenate((self.literals, added.literals)), starts=starts)

    def as_terms(self) -> "Formula":
        """The DNF whose terms are the rows that it has as clauses."""
        return replace(
            self, literals=self.literals[:0], starts=self.starts[:1], terms=Cubes(self.literals, self.starts)
        )

    def with_xors(self, xors: Sequence[Sequence[int]]) -> "Formula":
        added = replace(self, xors=(*self.xors, *(tuple(xor) for xor in xors if xor)))
        return added if all(xors) else added.with_clauses([[]])  # the XOR of nothing is false

    @cached_property
    def is_uneven(self) -> bool:
        """Whether some shown variable is likelier to have one value than the other."""
        return bool((self._log_probability_table[1:] != self._log_probability_table[:0:-1]).any())

    def weighs_existential(self) -> bool:
        projection = self.projection
        return projection is not None and any(
            abs(x) not in projection and weight != 1 for x, weight in self.weights.items()
        )

    def projection_mask(self) -> NDArray[np.bool_]:
        """By variable, with False at 0."""
        mask = np.full(self.variables + 1, self.projection is None)
        mask[list(self.projection or ())] = True
        mask[0] = False
        return mask

    def unpacked(self, rows: NDArray[np.uint8]) -> NDArray[np.bool_]:
        """Every variable's value, from rows with a bit for each shown one. The hidden ones are false."""
        values = np.zeros((len(rows), self.variables), bool)
        values[:, self.projection_variables - 1] = np.unpackbits(rows, 1, self.projection_size, "little")
        return values

    def clauses(self) -> list[list[int]]:
        literals = self.literals.tolist()
        return [literals[start:end] for start, end in pairwise(self.starts.tolist())]

    def weight(self, literal: int) -> Fraction:
        return self.weights.get(literal, ONE)


def require_rows(states: NDArray[Any], variables: int) -> None:
    """Raise `ValueError` unless these particles, read from a file, are rows with the value of each variable."""
    fits = states.dtype == bool and states.shape[1:] == (variables,)
    require(fits and states.view(np.uint8).max(initial=0) <= 1, "particles have the wrong shape or type")
