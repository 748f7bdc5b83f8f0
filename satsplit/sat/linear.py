"""`Constraint`, a bound on a sum of literals with integer coefficients, which is called a linear constraint.

It is a cardinality constraint if every coefficient is 1, and otherwise a pseudo-Boolean constraint. The numbers are
Python integers, and may have any size.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

# The total of the coefficients below which a sum, and the difference of two sums, fit in 64 bits.
LARGEST_WORD_TOTAL = 1 << 62


class Constraint(NamedTuple):
    """The condition that the coefficients of the true literals add up to a number from `lower` to `upper`.

    The literals are in the order of their variables, which are all different, and the coefficients are positive.
    `lower` is at least 0, and `upper` is at most `total`. If `lower` is above `upper`, nothing satisfies the
    constraint.
    """

    literals: tuple[int, ...]
    coefficients: tuple[int, ...]
    lower: int
    upper: int

    @classmethod
    def of(cls, terms: Iterable[tuple[int, int]], lower: int | None, upper: int | None) -> "Constraint":
        """Return the constraint on some pairs of a literal and its coefficient. A bound of None is no bound.

        The coefficients may have either sign, and a variable may occur several times.
        """
        # Write each term c * (not x) as c - c * x, and then turn each negative term back into that form.
        by_variable: defaultdict[int, int] = defaultdict(int)
        constant = 0
        for literal, coefficient in terms:
            by_variable[abs(literal)] += coefficient if literal > 0 else -coefficient
            constant += 0 if literal > 0 else coefficient
        kept = sorted(item for item in by_variable.items() if item[1])
        constant += sum(coefficient for _, coefficient in kept if coefficient < 0)
        coefficients = tuple(abs(coefficient) for _, coefficient in kept)
        total = sum(coefficients)
        return cls(
            tuple(variable if coefficient > 0 else -variable for variable, coefficient in kept),
            coefficients,
            0 if lower is None else max(lower - constant, 0),
            total if upper is None else min(upper - constant, total),
        )

    @classmethod
    def related(cls, terms: Iterable[tuple[int, int]], relation: str, bound: int) -> "Constraint":
        """Return the constraint that a sum is "<=", ">=" or "==" to a bound. The terms are as for `of`."""
        return cls.of(terms, None if relation == "<=" else bound, None if relation == ">=" else bound)

    @property
    def total(self) -> int:
        """The sum if every literal is true."""
        return sum(self.coefficients)

    @property
    def dtype(self) -> type[Any]:
        """The type of array that can hold the constraint's sums exactly."""
        return np.int64 if self.total < LARGEST_WORD_TOTAL else object

    def complemented(self) -> "Constraint":
        """Return the same condition, written as bounds on the sum of the negated literals."""
        total = self.total
        return Constraint(tuple(-x for x in self.literals), self.coefficients, total - self.upper, total - self.lower)

    def holds(self, rows: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Return whether each assignment satisfies the constraint. Column v - 1 of `rows` is variable v."""
        if self.lower > self.upper:
            return np.zeros(len(rows), bool)
        literals = np.array(self.literals, np.int64)
        sums = (rows[:, np.abs(literals) - 1] == (literals > 0)) @ np.array(self.coefficients, self.dtype)
        return (self.lower <= sums) & (sums <= self.upper)
