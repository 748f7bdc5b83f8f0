"""Frontier-based search as a counting method."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.algebra.evaluator import Evaluator
from satsplit.sat.methods.frontier._frontier import Layer
from satsplit.sat.methods.protocol import Job, Method, Status
from satsplit.sat.structure.linear_diagrams import Level, diagram_levels
from satsplit.sat.structure.system import Order, System

# The memory limit of a layer, in bytes, and the bytes that a state takes besides its own words.
LAYER_BYTES = 1 << 28
BYTES_PER_STATE = 80
# The number of nodes of a lone constraint's diagram that is worth merging by the sums of the later terms. It is divided
# by the square of the number of constraints, since their states multiply.
MOST_NODES = 1 << 20
# The number of bits of all the weights together above which a count with fractions is rounded to 50 digits.
LONGEST_UNROUNDED = 2000
# The costs, in work units, of a tick of the kernel, of a node of a row's diagram, of the NumPy calls for one of its
# levels, and of the Python code for one entry.
COST_PER_TICK = 1.2e-9
COST_PER_NODE = 40e-9
COST_PER_LEVEL = 30e-6
COST_PER_ENTRY = 2e-6


class FrontierSearch(Method):
    """The exact counter for a formula with linear constraints. It allows any weights, but no projection."""

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self._evaluator = Evaluator(self.formula, job.run.check, recording=job.sampling)
        self._statuses = self._search()
        self.status = Status(next_spent=COST_PER_ENTRY * self.formula.size)

    @classmethod
    def takes(cls, job: Job) -> bool:
        return job.formula.projection is None

    def advance(self, budget: float, log_hint: float) -> None:
        """Assign further variables. `status.next_spent` is then the total work if no later layer is any larger."""
        limit, expected = self.status.spent + budget, 2 * self.status.next_spent + budget
        for status in self._statuses:
            self.status = status
            if status.spent >= limit or status.next_spent >= expected:
                return

    def draw(self, size: int, rng: np.random.Generator) -> NDArray[np.bool_]:
        return self._evaluator.draw(size, rng)

    def log_odds(self) -> NDArray[np.float64]:
        return self._evaluator.log_odds()

    def _search(self) -> Iterator[Status]:
        """Yield the status after each variable, and at last one that has the count or says that there will be none."""
        evaluator, system = self._evaluator, self.job.structure.system
        order = min(system.orders, key=lambda each: _log_states(system, each))
        spent, count = self.status.next_spent, None
        rounded = evaluator.has_fractions and self.job.method != "exact" and evaluator.weight_bits > LONGEST_UNROUNDED
        # A rounded count with signed weights is made again, more precisely, if too many of its digits cancel.
        while count is None:
            rows = _Rows(self.job, order)
            layer = Layer(evaluator.fresh_algebra(rounded=rounded), rows.words)
            for place, variable in enumerate(order.variables.tolist()):
                self.job.run.check()
                before = rows.spent + COST_PER_TICK * layer.algebra.work
                layer.assign(variable + 1, rows.transitions(place))
                cost = rows.spent + COST_PER_TICK * layer.algebra.work - before
                spent += cost
                if len(layer) * (BYTES_PER_STATE + 8 * rows.words) > LAYER_BYTES or evaluator.is_full:
                    evaluator.discard()
                    yield Status(spent=spent, next_spent=math.inf)
                    return
                if not len(layer):
                    break
                yield Status(spent=spent, next_spent=spent + cost * (system.variable_count - 1 - place))
            layer.finish()
            count = evaluator.count()
        yield Status(spent=spent, count=count)


class _Rows:
    """The decision diagram of each row, which is built as the search descends, and its field in a state."""

    def __init__(self, job: Job, order: Order) -> None:
        self._system = system = job.structure.system
        self._linear, self._order = job.formula.linear, order
        self.spent = 0.0
        literals = itertools.chain(*(constraint.literals for constraint in self._linear), job.formula.literals.tolist())
        self._is_negated = [literal < 0 for literal in literals]
        # The levels that each open row has still to descend. Rows of the same shape share one diagram.
        self._levels: dict[int, Iterator[Level]] = {}
        self._diagrams: dict[tuple[tuple[int, ...], int, int], Iterator[Level]] = {}
        # A field's bits are a power of two, and the widest fields come first, so that none crosses a word.
        widths = [min(each.upper, each.total - each.lower).bit_length() or 1 for each in self._linear]
        bits = np.array([min(1 << (width - 1).bit_length(), 32) for width in widths] + [1] * job.formula.clause_count)
        self._bits, self._first_bits, used = bits.tolist(), np.zeros(len(system), np.int64), 0
        for width in np.unique(bits)[::-1].tolist():
            alike = np.flatnonzero(bits == width)
            self._first_bits[alike] = used + width * order.slots(alike)
            used = int(self._first_bits[alike].max()) + width
        self.words = -(-used // 64)

    def transitions(self, place: int) -> list[tuple[int, int, bool, Level]]:
        """Return what the variable at the next place does to each of its rows, as `Layer.assign` takes it."""
        entries = self._order.entries[self._order.starts[place] : self._order.starts[place + 1]]
        found = []
        for entry, row in zip(entries.tolist(), self._system.rows[entries].tolist(), strict=True):
            levels = self._levels.pop(row, None) or self._diagram(row)
            found.append((self._first_bits[row], self._bits[row], self._is_negated[entry], next(levels)))
            if place < self._order.closes[row]:
                self._levels[row] = levels
        self.spent += COST_PER_ENTRY * len(found)
        return found

    def _diagram(self, row: int) -> Iterator[Level]:
        start, end = self._system.starts[row : row + 2].tolist()
        shape = (1,) * (end - start), 1, end - start
        if row < len(self._linear):
            _, coefficients, lower, upper = self._linear[row]
            shape = (
                tuple(coefficients[entry - start] for entry in self._order.in_rows[start:end].tolist()),
                lower,
                upper,
            )
        levels = self._charged(diagram_levels(*shape, MOST_NODES // len(self._linear) ** 2))
        # Sharing keeps every level in memory, so it is done only for cardinality constraints, whose levels are narrow.
        if max(shape[0]) > 1:
            return levels
        shared = self._diagrams.get(shape) or levels
        self._diagrams[shape], own = itertools.tee(shared)
        return own

    def _charged(self, levels: Iterator[Level]) -> Iterator[Level]:
        for level in levels:
            self.spent += COST_PER_LEVEL + COST_PER_NODE * len(level)
            yield level


def _log_states(system: System, order: Order) -> float:
    """Return the logarithm of a rough bound on the states of all the layers, from the range of each open row's sum."""
    rows, sizes = system.rows, np.abs(system.coefficients[order.in_rows]).astype(np.int64)
    totals = np.cumsum(sizes)
    before = totals - (totals - sizes)[system.starts[rows]]
    after = totals[system.starts[rows + 1] - 1] - totals
    least = system.least[rows]
    slack = np.minimum(system.upper[rows] - least, before + after - (system.lower[rows] - least))
    logs = np.log1p(np.minimum(np.minimum(before, after), slack))
    # The last entry of a row leaves it a single state, so the differences need no care at the rows' ends.
    at_places = np.cumsum(np.bincount(order.places[order.in_rows], np.diff(logs, prepend=0)))
    return float(np.logaddexp.reduce(at_places))
