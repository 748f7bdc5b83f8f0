"""Tells which way AND and XOR gates point, by taking a circuit apart from its outputs.

The clauses of an XOR do not say which variable is its output. But a variable that is in one gate alone can be
taken as that gate's output, and with the gate gone, others are in one alone.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

from satsplit.sat.formula import Formula
from satsplit.sat.solver.oracle import Xor

Gate = frozenset[int]  # its variables


def peeled_outputs(formula: Formula, xors: Sequence[Xor], check: Callable[[], None]) -> set[int]:
    outputs = _gates(formula, xors, check)
    gates_of: dict[int, set[Gate]] = defaultdict(set)
    for gate in outputs:
        for variable in gate:
            gates_of[variable].add(gate)
    peeled = set(_peel(gates_of, outputs, check))
    # An equivalence may be a constraint, left of an XOR with a fixed output, and then it holds up the rest.
    for gate in (gate for gate in outputs if len(gate) == 2 and gate in gates_of[min(gate)]):
        peeled |= gate
        for variable in gate:
            gates_of[variable].remove(gate)
    return peeled.union(_peel(gates_of, outputs, check))


def _peel(gates_of: dict[int, set[Gate]], outputs: dict[Gate, set[int]], check: Callable[[], None]) -> Iterator[int]:
    waiting = sorted(gates_of)
    while waiting:
        variable = waiting.pop()
        if len(gates_of[variable]) == 1 and variable in outputs[gate := next(iter(gates_of[variable]))]:
            check()
            yield variable
            for other in gate:
                gates_of[other].remove(gate)
            waiting += sorted(gate)


def _gates(formula: Formula, xors: Sequence[Xor], check: Callable[[], None]) -> dict[Gate, set[int]]:
    """The variables of each gate that could be its output."""
    outputs = defaultdict(set, {frozenset(xor): set(xor) for xor, _ in xors})
    clauses, denied = formula.clauses(), defaultdict(set)
    for one, other in (clause for clause in clauses if len(clause) == 2):
        denied[-one].add(-other)
        denied[-other].add(-one)
    for clause in clauses:
        check()
        for literal in clause:
            if literal in denied and len(denied[literal].intersection(clause)) == len(clause) - 1:
                outputs[frozenset(map(abs, clause))].add(abs(literal))
    return outputs
