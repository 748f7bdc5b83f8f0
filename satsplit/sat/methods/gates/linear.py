"""Solves XOR constraints on a netlist's inputs by Gaussian elimination, so that no move can break those XORs.

A netlist is a circuit with constraints, and splitting scores a state by the number of constraints that hold. A long XOR
is true for half of all states, whether they are near a model or far from it, so it does not help the score to lead
towards the models. Solving an XOR for one of its inputs turns that input into a gate, and the XOR then always holds. An
XOR stays a constraint if it is not linear in the inputs, if every input in it has two unequal weights, or if
`MOST_EQUATIONS` or `MOST_NEW_GATES` is exceeded.

An equation over GF(2) is held as an integer, and says that a sum is 0. Bit 0 is the sum's constant term. The list
`columns` assigns an input to each higher bit, and bit i is set if the input `columns[i]` is in the sum. The highest set
bit is the equation's pivot.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import count

from satsplit.sat.formula import Formula
from satsplit.sat.solver.oracle import Xor
from satsplit.sat.structure.netlist import Gate, Netlist

# The largest number of equations that are solved. Any further XORs stay as constraints, since the time of elimination
# grows with the square of the number of equations.
MOST_EQUATIONS = 1000
# The limit on the total number of terms in the solved equations, each of which adds about one gate to the netlist.
# Above the limit, no equation is used, since every move has to evaluate all the new gates.
MOST_NEW_GATES = 20_000
# The cost of the elimination, in work units per literal of the formula. It is a rough charge, since the steps of the
# elimination are not counted.
COST_PER_LITERAL = 5e-7


def solve_linear(formula: Formula, xors: Sequence[Xor], netlist: Netlist, check: Callable[[], None]) -> Netlist:
    """Return a netlist with the same models, in which each XOR that could be solved has turned one input into a gate.

    `xors` are the XORs that the formula's clauses encode. The circuit is left as it is if solving them would leave no
    input, or would add more than `MOST_NEW_GATES` gates.
    """
    # Only an input whose two weights are equal may become a gate, since a gate's value is computed and not drawn by
    # weight. Put those inputs in the last columns, because an equation is solved for its highest column, the pivot.
    eligible = {v for v in netlist.inputs if formula.weight(v) == formula.weight(-v)}
    columns = [0, *sorted(netlist.inputs, key=lambda variable: variable in eligible)]
    # This maps each pivot to its equation. The equations are kept reduced, so each pivot occurs only in its own.
    solved: dict[int, int] = {}
    for equation in _equations(xors, netlist, columns):
        check()
        for pivot, other in solved.items():
            if equation >> pivot & 1:
                equation ^= other
        pivot = equation.bit_length() - 1
        if equation and columns[pivot] in eligible and len(solved) < MOST_EQUATIONS:
            solved = {key: other ^ equation if other >> pivot & 1 else other for key, other in solved.items()}
            solved[pivot] = equation
    netlist = replace(netlist, spent=netlist.spent + COST_PER_LITERAL * len(formula.literals))
    new_gates = {columns[pivot] for pivot in solved}
    inputs = [variable for variable in netlist.inputs if variable not in new_gates]
    if not inputs or sum(equation.bit_count() for equation in solved.values()) > MOST_NEW_GATES:
        return netlist
    fresh = count(netlist.variables + 1)
    gates: list[Gate] = []
    for pivot, equation in solved.items():
        check()
        output = -columns[pivot] if equation & 1 else columns[pivot]
        terms = [columns[bit] for bit in range(1, pivot) if equation >> bit & 1]
        # A netlist has no constants, so an empty sum is written as the XOR of an input with itself.
        gates += _xor_gates(output, terms or [inputs[0], inputs[0]], fresh)
    return replace(netlist, variables=next(fresh) - 1, inputs=inputs, gates=gates + netlist.gates)


def _equations(xors: Sequence[Xor], netlist: Netlist, columns: list[int]) -> Iterator[int]:
    """Yield linear equations on the inputs that hold in every model.

    The local dictionary `sums` expresses variables as sums of inputs over GF(2), and at first holds only the inputs.
    Each XOR's variables are sorted in the circuit's order of evaluation, and the XORs are taken in the order of their
    last variables. If all the variables of an XOR but the last are in `sums`, the XOR gives a sum for the last one too.
    If that variable had a sum already, the two sums must be equal, and this equality is yielded as an equation.
    """
    places = {variable: place for place, variable in enumerate(netlist.order())}
    by_place = [(sorted(places[variable] for variable in xor), odd) for xor, odd in xors]
    sums = {places[variable]: 1 << bit for bit, variable in enumerate(columns) if bit}
    for (*earlier, last), odd in sorted(by_place, key=lambda xor: xor[0][-1]):
        if all(place in sums for place in earlier):
            total = int(odd)
            for place in earlier:
                total ^= sums[place]
            if difference := sums.setdefault(last, total) ^ total:
                yield difference


def _xor_gates(output: int, terms: list[int], fresh: Iterator[int]) -> Iterator[Gate]:
    """Yield a chain of gates that makes the literal `output` the XOR of the terms. `fresh` gives new variables."""
    total, *rest = terms
    for term in rest:
        before, total = total, next(fresh)
        yield total, [[before, -term], [-before, term]]
    yield output, [[-total]]
