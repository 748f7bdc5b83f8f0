"""XOR constraints as clauses."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache
from itertools import count, groupby, product

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.formula import Formula
from satsplit.sat.structure.gate_trees import LONG, gate_tree

# A constraint on k variables takes 2^(k - 1) clauses, so longer ones are cut into links of this size.
LINK = 4
Parity = tuple[list[int], bool]  # distinct variables, and whether an odd number of them is true


def encode_xors(formula: Formula) -> Formula:
    """The same count without XOR lines. New variables come last, and the old ones define them."""
    if not formula.xors:
        return formula
    fresh, literals, lengths = count(formula.variables + 1), [formula.literals], list[int]()
    links = (link for xor in formula.xors for link in _links(*_normalised(xor), fresh))
    for (size, odd), alike in groupby(links, lambda link: (len(link[0]), link[1])):
        variables, signs = np.array([variables for variables, _ in alike], np.int32), _signs(size, odd)
        literals.append((variables[:, np.newaxis] * signs).ravel())
        lengths += [size] * (len(variables) * len(signs))
    starts = np.concatenate((formula.starts, formula.starts[-1] + np.cumsum(lengths, dtype=np.int64)))
    return replace(formula, variables=next(fresh) - 1, literals=np.concatenate(literals), starts=starts, xors=())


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
def _signs(size: int, odd: bool) -> NDArray[np.int32]:
    """A row for each clause. A clause forbids the one assignment that makes exactly its negated variables true."""
    rows = [signs for signs in product((1, -1), repeat=size) if signs.count(-1) % 2 != odd]
    return np.array(rows, np.int32).reshape(len(rows), size)


def _normalised(literals: Iterable[int]) -> Parity:
    variables: set[int] = set()
    odd = True
    for literal in literals:
        variables ^= {abs(literal)}
        odd ^= literal < 0
    return sorted(variables), odd
