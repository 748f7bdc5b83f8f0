"""Finds the gates that almost never fire, and would satisfy many constraints if they did.

Most models may lie behind such a switch, and no move on the inputs gets a hint of it: every replicate would
agree on the count of the others. So the switch becomes an input, and its clauses constraints that lead there.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.formula import Formula
from satsplit.sat.methods.gates.netlist import Netlist, all_false, as_columns, from_column

TRIES = 8  # runs of the circuit with each rare gate flipped
BATCH, MOST_RARE = 1024, 8192
LEAST_GAIN = 4  # constraints, on average
MOST_SWITCHES = 8
SECONDS_PER_LITERAL = 5e-7  # of one run


def open_switches(formula: Formula, netlist: Netlist, draws: NDArray[np.uint8], check: Callable[[], None]) -> Netlist:
    """`draws` are inputs from the law. A gate is rare if it has the same value in all of them."""
    everyone = (1 << len(draws)) - 1
    values = netlist.run(as_columns(draws), len(draws), check)
    outputs = [abs(literal) for literal, _ in netlist.gates if abs(literal) <= formula.variables]
    degrees = np.bincount(np.abs(formula.literals)).tolist()
    rare = sorted((v for v in outputs if values[v] in (0, everyone)), key=lambda v: -degrees[v])[:MOST_RARE]
    gains: dict[int, float] = {}
    for first in range(0, len(rare), BATCH):
        gains |= _gains(netlist, draws[:TRIES], rare[first : first + BATCH], check)
    runs = 1 + -(-len(rare) // BATCH)
    netlist = replace(netlist, spent=netlist.spent + runs * SECONDS_PER_LITERAL * len(formula.literals))
    switches = sorted((v for v in rare if gains[v] >= LEAST_GAIN), key=lambda v: -gains[v])[:MOST_SWITCHES]
    if not switches:
        return netlist
    places = {variable: place for place, variable in enumerate(netlist.order())}
    defining = [clause for clause in formula.clauses() if max(map(abs, clause), key=places.__getitem__) in switches]
    return replace(
        netlist,
        inputs=netlist.inputs + switches,
        gates=[gate for gate in netlist.gates if abs(gate[0]) not in switches],
        constraints=netlist.constraints + defining,
    )


def _gains(netlist: Netlist, draws: NDArray[np.uint8], rare: list[int], check: Callable[[], None]) -> dict[int, float]:
    """How many fewer constraints are broken when each gate alone is flipped."""
    tries, lanes = len(draws), len(draws) * (len(rare) + 1)
    flips = {variable: (1 << tries) - 1 << tries * place for place, variable in enumerate(rare, 1)}
    values = netlist.run(as_columns(np.tile(draws, (len(rare) + 1, 1))), lanes, check, flips)
    broken = np.zeros(lanes, np.int32)
    for clause in netlist.constraints:
        check()
        broken += from_column(all_false(clause, values), lanes)
    plain, *flipped = broken.reshape(-1, tries).mean(axis=1).tolist()
    return {variable: plain - mean for variable, mean in zip(rare, flipped, strict=True)}
