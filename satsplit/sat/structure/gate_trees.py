"""Rewrites a clause or XOR of more than `LONG_CONSTRAINT` literals as a balanced tree of small gates.

The exact counter (`methods/exact`) branches on one variable at a time, and scans the whole of a component after each
branch, so a single constraint on n variables costs it quadratic time. A tree of gates falls apart into independent
subtrees of about equal size as soon as the gates at its root have values, and so costs only O(n log n) time.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count, groupby

import numpy as np

from satsplit.sat.formula import Formula

# The largest number of literals in a clause or XOR that is not rewritten as a tree. Up to this length, the exact
# counter's quadratic time comes to only a few milliseconds.
LONG_CONSTRAINT = 500
# The largest number of inputs of an OR gate in the tree for a long clause. More inputs would widen the formula's tree
# decomposition, and fewer would add more variables.
OR_FAN_IN = 4

# One gate of a tree, as a pair of its output, which is a new variable, and the list of its input literals.
TreeGate = tuple[int, list[int]]


def gate_tree(literals: Sequence[int], fan_in: int, fresh: Iterator[int]) -> tuple[list[TreeGate], list[int]]:
    """Build a tree of gates over `literals`, and return a list of the gates and a list of the top layer's literals.

    The gates are listed from the leaves up, and each has at most `fan_in` inputs. The top layer consists of the
    literals that feed no gate. There are at most `fan_in` of them, and the caller uses them in place of `literals`. The
    caller decides what the gates compute, and the iterator `fresh` supplies their output variables.

    Literals are grouped by variable number: all the leaves below a gate at height h have the same value of
    `variable // fan_in**h`. Constraints on the same variables therefore get trees of the same shape, which together
    still have a narrow tree decomposition.
    """
    gates: list[TreeGate] = []
    # The current layer of the tree, as pairs of a position and a literal. A leaf's position is its variable number.
    # Literals with the same quotient `position // fan_in` feed one gate, and the quotient is that gate's position in
    # the layer above. A literal that is alone in its group moves up without a gate.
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
    """Return a formula with the same count, in which each very long clause is shortened by a tree of OR gates.

    A clause is very long if it has more than `LONG_CONSTRAINT` literals. The tree replaces those of its literals that
    are on projection variables. The gates' variables are numbered last, and join the projection. Literals of
    existential variables stay in the clause, because the projection variables would not determine the output of a gate
    that read them.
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
