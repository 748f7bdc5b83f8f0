"""Encodes linear constraints as clauses, for the solver, the simplifier and the methods that take only CNF.

Most published encodings give a new variable only one direction of its definition, which keeps satisfiability but
multiplies the count. Here the old variables define every new one, so the count does not change. A constraint gets the
first of these encodings that suits it:

- If at most one of a few literals may be true, a clause forbids each pair. The other methods recognise such a group.
- If its decision diagram is small, each node is a new variable. Unit propagation on these clauses is strong.
- Otherwise a network of adders computes the sum in binary, and comparators test it (Eén and Sörensson, 2006).
"""

from collections import defaultdict, deque
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from itertools import combinations, product

import numpy as np

from satsplit.errors import InputError
from satsplit.sat.cubes import Cubes
from satsplit.sat.formula import Formula
from satsplit.sat.linear import Constraint
from satsplit.sat.structure.linear_diagrams import Level, diagram_levels

# The largest number of literals for which each pair is forbidden by a clause of its own.
MOST_PAIRWISE = 64
# The number of nodes that the diagrams of all a formula's constraints may have together, and the number that any
# constraint's may have for each bit of its coefficients, which makes it about as large as its adders would be.
SHARED_NODES = 20_000
NODES_PER_BIT = 4
# The largest encoding that is made, in literals. It takes several gigabytes in a solver.
MOST_LITERALS = 100_000_000
TOO_LARGE = f"the linear constraints are too large: as clauses they would have over {MOST_LITERALS:,} literals"


def encode_linear(formula: Formula, check: Callable[[], None]) -> Formula:
    """Return a formula with the same count, in which clauses replace `formula.linear`. New variables come last."""
    if not formula.linear:
        return formula
    variables, literals, lengths = formula.variables, [formula.literals], [np.diff(formula.starts)]
    # Constraints that differ only in their literals, as the rows of a table do, share one encoding.
    encodings: dict[tuple[tuple[int, ...], int, int], tuple[Cubes, int]] = {}
    size = 0
    for constraint in formula.linear:
        check()
        # A diagram is smallest if the largest coefficients come first.
        terms = sorted(zip(constraint.coefficients, constraint.literals, strict=True), key=lambda term: -term[0])
        shape = tuple(coefficient for coefficient, _ in terms), constraint.lower, constraint.upper
        if shape not in encodings:
            encodings[shape] = _encoding(*shape, SHARED_NODES // len(formula.linear), check)
        clauses, new = encodings[shape]
        if (size := size + len(clauses.literals)) > MOST_LITERALS:
            raise InputError(TOO_LARGE)
        names = np.array([0, *(literal for _, literal in terms), *range(variables + 1, variables + 1 + new)], np.int32)
        literals.append(np.sign(clauses.literals) * names[np.abs(clauses.literals)])
        lengths.append(clauses.lengths)
        variables += new
    starts = np.cumsum(np.concatenate([[0], *lengths]))
    return replace(formula, variables=variables, literals=np.concatenate(literals), starts=starts, linear=())


def _encoding(
    coefficients: tuple[int, ...], lower: int, upper: int, most_nodes: int, check: Callable[[], None]
) -> tuple[Cubes, int]:
    """Return the clauses of a constraint on the variables 1, 2 and so on, and how many new ones follow those."""
    size = len(coefficients)
    if lower > upper or not size:
        return Cubes.of([[]] if lower > upper else []), 0
    if coefficients[0] == 1 and size <= MOST_PAIRWISE:
        plain = Constraint(tuple(range(1, size + 1)), coefficients, lower, upper)
        if at_most_one := next((each for each in (plain, plain.complemented()) if each.upper == 1), None):
            pairs = [(-first, -second) for first, second in combinations(at_most_one.literals, 2)]
            return Cubes.of([*pairs, at_most_one.literals] if at_most_one.lower else pairs), 0
    circuit = _Circuit(size)
    ones = sum(coefficient.bit_count() for coefficient in coefficients)
    if ones * len(_adder_clauses(3).literals) > MOST_LITERALS:
        raise InputError(TOO_LARGE)
    most_nodes = max(most_nodes, NODES_PER_BIT * ones)
    levels = []
    for level in diagram_levels(coefficients, lower, upper, most_nodes):
        check()
        levels.append(level)
        if (most_nodes := most_nodes - len(level)) < 0:
            bits = circuit.sum_in_binary(coefficients, check)
            circuit.require(circuit.at_least(bits, lower))
            circuit.require(-circuit.at_least(bits, upper + 1))
            break
    else:
        circuit.require(circuit.diagram(levels))
    return circuit.clauses(), circuit.variables - size


# The constant true as a literal of a `_Circuit`, whose negation is false. No variable has so high a number.
TRUE = 1 << 40


class _Circuit:
    """Gates over some inputs, and the clauses that define them. Each method returns the literals of its outputs."""

    def __init__(self, inputs: int) -> None:
        self.variables = inputs
        self._clauses: list[list[int]] = []
        # For each number of inputs, a row for each adder: a 0, its inputs, its sum and its carry.
        self._adders: dict[int, list[list[int]]] = {2: [], 3: []}

    def clauses(self) -> Cubes:
        """Return the clauses of all the gates. Those of the adders are made together, since they are very many."""
        plain = Cubes.of(self._clauses)
        literals, lengths = [plain.literals], [plain.lengths]
        for inputs, adders in self._adders.items():
            pattern, rows = _adder_clauses(inputs), np.array(adders, np.int32).reshape(-1, inputs + 3)
            literals.append((np.sign(pattern.literals) * rows[:, np.abs(pattern.literals)]).ravel())
            lengths.append(np.tile(pattern.lengths, len(rows)))
        return Cubes(np.concatenate(literals), np.cumsum(np.concatenate([[0], *lengths])))

    def require(self, *literals: int) -> None:
        """Add a clause, whose literals may be constants."""
        if TRUE not in literals:
            self._clauses.append([literal for literal in literals if literal != -TRUE])

    def choice(self, condition: int, low: int, high: int) -> int:
        """Return the gate that is `high` if the condition is true, and otherwise `low`."""
        if low == high or abs(condition) == TRUE:
            return high if condition > 0 else low
        if low == -high and abs(high) == TRUE:
            return condition if high == TRUE else -condition
        gate = self._new()
        for sign in (1, -1):
            self.require(-condition, -sign * high, sign * gate)
            self.require(condition, -sign * low, sign * gate)
            if TRUE not in (abs(low), abs(high)):
                # This clause is redundant, but lets propagation pass a node whose condition has no value yet.
                self.require(-sign * low, -sign * high, sign * gate)
        return gate

    def diagram(self, levels: list[Level]) -> int:
        """Return the root of a decision diagram whose levels test the inputs in turn."""
        below = [TRUE]
        for variable in range(len(levels), 0, -1):
            # The child FALSE is the index -1.
            nodes, choice = [*below, -TRUE], cache(self.choice)
            below = [choice(variable, nodes[low], nodes[high]) for low, high in levels[variable - 1].tolist()]
        return below[0]

    def sum_in_binary(self, coefficients: tuple[int, ...], check: Callable[[], None]) -> list[int]:
        """Return the bits of the sum of the true inputs' coefficients, lowest first."""
        columns: defaultdict[int, deque[int]] = defaultdict(deque)
        for variable, coefficient in enumerate(coefficients, 1):
            for place, digit in enumerate(reversed(f"{coefficient:b}")):
                if digit == "1":
                    columns[place].append(variable)
        bits: list[int] = []
        while columns:
            column = columns.pop(len(bits), deque([-TRUE]))
            while len(column) > 1:
                check()
                total, carry = self._adder([column.popleft() for _ in range(min(len(column), 3))])
                column.append(total)
                columns[len(bits) + 1].append(carry)
            bits.append(column[0])
        return bits

    def at_least(self, bits: list[int], bound: int) -> int:
        """Return the gate that says whether a number in binary, lowest bit first, is at least `bound`."""
        if bound >> len(bits):
            return -TRUE
        so_far = TRUE
        for place, bit in enumerate(bits):
            so_far = self.choice(bit, -TRUE, so_far) if bound >> place & 1 else self.choice(bit, so_far, TRUE)
        return so_far

    def _adder(self, inputs: list[int]) -> tuple[int, int]:
        """Return the sum and the carry of two or three inputs."""
        total, carry = self._new(), self._new()
        self._adders[len(inputs)].append([0, *inputs, total, carry])
        return total, carry

    def _new(self) -> int:
        self.variables += 1
        return self.variables


@cache
def _adder_clauses(inputs: int) -> Cubes:
    """Return the clauses of an adder whose inputs are the first variables, followed by its sum and its carry."""
    variables, total, carry = range(1, inputs + 1), inputs + 1, inputs + 2
    sums = [[*row, total if sum(x < 0 for x in row) % 2 else -total] for row in product(*((v, -v) for v in variables))]
    carries = [[-first, -second, carry] for first, second in combinations(variables, 2)]
    return Cubes.of([*sums, *carries, *([*others, -carry] for others in combinations(variables, inputs - 1))])
