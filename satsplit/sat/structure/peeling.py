"""Guesses which variable of each AND and XOR gate is its output, by peeling a circuit from its outputs inwards.

The clauses of an XOR do not say which variable is its output. But a variable that occurs in only one gate can be taken
as that gate's output. Once that gate is removed, other variables occur in only one gate, and so on. This repeated
removal is called peeling. The result is only a hint for the choice of inputs in `netlist.py`, so a wrong guess cannot
change a count.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

from satsplit.sat.formula import Formula
from satsplit.sat.solver.oracle import Xor

# A gate, represented only by the set of its variables, including its output.
GateVariables = frozenset[int]


def peeled_outputs(formula: Formula, xors: Sequence[Xor], check: Callable[[], None]) -> set[int]:
    """Return the variables that peeling takes to be outputs of gates. `xors` are the XORs that the clauses encode."""
    outputs = _possible_outputs(formula, xors, check)
    gates_of: dict[int, set[GateVariables]] = defaultdict(set)
    for gate in outputs:
        for variable in gate:
            gates_of[variable].add(gate)
    peeled = set(_peel(gates_of, outputs, check))
    # Remove the remaining gates of two variables, count both variables of each as outputs, and peel again. Such a gate
    # says that two literals are equivalent. If the first peeling did not remove the gate, the equivalence may really be
    # a constraint, such as a two-input XOR gate whose output was fixed. Left in place, it would prevent the gates that
    # compute its two variables from being peeled.
    for gate in outputs:
        if len(gate) == 2 and gate in gates_of[min(gate)]:
            peeled |= gate
            for variable in gate:
                gates_of[variable].remove(gate)
    return peeled.union(_peel(gates_of, outputs, check))


def _peel(
    gates_of: dict[int, set[GateVariables]], outputs: dict[GateVariables, set[int]], check: Callable[[], None]
) -> Iterator[int]:
    """Remove gates one at a time, and yield the variable that is taken as the output of each.

    A gate is removed if one of its possible outputs occurs in no other remaining gate. `gates_of` maps each variable to
    its remaining gates, and is updated in place. `outputs` maps each gate to its possible outputs.
    """
    waiting = sorted(gates_of)
    while waiting:
        variable = waiting.pop()
        if len(gates_of[variable]) != 1:
            continue
        (gate,) = gates_of[variable]
        if variable in outputs[gate]:
            check()
            yield variable
            for other in gate:
                gates_of[other].remove(gate)
            waiting += sorted(gate)


def _possible_outputs(
    formula: Formula, xors: Sequence[Xor], check: Callable[[], None]
) -> dict[GateVariables, set[int]]:
    """Return the formula's XOR and AND gates, each with the variables that could be its output.

    Any variable of an XOR could be its output. A clause (x | a | b | ...) is recognised as an AND gate with the
    possible output x if the formula also has the binary clauses (-x | -a), (-x | -b), and so on. Together, these
    clauses say that x = (-a AND -b AND ...).
    """
    outputs = defaultdict(set, {frozenset(xor): set(xor) for xor, _ in xors})
    clauses = formula.clauses()
    falsified_by = defaultdict(set)
    for one, other in (clause for clause in clauses if len(clause) == 2):
        falsified_by[-one].add(-other)
        falsified_by[-other].add(-one)
    for clause in clauses:
        check()
        for literal in clause:
            if literal in falsified_by and len(falsified_by[literal].intersection(clause)) == len(clause) - 1:
                outputs[frozenset(map(abs, clause))].add(abs(literal))
    return outputs
