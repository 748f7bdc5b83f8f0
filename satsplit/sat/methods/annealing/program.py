"""The data that passes between Python and the annealing kernel: a compiled formula, and the arguments of one call.

Outside the kernel, a particle is a row of 64-bit words with the bits of the energy function (`factors/energy.hpp`),
lowest first. `layout.hpp` describes the kernel's own memory.
"""

from collections.abc import Callable
from dataclasses import field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.factors._factors import Energy
from satsplit.sat.methods.annealing._compile import compile_sweep
from satsplit.sat.methods.annealing.counters import Counters
from satsplit.sat.methods.bitslice import memory
from satsplit.sat.methods.bitslice.memory import Words, Workspace
from satsplit.splitting.population import Floats
from satsplit.structs import struct


@struct
class Sweep:
    """One compiled sweep. `compile.hpp` describes the fields, and `work` is the ticks that the compilation took."""

    stream: NDArray[np.uint32]
    classes: NDArray[np.uint32]
    energies: Floats
    is_field: NDArray[np.bool_]
    slots: int
    segments: int
    most_coins: int
    loads: int
    operations: int
    coins: int
    work: int


@struct
class Program:
    """An energy function compiled for the kernel."""

    energy: Energy
    counters: Counters
    sweep: Sweep
    # The number of 64-bit words in a particle's row, and the largest number of bits of one variable.
    words: int
    widest: int
    # For each bit, the probability under the base distribution that it is set, if no earlier bit of its group is.
    first_probabilities: Floats
    workspace: Workspace = field(default_factory=Workspace)

    @classmethod
    def of(cls, energy: Energy, check: Callable[[], None]) -> "Program":
        counters = Counters.of(energy)
        sweep = Sweep(**compile_sweep(energy, counters.rounded, check))
        words = max(-(-len(energy.fields) // 64), 1)
        return cls(energy, counters, sweep, words, int(energy.widths.max(initial=1)), _first_probabilities(energy))

    def packed(self, bits: NDArray[np.bool_]) -> Words:
        """Return the particles that have these rows of bits."""
        return memory.packed(bits, self.words)

    def unpacked(self, rows: Words) -> NDArray[np.bool_]:
        """Return the bits of these particles, with a row for each."""
        return memory.unpacked(rows, len(self.energy.fields))


def _first_probabilities(energy: Energy) -> Floats:
    probabilities = np.exp(-np.logaddexp(0, energy.fields))
    ends = np.cumsum(energy.widths)
    for width in np.unique(energy.widths[energy.widths > 1]).tolist():
        bits = ends[energy.widths == width, np.newaxis] + np.arange(-width, 0)
        weights = np.exp(-energy.fields[bits])
        from_here = np.cumsum(weights[:, ::-1], axis=1)[:, ::-1]
        probabilities[bits] = np.divide(weights, from_here, out=np.ones_like(weights), where=from_here > 0)
    return probabilities


class Strengths(NamedTuple):
    """A point on the path: the energy of a hard clause, and the share of its true energy that a soft clause has."""

    hard: float
    soft: float


class Request(NamedTuple):
    """The arguments of one call of the kernel, which takes some chains through equal steps of the energies."""

    # The number of chains, which is a multiple of the block, and their first states. None draws them from the base
    # distribution.
    chains: int
    parents: Words | None
    # The sweeps are divided evenly among the steps.
    sweeps: int
    steps: int
    # The strengths in the first step, and the amounts by which each step raises them.
    start: Strengths
    rise: Strengths
    # The probability that a variable's own coin lets it make a move that no field is against.
    moving: float
    # Whether to add `Counters.remainders` to the energies at the end.
    adds_remainders: bool
    # The seed of all the call's random bits.
    key: int
