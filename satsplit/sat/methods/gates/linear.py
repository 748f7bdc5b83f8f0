"""Solves the XOR constraints on a netlist's inputs, so that no move can break them.

Left as constraints, long XORs give no hint of how near a state is to a model. Solved, each makes an input a gate.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import count

from satsplit.sat.formula import Formula
from satsplit.sat.solver.oracle import Xor
from satsplit.sat.structure.netlist import Gate, Netlist

MOST_EQUATIONS, MOST_NEW_GATES = 1000, 20_000
SECONDS_PER_LITERAL = 5e-7


def solve_linear(formula: Formula, xors: Sequence[Xor], netlist: Netlist, check: Callable[[], None]) -> Netlist:
    # Bit 0 of a row is its constant. Rows lead with their highest bit, so the inputs that can be gates go last.
    even = {v for v in netlist.inputs if formula.weight(v) == formula.weight(-v)}
    columns = [0, *sorted(netlist.inputs, key=lambda variable: variable in even)]
    solved: dict[int, int] = {}
    for row in _equations(xors, netlist, columns, check):
        check()
        for lead, other in solved.items():
            row ^= other * (row >> lead & 1)
        if row and columns[lead := row.bit_length() - 1] in even and len(solved) < MOST_EQUATIONS:
            solved = {place: other ^ row * (other >> lead & 1) for place, other in solved.items()} | {lead: row}
    netlist = replace(netlist, spent=netlist.spent + SECONDS_PER_LITERAL * len(formula.literals))
    leads = {columns[lead] for lead in solved}
    inputs = [variable for variable in netlist.inputs if variable not in leads]
    if not inputs or sum(row.bit_count() for row in solved.values()) > MOST_NEW_GATES:
        return netlist
    fresh = count(netlist.variables + 1)
    gates: list[Gate] = []
    for lead, row in solved.items():
        check()
        terms = [columns[place] for place in range(1, lead) if row >> place & 1]
        gates += _sum_gates(-columns[lead] if row & 1 else columns[lead], terms or inputs[:1] * 2, fresh)
    return replace(netlist, variables=next(fresh) - 1, inputs=inputs, gates=gates + netlist.gates)


def _equations(xors: Sequence[Xor], netlist: Netlist, columns: list[int], check: Callable[[], None]) -> Iterator[int]:
    """Sums of inputs that are 0 in every model."""
    places = {variable: place for place, variable in enumerate(netlist.order())}
    by_place = [(sorted(map(places.__getitem__, xor)), odd) for xor, odd in xors]
    sums = {places[variable]: 1 << bit for bit, variable in enumerate(columns) if bit}
    for (*earlier, last), odd in sorted(by_place, key=lambda xor: xor[0][-1]):
        if all(place in sums for place in earlier):
            total = int(odd)
            for place in earlier:
                total ^= sums[place]
            if difference := sums.setdefault(last, total) ^ total:
                yield difference


def _sum_gates(literal: int, terms: list[int], fresh: Iterator[int]) -> Iterator[Gate]:
    """Gates that make the literal the XOR of the terms."""
    total, *rest = terms
    for term in rest:
        before, total = total, next(fresh)
        yield total, [[before, -term], [-before, term]]
    yield literal, [[-total]]
