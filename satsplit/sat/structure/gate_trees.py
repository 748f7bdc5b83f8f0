"""Cuts a very long clause or XOR into a balanced tree of small gates.

Search looks at the whole of a component after each decision. On one long constraint that takes quadratic time. A
tree falls into equal parts as soon as the gates at its root are decided, which takes n log n.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count, groupby

import numpy as np

from satsplit.sat.formula import Formula

LONG = 500  # literals. Up to here, quadratic time is a few milliseconds
Gate = tuple[int, list[int]]  # a new variable, and the literals that define it


def gate_tree(literals: Sequence[int], fan_in: int, fresh: Iterator[int]) -> tuple[list[Gate], list[int]]:
    """Return the gates, from the leaves up, and at most `fan_in` literals that stand for all the given ones.

    A gate's inputs are those whose variables lie in one stretch of numbers. So constraints on the same variables get
    trees of the same shape, which together are still narrow.
    """
    gates, layer = [], [(abs(literal), literal) for literal in sorted(literals, key=abs)]
    while len(layer) > fan_in:
        below, layer = layer, []
        for stretch, members in groupby(below, lambda member: member[0] // fan_in):
            inputs = [literal for _, literal in members]
            if len(inputs) > 1:
                gates.append((next(fresh), inputs))
            layer.append((stretch, gates[-1][0] if len(inputs) > 1 else inputs[0]))
    return gates, [literal for _, literal in layer]


def without_long_clauses(formula: Formula) -> Formula:
    """The same count, with OR gates for the shown literals of long clauses. The gates' variables come last."""
    lengths = np.diff(formula.starts)
    if not (is_long := lengths > LONG).any():
        return formula
    fresh, projection, clauses = count(formula.variables + 1), formula.projection_mask(), []
    for index in np.flatnonzero(is_long):
        literals = formula.literals[formula.starts[index] : formula.starts[index + 1]]
        gates, top = gate_tree(literals[projection[np.abs(literals)]].tolist(), 4, fresh)
        clauses.append([*top, *literals[~projection[np.abs(literals)]].tolist()])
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
