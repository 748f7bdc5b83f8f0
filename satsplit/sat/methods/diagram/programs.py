"""The orders of the variables, and the steps, by which the diagram of a formula may be built.

The size of a diagram depends on its order, often exponentially, and no rule is best on every formula. So there are
several programs for each formula, and the method runs them side by side.

A circuit's inputs are ordered by a depth-first walk from its constraints, which keeps the inputs of each gate together
(Fujita, Fujisawa and Kawato, 1988). Its diagram is built gate by gate. Any other formula is swept from one end to the
other. Its clauses are conjoined in that order, and each existential variable is quantified after its last clause.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain

from satsplit.sat.formula import Formula
from satsplit.sat.structure.netlist import Netlist
from satsplit.sat.structure.sweeps import sweep


@dataclass(eq=False)
class Program:
    """The steps that build a diagram. `Diagram` in `diagram.hpp` says what the registers and the steps mean."""

    # The formula's variable at each level, from the top.
    variables: list[int]
    operands: list[list[int]] = field(default_factory=list)
    quantified: list[list[int]] = field(default_factory=list)

    def __post_init__(self) -> None:
        # The register that holds each literal's function, which is negative if it holds the negation.
        self._registers = {sign * v: sign * level for level, v in enumerate(self.variables, 1) for sign in (1, -1)}

    def step(self, operands: list[int], quantified: Sequence[int] = ()) -> int:
        """Add a step that conjoins some registers and quantifies some variables, and return its result's register."""
        self.operands.append(operands)
        self.quantified.append([self._registers[variable] for variable in quantified])
        return len(self.variables) + len(self.operands)

    def clause(self, literals: list[int]) -> int:
        """Add a step for a disjunction of literals, and return the register of its result."""
        return -self.step([self._registers[-literal] for literal in literals])

    def define(self, output: int, rows: list[list[int]]) -> None:
        """Add the steps for a gate, whose output is true exactly when all the literals of some row are false."""
        register = self.step([self.clause(row) for row in rows])
        self._registers[output], self._registers[-output] = -register, register


def circuit_programs(netlist: Netlist) -> Iterator[Program]:
    """Yield programs for a circuit, which walk each gate's operands as written, smallest first and largest first."""
    gates = {abs(output): (output, rows) for output, rows in netlist.gates}
    operands = {gate: list(dict.fromkeys(map(abs, chain(*rows)))) for gate, (_, rows) in gates.items()}
    # Bit v of a variable's entry says whether it depends on input v.
    inputs_of = {variable: 1 << variable for variable in netlist.inputs}
    for gate in gates:
        inputs_of[gate] = 0
        for operand in operands[gate]:
            inputs_of[gate] |= inputs_of[operand]
    sizes = {variable: inputs.bit_count() for variable, inputs in inputs_of.items()}
    roots = list(dict.fromkeys(map(abs, chain(*netlist.constraints))))
    keys: list[Callable[[int], int]] = [
        lambda variable: 0,
        lambda variable: sizes[variable],
        lambda variable: -sizes[variable],
    ]
    for key in keys:
        walked = _postorder(sorted(roots, key=key), {gate: sorted(operands[gate], key=key) for gate in gates})
        program = Program([variable for variable in dict.fromkeys([*walked, *netlist.inputs]) if variable not in gates])
        for variable in walked:
            if variable in gates:
                program.define(*gates[variable])
        program.step([program.clause(clause) for clause in netlist.constraints])
        yield program


def _postorder(roots: list[int], children: dict[int, list[int]]) -> list[int]:
    """Return what a depth-first walk from the roots reaches, with every variable after its children."""
    order, seen = [], set()
    path = [(0, iter(roots))]
    while path:
        parent, unvisited = path[-1]
        if child := next((each for each in unvisited if each not in seen), 0):
            seen.add(child)
            path.append((child, iter(children.get(child, ()))))
        else:
            order.append(parent)
            path.pop()
    return order[:-1]


def projection_programs(formula: Formula) -> Iterator[Program]:
    """Yield programs for a formula with a projection, which follow a sweep and the variables' own numbers."""
    clauses = formula.clauses()
    is_projected = formula.projection_mask().tolist()
    swept = [variable + 1 for variable in sweep(formula.variables, [[abs(x) - 1 for x in row] for row in clauses])]
    for leading in ([v for v in swept if not is_projected[v]], formula.projection_variables.tolist()):
        ordered = _in_step_with(leading, clauses)
        # The variables that are met last go on top, where a new clause disturbs the fewest nodes. The existential ones
        # go above all the others, since each is soon quantified, which rebuilds every node above it.
        appearing = list(dict.fromkeys(map(abs, chain(*ordered))))[::-1]
        yield _conjoining(Program(sorted(appearing, key=is_projected.__getitem__)), ordered, is_projected)


def _in_step_with(leading: list[int], clauses: list[list[int]]) -> list[list[int]]:
    """Return the clauses in the order of their last variables among the `leading` ones.

    A clause with none of those goes where its own variables have all been met in other clauses, or else at the end.
    """
    places = {variable: place for place, variable in enumerate(leading)}
    own = [max((places[abs(x)] for x in row if abs(x) in places), default=None) for row in clauses]
    met: dict[int, int] = {}
    for place, row in zip(own, clauses, strict=True):
        if place is not None:
            met |= {abs(x): min(place, met.get(abs(x), place)) for x in row}
    keys = [
        max(met.get(abs(x), len(leading)) for x in row) if place is None else place
        for place, row in zip(own, clauses, strict=True)
    ]
    return [clauses[index] for index in sorted(range(len(clauses)), key=keys.__getitem__)]


def _conjoining(program: Program, clauses: list[list[int]], is_projected: list[bool]) -> Program:
    """Add steps that conjoin the clauses in turn, and quantify each existential variable after its last clause."""
    last = {abs(x): index for index, row in enumerate(clauses) for x in row if not is_projected[abs(x)]}
    so_far: list[int] = []
    batch = []
    for index, row in enumerate(clauses):
        batch.append(program.clause(row))
        # The clauses between two quantifications are first conjoined with each other, since each conjunction with the
        # large diagram may have to visit all of it.
        if (done := [abs(x) for x in row if last.get(abs(x)) == index]) or index == len(clauses) - 1:
            so_far, batch = [program.step([*so_far, program.step(batch)], done)], []
    return program
