"""`Formula`, the counting problem that the `dimacs` reader produces and that all the later code works on.

A formula has clauses, and may have XOR constraints, linear constraints, DNF terms, the tables of a network, literal
weights and a projection. The variables outside the projection are existential: the count is over the assignments to the
projection variables that extend to a model. Literals are as in DIMACS, where variables are numbered from 1 and -v is
the negation of v.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import field, replace
from fractions import Fraction
from functools import cached_property
from itertools import chain, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.errors import require
from satsplit.sat.arithmetic import Complex, Weight, log
from satsplit.sat.cubes import Cubes
from satsplit.sat.linear import Constraint
from satsplit.sat.network import Network
from satsplit.structs import struct

# The weight of a literal that has been given none.
ONE = Fraction(1)


@struct
class Formula:
    """An immutable counting problem.

    Its count is `factor` times the total weight of the assignments to `projection` that extend to a model. The weight
    of an assignment is the product of the weights of its true literals. Clauses and terms are kept as they were read,
    so one may be empty, repeat a literal, or contain both signs of a variable.
    """

    # The number of variables, including any that occur in no clause.
    variables: int
    # The literals of all the clauses, end to end, without terminating zeros.
    literals: NDArray[np.int32]
    # Clause i is `literals[starts[i]:starts[i + 1]]`.
    starts: NDArray[np.int64]
    # The XOR constraints. An odd number of the literals of each must be true.
    xors: tuple[tuple[int, ...], ...] = ()
    # The projection variables, or None if the count is over all the variables.
    projection: frozenset[int] | None = None
    # The weights of literals. A literal that is absent has weight 1.
    weights: Mapping[int, Weight] = field(default_factory=dict)
    # A constant by which the count is multiplied, such as the one on a file's `c MUST MULTIPLY BY` line.
    factor: Weight = ONE
    # The number of auxiliary variables, which the reader added to encode the user's formula as clauses. They have the
    # highest numbers, and the values of the user's variables determine their values.
    auxiliaries: int = 0
    # An independent support: projection variables whose values determine the other projection variables in every model.
    # None means that none is known.
    support: frozenset[int] | None = None
    # The names that the input gives to variables, by variable number. A variable without a name is absent.
    names: Mapping[int, str] = field(default_factory=dict)
    # Whether to label the result as an unprojected count although `projection` is set. This is so if the file's `c t`
    # line asks for an unprojected count, but a preprocessor has listed an independent support as the projection.
    # Projecting on an independent support does not change the number of models.
    unprojected: bool = False
    # The terms of a DNF, at least one of which a model must satisfy, or None if the formula is not a DNF.
    terms: Cubes | None = None
    # The tables of a graphical model, or None. They constrain and weigh the first variables, which are the indicators
    # of the network's values. A formula with a network has no projection.
    network: Network | None = None
    # The cardinality and pseudo-Boolean constraints, all of which a model must satisfy.
    linear: tuple[Constraint, ...] = ()
    # The text of each warning that was issued while the formula was read.
    warnings: tuple[str, ...] = ()

    @classmethod
    def from_clauses(cls, variables: int, clauses: Iterable[Sequence[int]], **extras: Any) -> "Formula":
        """Return a formula with these clauses, which are not checked. `extras` gives any other fields."""
        packed = Cubes.of(clauses)
        return cls(variables, packed.literals, packed.starts, **extras)

    @property
    def clause_count(self) -> int:
        return len(self.starts) - 1

    @property
    def user_variable_count(self) -> int:
        """The number of the user's variables, which leaves out the auxiliary ones."""
        return self.variables - self.auxiliaries

    @property
    def projection_size(self) -> int:
        """The number of projection variables. Without a projection, every variable is one."""
        return self.variables if self.projection is None else len(self.projection)

    @cached_property
    def projection_variables(self) -> NDArray[np.int32]:
        """The projection variables, in increasing order."""
        return np.flatnonzero(self.projection_mask()).astype(np.int32)

    @cached_property
    def support_variables(self) -> NDArray[np.int32]:
        """The independent support in increasing order, or all the projection variables if no support is known."""
        return self.projection_variables if self.support is None else np.array(sorted(self.support), np.int32)

    @cached_property
    def log_total_weight(self) -> float:
        """The logarithm of the count that the formula would have if every assignment were a model."""
        if not self.weights:
            return self.projection_size * math.log(2) + log(self.factor)
        projection = self.projection_variables
        logs = self._log_weights
        return math.fsum([*np.logaddexp(logs[projection], logs[-projection]).tolist(), log(self.factor)])

    @cached_property
    def _log_weights(self) -> NDArray[np.float64]:
        """The logarithm of the size of each literal's weight, in an array of length `2 * variables + 1` by literal.

        A negative literal is a negative index, which counts from the end of the array. Entry 0 is unused.
        """
        logs = np.zeros(2 * self.variables + 1)
        logs[list(self.weights)] = list(map(log, self.weights.values()))
        return logs

    @cached_property
    def _log_probability_table(self) -> NDArray[np.float64]:
        """The table behind `log_probabilities`, indexed by the literal. Negative literals index from the end.

        The entry for x is `log(weight(x) / (weight(x) + weight(-x)))`, or 0 if the variable of x is existential.
        """
        logs = self._log_weights
        is_projected = self.projection_mask()
        # Compute the log of each variable's total weight, by adding each literal's weight to that of its negation.
        # Reversing the table and rolling it by one puts the entry of each literal's negation in the literal's place.
        totals = np.logaddexp(logs, np.roll(logs[::-1], 1))
        is_projected_literal = np.concatenate((is_projected, is_projected[:0:-1]))
        return np.subtract(logs, totals, out=np.zeros(len(logs)), where=is_projected_literal)

    def log_probabilities(self, literals: NDArray[np.integer]) -> NDArray[np.float64]:
        """Return `log(weight(x) / (weight(x) + weight(-x)))` for each literal x.

        This is the log probability that x is true if the variables are drawn independently by their weights, ignoring
        the clauses. Both literals of an existential variable get 0, since they do not affect the weight of a model.
        """
        return self._log_probability_table[literals]

    def log_probabilities_of(self, cubes: Cubes) -> NDArray[np.float64]:
        """Return the log probability that each cube is true, which is the sum of its literals' `log_probabilities`.

        No variable may occur twice in a cube.
        """
        return cubes.sums(self.log_probabilities(cubes.literals))

    def with_clauses(self, clauses: Iterable[Sequence[int]]) -> "Formula":
        """Return a copy of the formula with these clauses added."""
        added = Formula.from_clauses(0, clauses)
        starts = np.concatenate((self.starts, self.starts[-1] + added.starts[1:]))
        return replace(self, literals=np.concatenate((self.literals, added.literals)), starts=starts)

    def as_terms(self) -> "Formula":
        """Return the DNF that results from reading each of this formula's clauses as a term."""
        return replace(
            self, literals=self.literals[:0], starts=self.starts[:1], terms=Cubes(self.literals, self.starts)
        )

    def with_xors(self, xors: Sequence[Sequence[int]]) -> "Formula":
        """Return a copy of the formula with these XOR constraints added."""
        added = replace(self, xors=(*self.xors, *(tuple(xor) for xor in xors if xor)))
        # An XOR of no literals is false, so it is stored as an empty clause.
        return added if all(xors) else added.with_clauses([[]])

    @property
    def size(self) -> int:
        """The number of literals in the clauses and the linear constraints, plus the entries of any tables."""
        entries = 0 if self.network is None else len(self.network.entries)
        return len(self.literals) + sum(len(constraint.literals) for constraint in self.linear) + entries

    @cached_property
    def is_signed(self) -> bool:
        """Whether the factor or some weight that enters the count is negative or complex."""
        return any(isinstance(weight, Complex) or weight.numerator < 0 for weight in self._counted_weights())

    @property
    def is_complex(self) -> bool:
        """Whether the factor or some weight that enters the count was given as a complex number."""
        return self.is_signed and any(isinstance(weight, Complex) for weight in self._counted_weights())

    def _counted_weights(self) -> Iterable[Weight]:
        if (projection := self.projection) is None:
            return chain([self.factor], self.weights.values())
        return [self.factor, *(weight for x, weight in self.weights.items() if abs(x) in projection)]

    @property
    def is_weighted(self) -> bool:
        """Whether the formula has literal weights, or a network whose tables hold more than 0 and 1."""
        return bool(self.weights) or (self.network is not None and self.network.is_weighted)

    @cached_property
    def is_uneven(self) -> bool:
        """True if some projection variable has different weights for its two literals."""
        return bool((self._log_probability_table[1:] != self._log_probability_table[:0:-1]).any())

    def weighs_existential(self) -> bool:
        """Return whether an existential variable has a weight other than 1, which the count ignores."""
        projection = self.projection
        return projection is not None and any(
            abs(x) not in projection and weight != 1 for x, weight in self.weights.items()
        )

    def projection_mask(self) -> NDArray[np.bool_]:
        """Return a new array whose entry v says whether v is a projection variable. Entry 0 is False."""
        mask = np.full(self.variables + 1, self.projection is None)
        mask[list(self.projection or ())] = True
        mask[0] = False
        return mask

    def unpacked(self, rows: NDArray[np.uint8]) -> NDArray[np.bool_]:
        """Expand rows of packed bits into Boolean rows with a column for every variable.

        Each row of `rows` is one assignment, packed eight bits to a byte, lowest bit first. Its bit i is the value of
        `projection_variables[i]`. Column v - 1 of the result is variable v, and the existential variables are false.
        """
        values = np.zeros((len(rows), self.variables), bool)
        values[:, self.projection_variables - 1] = np.unpackbits(rows, 1, self.projection_size, "little")
        return values

    def clauses(self) -> list[list[int]]:
        literals = self.literals.tolist()
        return [literals[start:end] for start, end in pairwise(self.starts.tolist())]

    def weight(self, literal: int) -> Weight:
        return self.weights.get(literal, ONE)

    def probability(self, literal: int) -> Fraction:
        """Return the literal's share of its variable's total weight. Neither weight may be negative or complex."""
        own, other = self.weight(literal), self.weight(-literal)
        assert isinstance(own, Fraction) and isinstance(other, Fraction)
        top = own.numerator * other.denominator
        return Fraction(top, top + other.numerator * own.denominator)


def require_rows(states: NDArray[Any], variables: int) -> None:
    """Raise `ValueError` unless `states`, read from a checkpoint, is a Boolean array of shape (rows, `variables`)."""
    fits = states.dtype == bool and states.shape[1:] == (variables,)
    require(fits and states.view(np.uint8).max(initial=0) <= 1, "particles have the wrong shape or type")
