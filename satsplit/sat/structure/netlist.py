"""Reads a formula as a circuit: inputs, gates that the inputs define, and the clauses left over as constraints.

Every model is the circuit's run on its own inputs. So the models are as many as the inputs on which the
constraints hold, however well or badly the inputs were chosen.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.formula import Formula
from satsplit.sat.solver.oracle import Xor
from satsplit.sat.structure._definitions import FREE, Definitions
from satsplit.sat.structure.peeling import peeled_outputs

SECONDS_PER_WORK, SECONDS_PER_LITERAL = 5e-9, 5e-6
PRUNING = 0.15  # nominal seconds to look for inputs that the others define
# Work units to look for a first gate. They are enough for every variable of a formula with a million literals.
GATE_TEST = 0.5
MOST_LITERALS = 600_000
MOST_PAIRS = 10_000

# The literal is true exactly when one of the rows has only false literals.
Gate = tuple[int, list[list[int]]]


@dataclass(frozen=True, eq=False)
class Netlist:
    variables: int  # the formula's, and then any new ones
    inputs: list[int]
    gates: list[Gate]  # in order of evaluation
    constraints: list[list[int]]
    spent: float  # nominal seconds to find it

    def order(self) -> list[int]:
        """The variables, as they are evaluated."""
        return [*self.inputs, *(abs(literal) for literal, _ in self.gates)]

    def run(self, columns: list[int], lanes: int, check: Callable[[], None]) -> dict[int, int]:
        """Many runs, with a bit for each: from the columns of the inputs, those of all literals."""
        everyone, values = (1 << lanes) - 1, {}
        for variable, column in zip(self.inputs, columns, strict=True):
            values[variable], values[-variable] = column, column ^ everyone
        for literal, rows in self.gates:
            check()
            column = 0
            for row in rows:
                column |= _all_false(row, values)
            values[literal], values[-literal] = column, column ^ everyone
        return values


def _all_false(row: list[int], values: Mapping[int, int]) -> int:
    column = -1
    for literal in row:
        column &= values[-literal]
    return column


def as_columns(rows: NDArray[np.uint8]) -> list[int]:
    return [int.from_bytes(column.tobytes(), "little") for column in np.packbits(rows.T, axis=1, bitorder="little")]


def from_columns(columns: list[int], lanes: int) -> NDArray[np.bool_]:
    packed = np.frombuffer(b"".join(column.to_bytes(-(-lanes // 8), "little") for column in columns), np.uint8)
    return np.unpackbits(packed.reshape(len(columns), -1), axis=1, count=lanes, bitorder="little").view(bool).T


def has_gates(formula: Formula, check: Callable[[], None]) -> bool:
    """Return whether the clauses define some variable as a function of all the others."""
    eligible, limit = [True] * (formula.variables + 1), int(GATE_TEST / SECONDS_PER_WORK)
    definitions = Definitions(formula.variables, formula.literals, formula.starts, eligible, limit)
    for variable in range(1, formula.variables + 1):
        check()
        if definitions.is_defined(variable):
            return True
    return False


def find_netlist(formula: Formula, xors: Sequence[Xor], check: Callable[[], None]) -> Netlist | None:
    """For the formula of a `Part`. None if it is too large, or the shown variables do not define the hidden ones."""
    if len(formula.literals) > MOST_LITERALS:
        return None
    # A gate's weight would differ from run to run, so a variable with uneven weights is an input.
    eligible = [formula.weight(v) == formula.weight(-v) for v in range(formula.variables + 1)]
    limit = int((2 * PRUNING + SECONDS_PER_LITERAL * len(formula.literals)) / SECONDS_PER_WORK)
    definitions = Definitions(formula.variables, formula.literals, formula.starts, eligible, limit)
    inputs = _choose_inputs(formula, xors, definitions, check)
    if inputs is None:
        return None
    clauses, chosen = formula.clauses(), set(inputs)
    gates, constraints = [], []
    for variable in definitions.order:
        check()
        own = [clauses[index] for index in definitions.clauses_ready_for(variable)]
        if variable in chosen:
            constraints += own
            continue
        sides = {x: [[y for y in clause if y != x] for clause in own if x in clause] for x in (variable, -variable)}
        literal = min(filter(sides.get, sides), key=lambda x: sum(len(row) + 2 for row in sides[x]))
        gates.append((literal, sides[literal]))
        constraints += [[-literal, *row] for row in _breakable(sides[-literal], sides[literal])]
    spent = definitions.work * SECONDS_PER_WORK + len(formula.literals) * SECONDS_PER_LITERAL
    return Netlist(formula.variables, inputs, gates, constraints, spent)


def _choose_inputs(
    formula: Formula, xors: Sequence[Xor], definitions: Definitions, check: Callable[[], None]
) -> list[int] | None:
    """Few shown variables that define all others. `definitions` is left as derived from them."""
    projection, degrees = formula.projection_mask(), np.bincount(np.abs(formula.literals)).tolist()
    roles = {}
    for variable in range(1, formula.variables + 1):
        check()
        roles[variable] = definitions.role(variable)
    sure = [variable for variable, role in roles.items() if role == FREE]
    if not projection[sure].all():
        return None
    # The inputs of a circuit tend to be numbered first, and to feed many gates.
    candidates = [variable for variable, role in roles.items() if role != FREE and projection[variable]]
    likely = sorted(candidates, key=lambda variable: (roles[variable], -degrees[variable]))
    orders = [candidates, likely, sorted(likely, key=peeled_outputs(formula, xors, check).__contains__)]
    choices = [choice for order in orders if (choice := definitions.derive(sure, order)) is not None]
    if not choices:
        return None
    guessed, limit = min(choices, key=len), definitions.work + PRUNING / SECONDS_PER_WORK
    # A guess that came late was needed in spite of all before it, and may well define some of those.
    while definitions.work < limit and (fewer := definitions.derive(sure, guessed[::-1])) and fewer != guessed[::-1]:
        check()
        guessed = fewer
    for variable in list(guessed):
        if definitions.work > limit:
            break
        check()
        others = [other for other in guessed if other != variable]
        if definitions.derive(sure + others, []) is not None:
            guessed = others
    # A refutation that is cut short depends on the order of its clauses, so more inputs may be needed after all.
    more = definitions.derive(sure + guessed, candidates)
    return None if more is None else sure + guessed + more


def _breakable(opposed: list[list[int]], forcing: list[list[int]]) -> list[list[int]]:
    """The opposed rows that could be all false while a forcing row is. In a plain gate there is none."""
    if len(opposed) * len(forcing) > MOST_PAIRS:
        return opposed
    negated = [{-literal for literal in row} for row in forcing]
    return [row for row in opposed if any(other.isdisjoint(row) for other in negated)]
