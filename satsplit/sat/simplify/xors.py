"""XOR constraints as clauses."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache
from itertools import count, product

import numpy as np

from satsplit.sat.formula import Formula
from satsplit.sat.simplify.trees import LONG, gate_tree

# A constraint on k variables takes 2^(k - 1) clauses, so longer ones are cut into links of this size.
LINK = 4
Parity = tuple[list[int], bool]  # distinct variables, and whether an odd number of them is true


def encode_xors(formula: Formula) -> Formula:
    """The same count without XOR lines. New variables come last, and the old ones define them."""
    if not formula.xors:
        return formula
    fresh, literals, lengths = count(formula.variables + 1), [], []
    for xor in formula.xors:
        for variables, odd in _links(*_normalised(xor), fresh):
            signs = _signs(len(variables), odd)
            literals += [sign * variable for row in signs for sign, variable in zip(row, variables, strict=True)]
            lengths += [len(variables)] * len(signs)
    return replace(
        formula,
        variables=next(fresh) - 1,
        literals=np.concatenate((formula.literals, np.array(literals, np.int32))),
        starts=np.concatenate((formula.starts, formula.starts[-1] + np.cumsum(lengths, dtype=np.int64))),
        xors=(),
    )


def _links(variables: list[int], odd: bool, fresh: Iterator[int]) -> Iterator[Parity]:
    """Short constraints that together say the same. `fresh` names the variables that join them."""
    rest = variables
    if len(rest) > LONG:
        gates, rest = gate_tree(rest, 2, fresh)
        yield from (([*inputs, output], False) for output, inputs in gates)
    while len(rest) > LINK:
        link = next(fresh)
        yield [*rest[1 - LINK :], link], False
        rest[1 - LINK :] = [link]
    yield rest, odd


@cache
def _signs(size: int, odd: bool) -> list[tuple[int, ...]]:
    """Those of each clause. A clause forbids the one assignment that makes exactly its negated variables true."""
    return [signs for signs in product((1, -1), repeat=size) if signs.count(-1) % 2 != odd]


def _normalised(literals: Iterable[int]) -> Parity:
    variables: set[int] = set()
    odd = True
    for literal in literals:
        variables ^= {abs(literal)}
        odd ^= literal < 0
    return sorted(variables), odd
