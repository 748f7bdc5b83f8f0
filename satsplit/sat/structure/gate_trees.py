"""Rewrites a very long clause or XOR as a balanced tree of small gates.

The exact search scans the whole of a component after each decision, so one constraint on n variables takes it
quadratic time. A tree of gates falls apart into equal components as soon as the gates at its root are decided, and so
takes time n log n.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count, groupby

import numpy as np

from satsplit.sat.formula import Formula

# Literals. A longer clause or XOR becomes a tree. Up to this length, quadratic time is only a few milliseconds.
LONG_CONSTRAINT = 500
# Inputs of each OR gate. More would widen the tree decomposition, and fewer would add more variables.
OR_FAN_IN = 4

# A gate of a tree is its output, which is a new variable, and the literals that are its inputs.
TreeGate = tuple[int, list[int]]


def gate_tree(literals: Sequence[int], fan_in: int, fresh: Iterator[int]) -> tuple[list[TreeGate], list[int]]:
    """Return a tree's gates, from the leaves up, and the at most `fan_in` literals at its top.

    The caller decides what the gates compute, and `fresh` gives their variables. Each gate covers one aligned range of
    variable numbers. Constraints on the same variables therefore get trees of the same shape, which together still
    have a narrow tree decomposition.
    """
    gates: list[TreeGate] = []
    # A layer pairs each of its literals with the number of the range that the literal covers.
    layer = [(abs(literal), literal) for literal in sorted(literals, key=abs)]
    while len(layer) > fan_in:
        above = []
        for position, members in groupby(layer, lambda member: member[0] // fan_in):
            inputs = [literal for _, literal in members]
            output = inputs[0]
            if len(inputs) > 1:
                output = next(fresh)
                gates.append((output, inputs))
            above.append((position, output))
        layer = above
    return gates, [literal for _, literal in layer]


def without_long_clauses(formula: Formula) -> Formula:
    """Return a formula with the same count, in which trees of OR gates replace the projection literals of long clauses.

    The gates' variables come last, and join the projection. Literals of existential variables stay in their clause,
    since the projection variables would not define a gate on them.
    """
    lengths = np.diff(formula.starts)
    is_long = lengths > LONG_CONSTRAINT
    if not is_long.any():
        return formula
    fresh = count(formula.variables + 1)
    projection = formula.projection_mask()
    clauses = []
    for index in np.flatnonzero(is_long):
        literals = formula.literals[formula.starts[index] : formula.starts[index + 1]]
        is_projected = projection[np.abs(literals)]
        gates, top = gate_tree(literals[is_projected].tolist(), OR_FAN_IN, fresh)
        clauses.append([*top, *literals[~is_projected].tolist()])
        for output, inputs in gates:
            clauses += [[-output, *inputs], *([output, -literal] for literal in inputs)]
    added = range(formula.variables + 1, next(fresh))
    return replace(
        formula,
        variables=formula.variables + len(added),
        literals=formula.literals[np.repeat(~is_long, lengths)],
        starts=np.concatenate(([0], np.cumsum(lengths[~is_long]))),
        projection=None if formula.projection is None else formula.projection.union(added),
    ).with_clauses(clauses)
