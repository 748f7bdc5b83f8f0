"""Encodes XOR constraints as clauses.

An XOR of k variables takes 2^(k - 1) clauses. An XOR of more than `LINK_LENGTH` variables is therefore cut into a chain
of short XORs, in which new variables carry the partial sums. An XOR of more than `LONG_CONSTRAINT` variables becomes a
balanced tree of short XORs instead. The old variables define the new ones, so the count does not change.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache
from itertools import count, groupby, product

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.formula import Formula
from satsplit.sat.structure.gate_trees import LONG_CONSTRAINT, gate_tree

# The largest number of variables in an XOR that is written directly as clauses. A longer XOR is cut into a chain of
# XORs of at most `LINK_LENGTH` variables. A limit of 5 would double the clauses of each short XOR, and a limit of 3
# would double the number of new variables.
LINK_LENGTH = 4

# An XOR in normal form, as a pair of a list of distinct variables and whether an odd number of them must be true.
Parity = tuple[list[int], bool]


def encode_xors(formula: Formula) -> Formula:
    """Return a formula with the same count, in which clauses replace `formula.xors`. New variables come last."""
    if not formula.xors:
        return formula
    fresh = count(formula.variables + 1)
    literals = [formula.literals]
    lengths: list[int] = []
    links = (link for xor in formula.xors for link in _short_xors(*_normalised(xor), fresh))
    # Take consecutive short XORs that have the same length and parity together, and write all their clauses in one
    # NumPy step. This works because their clauses have the same pattern of signs.
    for (size, odd), alike in groupby(links, lambda link: (len(link[0]), link[1])):
        variables = np.array([variables for variables, _ in alike], np.int32)
        signs = _signs(size, odd)
        literals.append((variables[:, np.newaxis] * signs).ravel())
        lengths += [size] * (len(variables) * len(signs))
    starts = np.concatenate((formula.starts, formula.starts[-1] + np.cumsum(lengths, dtype=np.int64)))
    return replace(formula, variables=next(fresh) - 1, literals=np.concatenate(literals), starts=starts, xors=())


def _short_xors(variables: list[int], odd: bool, fresh: Iterator[int]) -> Iterator[Parity]:
    """Yield XORs of at most `LINK_LENGTH` variables that together are equivalent to the given XOR.

    The short XORs form a chain, or a binary tree if there are more than `LONG_CONSTRAINT` variables. They are joined by
    new variables for the partial sums, whose numbers come from `fresh`.
    """
    rest = variables
    if len(rest) > LONG_CONSTRAINT:
        gates, rest = gate_tree(rest, 2, fresh)
        yield from (([*inputs, output], False) for output, inputs in gates)
    while len(rest) > LINK_LENGTH:
        partial_sum = next(fresh)
        yield [*rest[1 - LINK_LENGTH :], partial_sum], False
        rest[1 - LINK_LENGTH :] = [partial_sum]
    yield rest, odd


@cache
def _signs(size: int, odd: bool) -> NDArray[np.int32]:
    """Return the signs of the literals in the clauses of an XOR of `size` variables, with a row for each clause.

    A clause forbids the one assignment that makes exactly its negated variables true, so there is a clause for each
    assignment of the wrong parity.
    """
    rows = [signs for signs in product((1, -1), repeat=size) if signs.count(-1) % 2 != odd]
    return np.array(rows, np.int32).reshape(len(rows), size)


def _normalised(literals: Iterable[int]) -> Parity:
    """Convert the constraint that an odd number of `literals` is true to a list of distinct variables and a parity.

    A variable that occurs twice cancels out, and each negative literal flips the parity.
    """
    variables: set[int] = set()
    odd = True
    for literal in literals:
        variables ^= {abs(literal)}
        odd ^= literal < 0
    return sorted(variables), odd
