"""The data that passes between Python and the Gibbs kernel: a compiled formula, and one call's arguments and results.

A chain is a particle that is being moved. It starts from a parent, and sweeps the variables while it keeps its score at
or above its stage's floor. During its last sweeps it is watched, which means that its score is observed every few
updates. An observation that finds it at the stage's goal is a hit. Outside the kernel, a particle is packed into a row
of 64-bit words, which holds a bit for each variable, its chain's number of hits, and its number of unsatisfied clauses.

The kernel's memory is an array of slots, each of which is a vector with one bit for each chain. Every literal has a
slot. An offset is the address of a slot, and a stream is the array of offsets that the kernel reads in one sweep.
"""

from collections.abc import Sequence
from dataclasses import field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.formula import Formula
from satsplit.sat.methods.bitslice.memory import Words, Workspace
from satsplit.sat.methods.gibbs import _stream
from satsplit.splitting.population import Floats, Indices
from satsplit.structs import struct

Offsets = NDArray[np.uint32]

# The number of bits in a particle's row that hold its chain's number of hits. It must equal HIT_PLANES in `watch.pxi`.
HIT_BITS = 12
# The probability 1/2, times 2^64.
FAIR = 1 << 63


@struct
class Program:
    """A formula compiled for the kernel."""

    variables: int
    # The number of the formula's clauses, tautologies included. A satisfying assignment has this score.
    clause_count: int
    # Each clause but the tautologies, as its length followed by the offsets of its literals.
    clauses: Offsets
    # The number of clauses in which each literal occurs. With variables numbered from 0, entry 2v is for variable v,
    # and entry 2v + 1 for its negation.
    degrees: Indices
    # The number of slots that a sweep needs for literals, constants and scratch values.
    slots: int
    # The number of bits needed to store any number of clauses up to `clause_count`.
    count_bits: int
    # The number of 64-bit words in a particle's row.
    words: int
    # For each variable, the probability of its rarer value times 2^64. Bit 0 is instead a flag, which is 1 if the rarer
    # value is true. The field is None if every variable has equal weights.
    probabilities: Words | None
    workspace: Workspace = field(default_factory=Workspace)

    @classmethod
    def of(cls, formula: Formula) -> "Program":
        """Compile a formula. Its clauses may be empty, repeat a literal, or have both literals of a variable."""
        variables = formula.variables
        clauses = _stream.pack_clauses(formula.literals, formula.starts, variables)
        degrees, scratch_slots = _stream.measure(clauses, variables)
        count_bits = max(formula.clause_count.bit_length(), 1)
        return cls(
            variables=variables,
            clause_count=formula.clause_count,
            clauses=clauses,
            degrees=degrees,
            slots=2 * variables + 2 + scratch_slots,
            count_bits=count_bits,
            words=-(-(variables + HIT_BITS + count_bits) // 64),
            probabilities=_probabilities(formula),
        )

    def systematic_order(self) -> Offsets:
        """Return the fixed order of a sweep, with the variables numbered from 0.

        The variables are sorted by their number of positive occurrences, and then of negative ones, each halved and
        rounded down. The kernel reads clauses two at a time, and branches on those halved numbers, so this order makes
        its branches easy for the processor to predict.
        """
        return np.lexsort((self.degrees[1::2] // 2, self.degrees[::2] // 2)).astype(np.uint32)

    def streams(self, orders: Offsets) -> Offsets:
        """Return an array whose row i is the stream of offsets for one sweep of the variables in `orders[i]`."""
        return np.stack([_stream.build_stream(self.clauses, self.degrees, order) for order in orders])


def _probabilities(formula: Formula) -> Words | None:
    """Return the probability of each variable's rarer value times 2^64, or None if no variable has unequal weights.

    Bit 0 of each entry is instead a flag, which is 1 if the rarer value is true.
    """
    probabilities = np.full(formula.variables, FAIR, np.uint64)
    for variable in {abs(literal) for literal in formula.weights}:
        if formula.weight(variable) != formula.weight(-variable):
            true = formula.probability(variable)
            probabilities[variable - 1] = int(min(true, 1 - true) * FAIR) * 2 + (2 * true < 1)
    return None if (probabilities == FAIR).all() else probabilities


class StageChains(NamedTuple):
    """The chains of one stage. This is a tuple because the kernel reads a list of them as a table."""

    # The number of chains, which is a multiple of BLOCK.
    number: int
    # The stage's floor, expressed as the largest number of clauses that a chain may leave unsatisfied.
    allowed: int
    # The stage's goal, expressed as the number of clauses by which the goal is above the floor.
    gap: int
    sweeps: int
    # The number of sweeps, at the end, that are watched. If it is 0, only each chain's last state is observed.
    watched: int = 0


class Request(NamedTuple):
    """The arguments of one call of the kernel."""

    # The stages to run, in order. Each stage after the first starts from the previous stage's chains that had a hit.
    stages: Sequence[StageChains]
    # The seed of all the call's random bits.
    key: int
    # An array of shape (number of orders, variables), in which each row is an order of the variables. Sweep i uses
    # `orders[i % len(orders)]`.
    orders: Offsets
    # An array of shape (number of orders, stream length), whose row i is the stream of offsets for `orders[i]`.
    streams: Offsets
    # The packed particles from which the first stage starts, with shape (particles, `Program.words`), or None to start
    # from independent draws.
    pool: Words | None
    # The index in `pool` of each chain's parent. If this is None and `resample` is False, parents are drawn uniformly.
    parents: Indices | None = None
    # Whether parents are chosen by systematic resampling, which a call with several stages needs. The first stage
    # resamples by `weights`, and each later one by the numbers of hits.
    resample: bool = False
    # The weights of the pool's particles, or None if they are equal.
    weights: Floats | None = None
    # Whether a variable with equal weights flips with probability 7/8 when the flip keeps the score at or above the
    # floor. A Gibbs update flips it with probability 1/2. Both leave the distribution invariant, and 7/8 mixes faster.
    eager: bool = False
    # The number of updates between two observations in a watched sweep.
    stride: int = 1


@struct
class Response:
    """The results of one call of the kernel, which ends early after any stage in which no chain has a hit.

    The first five fields have an entry for each chain that had a hit in the last stage that was run.
    """

    # The state at one of the chain's hits, chosen uniformly, as a row of `Program.words` words; and that state's score.
    rows: Words
    scores: Floats
    # The chain's number of hits.
    hits: Floats
    # The chain's index among all the chains of its stage.
    positions: Indices
    # The index of the chain's ancestor in the request's pool.
    parents: Indices
    # A flat array that joins the stages' tail curves end to end. A stage has an entry for each level strictly between
    # its floor and its goal: the logarithm of the share of its chains that ended at that level or above.
    log_tail: Floats
    # Three numbers for each stage: the sum of the chains' numbers of hits, the sum of the squares of those numbers, and
    # the number of flips that the first 64 chains made in their last sweep.
    tallies: list[list[int]]
