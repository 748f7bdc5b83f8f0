"""A formula compiled for the kernel, and the arguments and results of one call."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.formula import Formula
from satsplit.sat.methods.gibbs import _stream
from satsplit.splitting.population import Floats, Indices

Words = NDArray[np.uint64]
Offsets = NDArray[np.uint32]

BLOCK = 512  # chains come in whole blocks, the width of the widest build
HIT_BITS = 12  # a chain's looks must fit in these
FAIR = 1 << 63


@dataclass(frozen=True, eq=False)
class Program:
    variables: int
    clause_count: int  # as read, tautologies included
    clauses: Offsets
    degrees: Indices
    slots: int
    count_bits: int
    words: int  # in a particle's row
    chances: Words | None  # of each variable's rarer value, over 2^64, with that value in bit 0

    @classmethod
    def of(cls, formula: Formula) -> "Program":
        variables = formula.variables
        clauses = _stream.pack_clauses(formula.literals, formula.starts, variables)
        degrees, scratch = _stream.measure(clauses, variables)
        count_bits = max(formula.clause_count.bit_length(), 1)
        words = -(-(variables + HIT_BITS + count_bits) // 64)
        slots = 2 * variables + 2 + scratch
        return cls(variables, formula.clause_count, clauses, degrees, slots, count_bits, words, _chances(formula))

    def systematic_order(self) -> Offsets:
        """By degrees, so that the kernel takes the same branches many times in a row."""
        return np.lexsort((self.degrees[1::2] // 2, self.degrees[::2] // 2)).astype(np.uint32)

    def streams(self, orders: Offsets) -> Offsets:
        return np.stack([_stream.build_stream(self.clauses, self.degrees, order) for order in orders])


def _chances(formula: Formula) -> Words | None:
    chances = np.full(formula.variables, FAIR, np.uint64)
    for variable in {abs(literal) for literal in formula.weights}:
        true, false = formula.weight(variable), formula.weight(-variable)
        if true != false:
            chances[variable - 1] = int(min(true, false) * FAIR / (true + false)) * 2 + (true < false)
    return None if (chances == FAIR).all() else chances


class Request(NamedTuple):
    """Chains that sweep while at most `allowed` clauses are unsatisfied. Their goal is `gap` clauses fewer."""

    chains: int  # a multiple of BLOCK
    allowed: int
    gap: int
    sweeps: int
    key: int  # seeds all the random bits
    orders: Offsets  # sweep i updates the variables in order number i, modulo their number
    streams: Offsets
    pool: Words | None  # None: start from independent assignments
    parents: Indices | None = None  # None: uniformly at random
    eager: bool = False
    watched: int = 0  # the last sweeps, looked at every `stride` updates. 0: look only at the last state
    stride: int = 1


class Harvest(NamedTuple):
    """One state of each chain that was seen at the goal."""

    rows: Words
    scores: Floats
    hits: Floats  # the looks at which the chain was at the goal
    positions: Indices
    parents: Indices
    log_tail: Floats  # of the share of chains that ended at each level between the floor and the goal, or above
    hit_sum: int
    hit_squares: int
    flips: int  # made by the first 64 chains in their last sweep, if it was watched
