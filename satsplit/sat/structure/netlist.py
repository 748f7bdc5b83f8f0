"""Reads a formula as a circuit: inputs, gates that the inputs define, and the remaining clauses as constraints.

Most variables of an encoded circuit are functions of a few inputs. This module chooses such inputs, and an order in
which the clauses define every other variable from those before it. Each of those other variables is the output of a
gate, and the resulting circuit is called a netlist. The module does not match patterns of clauses, so the type of the
gates does not matter. No netlist is built if the formula has more than `MOST_LITERALS` literals, or if its projection
variables are not shown to define the others.

In every model, each gate's output has the value that the circuit computes from the model's inputs. So the models
correspond one to one to the assignments of the inputs on which the constraints hold, however well or badly the inputs
were chosen.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.formula import Formula
from satsplit.sat.solver.oracle import Xor
from satsplit.sat.structure._definitions import UNDEFINED, Definitions
from satsplit.sat.structure.peeling import peeled_outputs
from satsplit.structs import struct

# The cost, in work units, of one of the operations that `Definitions` counts in its `work`.
COST_PER_OPERATION = 5e-9
# The cost of the Python code that turns clauses into gates, in work units for each literal of the formula.
# The constant has a second use: `find_netlist` may spend `2 * PRUNING_BUDGET + COST_PER_LITERAL * literals` work units
# in all on testing which variables are defined.
COST_PER_LITERAL = 5e-6
# The budget, in work units, within which `_pruned` drops the inputs that the other inputs define. Testing one input
# reads the whole formula, so testing every input without a budget would take quadratic time. `find_netlist` also limits
# all its tests of which variables are defined to `2 * PRUNING_BUDGET + COST_PER_LITERAL * literals` work units.
PRUNING_BUDGET = 0.15
# The budget, in work units, within which `has_gates` looks for a variable that the others define. It is usually enough
# to test every variable of a formula with a million literals.
GATE_TEST_BUDGET = 0.5
# The size, in literals, of the largest formula for which a netlist is built. Building one for a larger formula would
# take over 3 work units in one call that cannot be paused to give the other counting methods their turns.
MOST_LITERALS = 600_000
# The largest number of pairs of clauses that `_as_gate` compares for one gate with output literal x. To see whether the
# gate always satisfies a clause that contains -x, `_as_gate` compares that clause with each clause that contains x. If
# there are more pairs, it skips the comparison and keeps every clause with -x as a constraint, which is correct but may
# be redundant.
MOST_PAIRS = 10_000

# A gate, as a pair of its output literal x and a list of lists of literals. Each inner list is a clause that contains
# x, with x left out, so the clause forces x to be true when all of the list is false. The gate makes x true exactly
# when some inner list is all false. For example, (x, [[-a, -b]]) says that x = (a AND b).
Gate = tuple[int, list[list[int]]]


@struct
class Netlist:
    """A formula as a circuit with constraints. Each input assignment that satisfies the constraints is one model."""

    # The number of variables in the netlist. It starts as the formula's number of variables, and is larger if a
    # counting method has since added gates with new output variables.
    variables: int
    inputs: list[int]
    # The gates in their order of evaluation. Each gate reads only the inputs and the outputs of earlier gates.
    gates: list[Gate]
    # The clauses that may be false even when every gate's output has its computed value, and so must be checked.
    constraints: list[list[int]]
    # The work units that were spent on finding this netlist.
    spent: float

    def order(self) -> list[int]:
        """Return all the variables in their order of evaluation, with the inputs first."""
        return [*self.inputs, *(abs(literal) for literal, _ in self.gates)]

    def evaluate(self, rows: NDArray[np.uint8], variables: int) -> NDArray[np.bool_]:
        """Run the circuit on many assignments of its inputs, and return the values of variables 1 to `variables`.

        `rows` has one row for each assignment, and one column for each variable of `inputs`. The result also has one
        row for each assignment, with variable v in column v - 1. The constraints are not checked.
        """
        # Evaluate the circuit on all the assignments at once, by bitwise operations. `columns[literal]` is an integer
        # whose bit i is the literal's value under assignment i.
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
    """Return a Boolean matrix with `height` rows, in which entry (i, j) is bit i of the integer `columns[j]`."""
    packed = np.frombuffer(b"".join(column.to_bytes(-(-height // 8), "little") for column in columns), np.uint8)
    return np.unpackbits(packed.reshape(len(columns), -1), axis=1, count=height, bitorder="little").view(bool).T


def has_gates(formula: Formula, check: Callable[[], None]) -> bool:
    """Return whether some variable is shown, within `GATE_TEST_BUDGET`, to be a function of all the others."""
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

    Return None if the component has more than `MOST_LITERALS` literals, or if its projection variables were not shown
    to define its existential ones. The component must have no unit clause, and no clause that names a variable twice.
    """
    if len(formula.literals) > MOST_LITERALS:
        return None
    # Allow only variables whose two literals have equal weights to be gate outputs. Any other variable becomes an
    # input, so that the weight of a model is a product over its inputs alone, up to a constant.
    eligible = [formula.weight(v) == formula.weight(-v) for v in range(formula.variables + 1)]
    # Limit the total work of the tests of which variables are defined. The factor 2 leaves room for the other tests
    # even if `_pruned` spends its whole budget.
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
    """Return the gate by which `clauses` define `variable`, and the clauses that must stay as constraints.

    Either literal of the variable can serve as the output x. The gate makes x true exactly when some clause with x has
    all its other literals false, and so it satisfies every clause with x. The gate also satisfies a clause with -x if
    all that clause's resolvents on x are tautologies. Any other clause with -x is returned as a constraint. If there
    are more than `MOST_PAIRS` resolvents to test, every clause with -x is returned. An ordinary AND or XOR gate leaves
    no constraint.
    """
    # For each literal x of the variable, `rows[x]` lists the clauses that contain x, with x left out.
    rows = {x: [[y for y in clause if y != x] for clause in clauses if x in clause] for x in (variable, -variable)}
    # Take as the output the literal whose clauses are cheaper to evaluate, at a cost of 1 for each of their other
    # literals and an overhead of 2 for each clause.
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

    Afterwards, `definitions.order` lists all the variables so that each is an input or is defined by earlier ones.
    """
    projection = formula.projection_mask()
    # Rate each variable by how much it looks like a gate's output. The lowest rating, UNDEFINED, means that the
    # variable has unequal weights, that a search over its clauses found it not to be defined even by all the other
    # variables, or that no budget was left to test it. Such a variable is required as an input, and so must be in the
    # projection.
    roles = {}
    for variable in range(1, formula.variables + 1):
        check()
        roles[variable] = definitions.role(variable)
    required = [variable for variable, role in roles.items() if role == UNDEFINED]
    if not projection[required].all():
        return None
    # The other projection variables are the candidates for further inputs. Try three orders of them, each of which puts
    # likely inputs first, and keep the order that needs the fewest inputs. The first order is by number, since encoders
    # tend to number the inputs first. The second puts the variables that look least like a gate's output first, and
    # breaks ties in favour of those in more clauses. The third is like the second, but ends with the gate outputs that
    # `peeling.py` guesses by removing gates from the circuit's outputs inwards.
    candidates = [variable for variable, role in roles.items() if role != UNDEFINED and projection[variable]]
    degrees = np.bincount(np.abs(formula.literals)).tolist()
    by_role = sorted(candidates, key=lambda variable: (roles[variable], -degrees[variable]))
    outputs = peeled_outputs(formula, xors, check)
    orders = [candidates, by_role, sorted(by_role, key=lambda variable: variable in outputs)]
    choices = [choice for order in orders if (choice := definitions.derive(required, order)) is not None]
    if not choices:
        return None
    chosen = _pruned(required, min(choices, key=len), definitions, check)
    # Call `derive` once more from the final inputs, because the caller reads the variables' order of evaluation from
    # `definitions`, which keeps only the order from the latest call. This run may add a few inputs, because each test
    # of whether a variable is defined has a limit on its work, and a test that succeeded before may fail when it meets
    # the clauses in another order.
    more = definitions.derive(required + chosen, candidates)
    return None if more is None else required + chosen + more


def _pruned(required: list[int], chosen: list[int], definitions: Definitions, check: Callable[[], None]) -> list[int]:
    """Return the `chosen` inputs without the redundant ones, which the other inputs define.

    The `required` inputs are always kept, and are not part of the result. No new test starts after `PRUNING_BUDGET`
    work units, so some redundant inputs may remain.
    """
    limit = definitions.work + PRUNING_BUDGET / COST_PER_OPERATION
    # Choose the inputs again, with `chosen` in reverse order as the only candidates, and repeat for as long as that
    # gives fewer inputs. An input that was chosen late does not follow from the earlier inputs, but it may well help to
    # define some of them.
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
