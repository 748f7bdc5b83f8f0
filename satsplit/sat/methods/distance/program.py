"""A system of bounded sums as the distance kernel reads it, and the calls of that kernel.

A particle is a row of 64-bit words with a bit for each variable, lowest first.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.methods.bitslice import backend, memory
from satsplit.sat.methods.bitslice.memory import Words
from satsplit.sat.structure.system import System
from satsplit.splitting.context import Context
from satsplit.splitting.population import Floats
from satsplit.structs import struct

# The number of chains that the kernel runs together. It must equal LANES in `distance.hpp`.
LANES = 32
# A total distance that no assignment exceeds, and that still fits in 32 bits after any change.
FARTHEST = 1 << 30
# The limit on a row's distance, for each of its terms. Without it, one huge coefficient would make millions of levels.
# Coefficients that are spread evenly from 0 never reach it.
FARTHEST_PER_TERM = 4
# The costs, in work units and for one chain, of proposing a flip, and of each linear constraint and each clause that
# the variable is in. They were fitted on one AVX2 core.
COST_PER_PROPOSAL = 0.9e-9
COST_PER_TERM = 0.4e-9
COST_PER_LITERAL = 0.15e-9


class Watch(NamedTuple):
    """In its last `sweeps`, a chain is observed every `stride` updates. A hit has a distance of `goal` or less."""

    goal: int = 0
    sweeps: int = 0
    stride: int = 1


UNWATCHED = Watch()


class Request(NamedTuple):
    """The arguments of one call of the kernel."""

    # The number of chains, which is a multiple of `LANES`, and their first states. None draws them from the base
    # distribution.
    chains: int
    parents: Words | None
    sweeps: int
    # The inverse temperature at the start, and its rise before each sweep.
    beta: float
    rise: float
    # The largest total distance to which a chain may move.
    cap: int
    # The seed of the chains' random numbers.
    key: int
    watch: Watch


class Response(NamedTuple):
    """The chains' last states, the distance of each, and the total of each chain's distances before its sweeps.

    A chain that is watched gives instead the state of a random hit, that state's distance, and its number of hits.
    """

    rows: Words
    distances: Floats
    totals: Floats


@struct
class Program:
    """A system, arranged by variable, with the base distribution of its chains."""

    system: System
    # The log odds of each variable under the base distribution.
    log_odds: Floats
    # Each entry has a row and a coefficient. Those of variable v are in three runs, which begin at `starts[3 * v]` and
    # the next two: the entries of the linear constraints, the positive literals of the clauses, and the negative ones.
    starts: NDArray[np.int64]
    entries: NDArray[np.int32]
    # For each row: its lower bound, its upper bound, the base-2 logarithm of the unit of its distance, its sum if every
    # variable is false, and the limit on its distance. A row's sums are shifted so that the least is 0.
    bounds: NDArray[np.int32]

    @classmethod
    def of(cls, system: System, tilts: Floats | float = 0.0) -> Program:
        """Arrange a system. The base distribution has the log odds of the weights, plus `tilts`."""
        runs = 3 * system.variables + (system.rows >= system.constraint_count) * (1 + (system.coefficients < 0))
        least, farthest = system.least, FARTHEST_PER_TERM * np.diff(system.starts)
        entries = np.column_stack((system.rows, system.coefficients))[np.argsort(runs, kind="stable")]
        bounds = np.column_stack((system.lower - least, system.upper - least, np.log2(system.units), -least, farthest))
        starts = np.cumsum([0, *np.bincount(runs, minlength=3 * system.variable_count)])
        return cls(
            system, system.log_odds + tilts, starts, *(np.ascontiguousarray(a, np.int32) for a in (entries, bounds))
        )

    @property
    def words(self) -> int:
        """The number of 64-bit words in a particle."""
        return -(-len(self.log_odds) // 64)

    @cached_property
    def sweep_cost(self) -> float:
        """The work units of one sweep of one chain. Taking a chain into the kernel and out costs half as much."""
        terms = int(self.system.starts[self.system.constraint_count])
        return (
            COST_PER_PROPOSAL * len(self.log_odds)
            + COST_PER_TERM * terms
            + COST_PER_LITERAL * (len(self.entries) - terms)
        )

    def run(
        self,
        chains: Words | int,
        sweeps: int,
        context: Context,
        *,
        betas: tuple[float, float] = (0.0, 0.0),
        cap: int = FARTHEST,
        watch: Watch = UNWATCHED,
    ) -> Response:
        """Run chains from these states, or so many from the base distribution, between two inverse temperatures."""
        count, padded, parents = memory.in_whole_blocks(chains, LANES)
        context.spend(updates := len(self.log_odds) * padded * sweeps)
        rise = (betas[1] - betas[0]) / max(sweeps, 1)
        request = Request(padded, parents, sweeps, betas[0], rise, cap, context.key(), watch)
        *arrays, accepted = backend.load("distance", backend.chosen()).run_chains(self, request, context.check)
        context.note_moves(updates, accepted)
        rows, distances, totals = (array[:count] for array in arrays)
        if self.system.relaxed:
            # A state that satisfies only the relaxation is put at the least distance above 0.
            (near,) = np.nonzero(distances == 0)
            distances[near] = ~self.system.meets_true_constraints(memory.unpacked(rows[near], len(self.log_odds)))
        return Response(rows, distances, totals)
