"""A formula compiled for the kernel, and the arguments and results of one call."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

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
MOST_KEPT_BYTES = 1 << 25  # a plan may have a hundred programs


class Workspace:
    """Memory for the kernel's calls, a piece for each thread. Fresh pages would cost up to a third of their time."""

    def __init__(self) -> None:
        self._spare: list[Words] = []

    def __reduce__(self) -> tuple[Any, ...]:
        return Workspace, ()

    def take(self, words: int) -> Words:
        with suppress(IndexError):
            if len(memory := self._spare.pop()) >= words:
                return memory
        return np.empty(words + words // 4, np.uint64)

    def put_back(self, memory: Words) -> None:
        if memory.nbytes <= MOST_KEPT_BYTES:
            self._spare.append(memory)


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
    workspace: Workspace = field(default_factory=Workspace)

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


class Chains(NamedTuple):
    """Those of one stage. They sweep while at most `allowed` clauses are unsatisfied, and aim at `gap` fewer."""

    number: int  # a multiple of BLOCK
    allowed: int
    gap: int
    sweeps: int
    watched: int = 0  # the last sweeps, looked at every `stride` updates. 0: look only at the last state


class Request(NamedTuple):
    stages: Sequence[Chains]  # each starts from those of the one before that reached their goal
    key: int  # seeds all the random bits
    orders: Offsets  # sweep i updates the variables in order number i, modulo their number
    streams: Offsets
    pool: Words | None  # None: start from independent assignments
    parents: Indices | None = None  # None: uniformly at random, unless `even`
    even: bool = False  # resample systematically, by `weights` and then by hits. Several stages need this
    weights: Floats | None = None
    eager: bool = False
    stride: int = 1


class Harvest(NamedTuple):
    """One state of each chain that was seen at the last goal. A stage in which none is seen is the last."""

    rows: Words
    scores: Floats
    hits: Floats  # the looks at which the chain was at the goal
    positions: Indices
    parents: Indices  # in the request's pool
    # Stage after stage, the share of chains that ended at each level between the floor and the goal, or above.
    log_tail: Floats
    # For each stage: the sums of the hits and of their squares, and the flips of 64 chains in their last sweep.
    tallies: list[list[int]]
