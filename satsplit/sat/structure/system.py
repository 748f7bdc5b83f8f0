"""A formula's linear constraints and clauses as one system of bounds on sums, which is what the kernels read.

Row r of the system says that `lower[r] <= sum of coefficient * variable <= upper[r]`, where a variable is 0 or 1, and a
coefficient has either sign. A clause is the row that asks for at least one of its literals.

The kernels compute in 32 bits. A constraint with larger sums is *relaxed*: its coefficients are rounded, and its bounds
widened, so that no model is lost. An estimator then tests its last particles against the true constraint, so the
rounding causes no bias.
"""

from __future__ import annotations

import heapq
from functools import cached_property
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.formula import Formula
from satsplit.sat.linear import Constraint
from satsplit.structs import struct

# The number of bits of the largest sum of a row. Two such sums, and their difference, still fit in 32 bits.
SUM_BITS = 29
# The most pairs of entries of one variable, over all the variables, that are searched for rows which overlap.
MOST_MEETINGS = 20_000_000
# The multiple of the median influence from which a variable is dominant. Coefficients that are spread evenly from 0
# give no variable more than twice the median.
DOMINANT_INFLUENCE = 4
# The share of all the influence from which a dominant variable is a switch, as one with a "big M" coefficient is.
SWITCH_SHARE = 0.1


@struct
class System:
    """The rows of a formula, with its linear constraints first. Variables are numbered from 0."""

    # Row r has the entries from `starts[r]` up to `starts[r + 1]`, each with a variable and a coefficient.
    starts: NDArray[np.int64]
    variables: NDArray[np.int32]
    coefficients: NDArray[np.int32]
    # The bounds of each row, which lie between its least and its greatest sum.
    lower: NDArray[np.int32]
    upper: NDArray[np.int32]
    # The number of rows that are linear constraints.
    constraint_count: int
    # The true form of each constraint that was relaxed.
    relaxed: tuple[Constraint, ...]
    # Entry [v, x] is the logarithm of the probability, by the weights alone, that variable v has the value x.
    log_probabilities: NDArray[np.float64]

    @classmethod
    def of(cls, formula: Formula) -> System:
        """Return the system of a formula without a projection, in which no clause names a variable twice."""
        rows = [_relaxed(constraint) for constraint in formula.linear]
        lengths = np.concatenate(([len(row.literals) for row in rows], np.diff(formula.starts))).astype(np.int64)
        starts = np.concatenate(([0], np.cumsum(lengths)))
        literals = np.append(np.fromiter(chain.from_iterable(row.literals for row in rows), np.int32), formula.literals)
        sizes = np.fromiter(chain.from_iterable(row.coefficients for row in rows), np.int32)
        coefficients = np.sign(literals) * np.append(sizes, np.ones(len(formula.literals), np.int32))
        least = np.add.reduceat(np.minimum(coefficients, 0), starts[:-1])
        lower = least + np.append([row.lower for row in rows], np.ones(formula.clause_count))
        upper = least + np.append([row.upper for row in rows], lengths[len(rows) :])
        relaxed = tuple(true for true, row in zip(formula.linear, rows, strict=True) if row is not true)
        logs = formula.log_probabilities(np.outer(np.arange(1, formula.variables + 1), (-1, 1)))
        bounds = lower.astype(np.int32), upper.astype(np.int32)
        return cls(starts, np.abs(literals) - 1, coefficients, *bounds, len(rows), relaxed, logs)

    def __len__(self) -> int:
        """The number of rows."""
        return len(self.lower)

    @property
    def variable_count(self) -> int:
        return len(self.log_probabilities)

    @property
    def log_odds(self) -> NDArray[np.float64]:
        """The log odds that each variable is true, by the weights alone."""
        return self.log_probabilities[:, 1] - self.log_probabilities[:, 0]

    @cached_property
    def rows(self) -> NDArray[np.int32]:
        """The row of each entry."""
        return np.repeat(np.arange(len(self), dtype=np.int32), np.diff(self.starts))

    @property
    def least(self) -> NDArray[np.int32]:
        """The least sum that each row can have."""
        return np.add.reduceat(np.minimum(self.coefficients, 0), self.starts[:-1])

    @property
    def is_mostly_equalities(self) -> bool:
        """Whether more than half of the variables are in some equality."""
        is_held = np.bincount(self.variables, (self.lower == self.upper)[self.rows]) > 0
        return bool(is_held.mean() > 1 / 2)

    @cached_property
    def has_overlaps(self) -> bool:
        """Whether some two rows share more than one variable, or the rows meet too often to tell."""
        degrees = np.diff(self.by_number.starts)
        if degrees @ degrees > MOST_MEETINGS:
            return True
        rows, pairs = self.rows[self.by_number.entries].astype(np.int64), []
        for degree in np.flatnonzero(np.bincount(degrees)).tolist():
            met = rows[self.by_number.starts[:-1][degrees == degree, np.newaxis] + np.arange(degree)]
            first, second = np.triu_indices(degree, 1)
            pairs.append((met[:, first] * len(self) + met[:, second]).ravel())
        return not np.diff(np.sort(np.concatenate(pairs))).all()

    @cached_property
    def units(self) -> NDArray[np.int64]:
        """For each row, the median size of its coefficients, or 1 if that is 0. One flip moves its sum so far."""
        sizes = np.abs(self.coefficients).astype(np.int64)
        return np.maximum(sizes[np.lexsort((sizes, self.rows))][(self.starts[:-1] + self.starts[1:] - 1) // 2], 1)

    @cached_property
    def influence(self) -> NDArray[np.float64]:
        """For each variable, the total size of its coefficients in the linear constraints, each in its row's unit."""
        sizes = np.abs(self.coefficients) / self.units[self.rows] * (self.rows < self.constraint_count)
        return np.bincount(self.variables, sizes).astype(float)

    @cached_property
    def dominant(self) -> NDArray[np.int64]:
        """The variables with `DOMINANT_INFLUENCE` times the median influence or more, the most influential first."""
        ranked = np.argsort(-self.influence, kind="stable")
        return ranked[self.influence[ranked] >= DOMINANT_INFLUENCE * np.median(self.influence[self.influence > 0])]

    @property
    def switches(self) -> NDArray[np.int64]:
        """The dominant variables that each have `SWITCH_SHARE` of all the influence or more."""
        return self.dominant[self.influence[self.dominant] >= SWITCH_SHARE * self.influence.sum()]

    def meets_true_constraints(self, assignments: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Return whether each row of `assignments` satisfies the true form of every constraint that was relaxed."""
        return np.logical_and.reduce([np.ones(len(assignments), bool), *(c.holds(assignments) for c in self.relaxed)])

    @cached_property
    def by_number(self) -> Order:
        """The variables in the order of their numbers."""
        return Order.of(self, np.arange(self.variable_count))

    @cached_property
    def orders(self) -> list[Order]:
        """Some orders of the variables in which rows are finished soon after they are begun. No two are the same."""
        orders = [self._row_by_row(greedy=False), self._row_by_row(greedy=True), self.by_number.variables]
        return [Order.of(self, order) for order in {order.tobytes(): order for order in orders}.values()]

    def _row_by_row(self, *, greedy: bool) -> NDArray[np.int64]:
        """Return the variables row by row, with the equalities first, and each row's largest coefficients first.

        If `greedy`, the next row is the one with the fewest variables left. Otherwise the rows are taken as listed.
        """
        ranked = self.variables[np.lexsort((-self.influence[self.variables], self.rows))].tolist()
        entries, firsts = self.by_number.entries, self.by_number.starts.tolist()
        rows_of, starts, left = self.rows[entries].tolist(), self.starts.tolist(), np.diff(self.starts).tolist()
        is_loose = (self.lower < self.upper).tolist()
        queue = sorted((is_loose[row], left[row] * greedy, row) for row in range(len(self)))
        order: dict[int, None] = {}
        while queue:
            row = heapq.heappop(queue)[-1]
            for variable in ranked[starts[row] : starts[row + 1]] if left[row] else ():
                if variable not in order:
                    order[variable] = None
                    for other in rows_of[firsts[variable] : firsts[variable + 1]]:
                        left[other] -= 1
                        if greedy and left[other] and other != row:
                            heapq.heappush(queue, (is_loose[other], left[other], other))
        return np.fromiter(order, np.int64)


@struct
class Order:
    """An order in which a system's variables are assigned. A row is *open* from its first variable to its last."""

    # The variable at each place.
    variables: NDArray[np.int64]
    # The entries in the order of their variables. Those of place p are `entries[starts[p]:starts[p + 1]]`.
    entries: NDArray[np.int64]
    starts: NDArray[np.int64]
    # The place of each entry, and the entries row by row, with those of each row in the order of their places.
    places: NDArray[np.int64]
    in_rows: NDArray[np.int64]
    # The place of each row's first variable, and of its last.
    opens: NDArray[np.int64]
    closes: NDArray[np.int64]

    @classmethod
    def of(cls, system: System, variables: NDArray[np.int64]) -> Order:
        places = np.argsort(variables)[system.variables]
        starts = np.concatenate(([0], np.cumsum(np.bincount(places, minlength=len(variables)))))
        in_rows = np.lexsort((places, system.rows))
        ends = places[in_rows[system.starts[:-1]]], places[in_rows[system.starts[1:] - 1]]
        return cls(variables, np.argsort(places, kind="stable"), starts, places, in_rows, *ends)

    def slots(self, rows: NDArray[np.int64]) -> NDArray[np.int64]:
        """Give each of these rows a number from 0, such that no two rows that are open together have the same."""
        numbers, taken = np.zeros(len(rows), np.int64), list[tuple[int, int]]()
        opens, closes = self.opens[rows].tolist(), self.closes[rows].tolist()
        for index in np.argsort(opens, kind="stable").tolist():
            numbers[index] = number = heapq.heappop(taken)[1] if taken and taken[0][0] < opens[index] else len(taken)
            heapq.heappush(taken, (closes[index], number))
        return numbers


def _relaxed(constraint: Constraint) -> Constraint:
    """Return the constraint itself if its sums fit in `SUM_BITS` bits, and otherwise a relaxation whose sums do."""
    literals, coefficients, lower, upper = constraint
    if (shift := constraint.total.bit_length() - SUM_BITS) <= 0:
        return constraint
    rounded = tuple(coefficient >> shift for coefficient in coefficients)
    lost = constraint.total - (sum(rounded) << shift)
    upper = min(upper >> shift, sum(rounded))
    return Constraint(literals, rounded, min(max(-((lost - lower) >> shift), 0), upper), upper)
