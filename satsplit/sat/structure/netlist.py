"""Reads a formula as a circuit: inputs, gates that the inputs define, and the remaining clauses as constraints.

Most variables of an encoded circuit are functions of a few inputs. This module chooses such inputs, and an order in
which the clauses define every other variable from those before it. It does not match patterns of clauses, so the type
of the gates does not matter.

In every model, each gate has the value that the circuit computes from the model's inputs. So the models correspond one
to one to the assignments of the inputs on which the constraints hold, however well or badly the inputs were chosen.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.formula import Formula
from satsplit.sat.solver.oracle import Xor
from satsplit.sat.structure._definitions import UNDEFINED, Definitions
from satsplit.sat.structure.peeling import peeled_outputs

# Work units for one operation that `Definitions` counts.
COST_PER_OPERATION = 5e-9
# Work units for each literal, for the Python that turns clauses into gates.
COST_PER_LITERAL = 5e-6
# Work units to look for inputs that the other inputs define. Each test reads the whole formula, so testing every input
# would take quadratic time.
PRUNING_BUDGET = 0.15
# Work units to look for a first gate. They are enough for every variable of a formula with a million literals.
GATE_TEST_BUDGET = 0.5
# Literals. A larger formula gets no netlist, since building one would take over 3 work units in a single step.
MOST_LITERALS = 600_000
# Pairs of clauses of one gate. With more, the clauses are kept as constraints without the test of each pair, which
# might have shown them to be redundant.
MOST_PAIRS = 10_000

# A gate is its output literal and its forcing rows. A forcing row is a clause of that literal, with the literal left
# out. The output is true exactly when some forcing row has only false literals.
Gate = tuple[int, list[list[int]]]


@dataclass(frozen=True, eq=False)
class Netlist:
    """A circuit with constraints on its wires. The inputs on which the constraints hold give a formula's models."""

    # The number of variables. The formula's own come first, and any that were added for new gates follow.
    variables: int
    inputs: list[int]
    # Each gate reads only inputs and earlier gates.
    gates: list[Gate]
    # The clauses that evaluating the gates does not make true by itself.
    constraints: list[list[int]]
    # The work units that it took to find.
    spent: float

    def order(self) -> list[int]:
        """Return all the variables in their order of evaluation, with the inputs first."""
        return [*self.inputs, *(abs(literal) for literal, _ in self.gates)]

    def evaluate(self, rows: NDArray[np.uint8], variables: int) -> NDArray[np.bool_]:
        """Run the circuit on each row of input values, and return the values of variables 1 to `variables` as rows."""
        # All rows are run at once. A literal's column is an integer with one bit for each row.
        all_rows = (1 << len(rows)) - 1
        columns = {}
        for variable, column in zip(self.inputs, _as_columns(rows), strict=True):
            columns[variable], columns[-variable] = column, column ^ all_rows
        for output, forcing_rows in self.gates:
            column = 0
            for forcing in forcing_rows:
                all_false = all_rows
                for literal in forcing:
                    all_false &= columns[-literal]
                column |= all_false
            columns[output], columns[-output] = column, column ^ all_rows
        return _as_rows([columns[variable] for variable in range(1, variables + 1)], len(rows))


def _as_columns(rows: NDArray[np.uint8]) -> list[int]:
    """Return each column of a matrix of 0s and 1s as an integer, whose bit i is from row i."""
    return [int.from_bytes(column.tobytes(), "little") for column in np.packbits(rows.T, axis=1, bitorder="little")]


def _as_rows(columns: list[int], height: int) -> NDArray[np.bool_]:
    """Return the matrix of `height` rows whose columns are the bits of these integers."""
    packed = np.frombuffer(b"".join(column.to_bytes(-(-height // 8), "little") for column in columns), np.uint8)
    return np.unpackbits(packed.reshape(len(columns), -1), axis=1, count=height, bitorder="little").view(bool).T


def has_gates(formula: Formula, check: Callable[[], None]) -> bool:
    """Return whether the clauses define some variable as a function of all the others."""
    eligible = [True] * (formula.variables + 1)
    limit = int(GATE_TEST_BUDGET / COST_PER_OPERATION)
    definitions = Definitions(formula.variables, formula.literals, formula.starts, eligible, limit)
    for variable in range(1, formula.variables + 1):
        check()
        if definitions.is_defined(variable):
            return True
    return False


def find_netlist(formula: Formula, xors: Sequence[Xor], check: Callable[[], None]) -> Netlist | None:
    """Return a netlist for a component, given the XORs that its clauses encode.

    Return None if the component is too large, or if its projection variables were not shown to define its existential
    ones. The component must have no unit clause, and no clause that names a variable twice.
    """
    if len(formula.literals) > MOST_LITERALS:
        return None
    # The weight of a gate would depend on the inputs, so a variable whose two weights differ must be an input itself.
    eligible = [formula.weight(v) == formula.weight(-v) for v in range(formula.variables + 1)]
    limit = int((2 * PRUNING_BUDGET + COST_PER_LITERAL * len(formula.literals)) / COST_PER_OPERATION)
    definitions = Definitions(formula.variables, formula.literals, formula.starts, eligible, limit)
    inputs = _choose_inputs(formula, xors, definitions, check)
    if inputs is None:
        return None
    clauses = formula.clauses()
    input_set = set(inputs)
    gates, constraints = [], []
    for variable in definitions.order:
        check()
        ready = [clauses[index] for index in definitions.clauses_ready_for(variable)]
        if variable in input_set:
            constraints += ready
        else:
            gate, unenforced = _as_gate(variable, ready)
            gates.append(gate)
            constraints += unenforced
    spent = definitions.work * COST_PER_OPERATION + len(formula.literals) * COST_PER_LITERAL
    return Netlist(formula.variables, inputs, gates, constraints, spent)


def _as_gate(variable: int, clauses: list[list[int]]) -> tuple[Gate, list[list[int]]]:
    """Return a gate for a variable that these clauses define, and those of the clauses that the gate may not satisfy.

    Either literal of the variable can be the output, so this takes the one that is cheaper to evaluate. The gate
    satisfies all the clauses of its output. A clause of the opposite literal stays a constraint, unless its other
    literals can never be all false together with a forcing row. An ordinary AND or XOR leaves no constraint.
    """
    rows = {x: [[y for y in clause if y != x] for clause in clauses if x in clause] for x in (variable, -variable)}
    output = min((x for x in rows if rows[x]), key=lambda x: sum(len(row) + 2 for row in rows[x]))
    forcing, opposing = rows[output], rows[-output]
    if len(opposing) * len(forcing) <= MOST_PAIRS:
        negated = [{-literal for literal in row} for row in forcing]
        opposing = [row for row in opposing if any(other.isdisjoint(row) for other in negated)]
    return (output, forcing), [[-output, *row] for row in opposing]


def _choose_inputs(
    formula: Formula, xors: Sequence[Xor], definitions: Definitions, check: Callable[[], None]
) -> list[int] | None:
    """Return a small set of projection variables that define all the other variables, or None if none was found.

    Afterwards `definitions` holds the derivation of the other variables from that set.
    """
    projection = formula.projection_mask()
    roles = {}
    for variable in range(1, formula.variables + 1):
        check()
        roles[variable] = definitions.role(variable)
    required = [variable for variable, role in roles.items() if role == UNDEFINED]
    if not projection[required].all():
        return None
    # Three orders of the candidates are tried. The inputs of a circuit tend to be numbered first. They also tend to
    # feed many gates without looking like a gate's output, and to be left over when the circuit is peeled.
    candidates = [variable for variable, role in roles.items() if role != UNDEFINED and projection[variable]]
    degrees = np.bincount(np.abs(formula.literals)).tolist()
    by_role = sorted(candidates, key=lambda variable: (roles[variable], -degrees[variable]))
    outputs = peeled_outputs(formula, xors, check)
    orders = [candidates, by_role, sorted(by_role, key=lambda variable: variable in outputs)]
    choices = [choice for order in orders if (choice := definitions.derive(required, order)) is not None]
    if not choices:
        return None
    chosen = _pruned(required, min(choices, key=len), definitions, check)
    # Whether a definition is proved within its limit depends on the order of its clauses. So this last derivation may
    # need a few more inputs than the earlier ones did.
    more = definitions.derive(required + chosen, candidates)
    return None if more is None else required + chosen + more


def _pruned(required: list[int], chosen: list[int], definitions: Definitions, check: Callable[[], None]) -> list[int]:
    """Return the `chosen` inputs, without those that the `required` ones and the rest are shown to define."""
    limit = definitions.work + PRUNING_BUDGET / COST_PER_OPERATION
    # An input that was chosen late did not follow from the earlier ones, but may well help to define some of them. So
    # derive again in the reverse order, for as long as that drops an input.
    while definitions.work < limit:
        fewer = definitions.derive(required, chosen[::-1])
        if not fewer or len(fewer) == len(chosen):
            break
        check()
        chosen = fewer
    for variable in list(chosen):
        if definitions.work > limit:
            break
        check()
        others = [other for other in chosen if other != variable]
        if definitions.derive(required + others, []) is not None:
            chosen = others
    return chosen
