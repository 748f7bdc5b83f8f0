"""Divides the clauses among counters, from which the kernel adds up each chain's energy.

The kernel can only count. So a counter has an energy, and counts the broken clauses of a list. The hard clauses share
one counter, and so do soft clauses whose energy is common. Any other energy is rounded, and written as a sum of a few
powers of two, each of which has a counter. Annealing then works on the rounded energies. The remainders enter the
importance weights once, at the end, so the rounding causes no bias.
"""

import math

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.factors._factors import Energy
from satsplit.sat.methods.annealing import policy
from satsplit.splitting.population import Floats, Indices
from satsplit.structs import struct

# The number of offsets by which two adjacent slots differ. It must equal SLOT in `layout.hpp`.
SLOT = 8
# The kernel adds up this many clauses at a time, so each list is padded to a multiple of it.
CLAUSES_AT_ONCE = 8


@struct
class Counters:
    """The counters of an energy function. Counter 0 is that of the hard clauses, even if there are none."""

    # The energy of each counter, which is infinite for counter 0.
    energies: Floats
    # A row for each list of clauses of one length: its counter, the length, and the number of clauses.
    lists: Indices
    # The offsets of the literals of all the lists' clauses, end to end.
    offsets: NDArray[np.uint32]
    # The energy that the counters give to each clause, and the amount by which its true energy is greater.
    rounded: Floats
    remainders: Floats

    @classmethod
    def of(cls, energy: Energy) -> "Counters":
        members = {math.inf: np.flatnonzero(energy.energies == math.inf)}
        rounded, remainders = energy.energies.copy(), np.zeros(len(energy.energies))
        soft = np.flatnonzero(energy.energies < math.inf)
        values, frequencies = np.unique(energy.energies[soft], return_counts=True)
        for value in values[frequencies >= policy.COMMON_ENERGY_SHARE * len(soft)].tolist():
            is_member = energy.energies[soft] == value
            members[value], soft = soft[is_member], soft[~is_member]
        if len(soft):
            unit = 2.0 ** math.floor(math.log2(policy.ROUNDING_SCALE / math.sqrt(len(soft))))
            multiples = np.rint(energy.energies[soft] / unit).astype(np.int64)
            rounded[soft] = multiples * unit
            remainders[soft] = energy.energies[soft] - rounded[soft]
            for power, chosen in _signed_digits(multiples).items():
                members[power * unit] = np.concatenate((members.get(power * unit, soft[:0]), soft[chosen]))
        return cls(np.array(list(members)), *_lists(energy, list(members.values())), rounded, remainders)


def _signed_digits(numbers: Indices) -> dict[int, Indices]:
    """Write each number as a sum of the fewest powers of two, with either sign (its non-adjacent form).

    Return a mapping from each signed power to the positions of the numbers that have it.
    """
    digits: dict[int, Indices] = {}
    power = 1
    while numbers.any():
        digit = (numbers & 1) * (2 - (numbers & 3))
        digits |= {sign * power: np.flatnonzero(digit == sign) for sign in (1, -1) if sign in digit}
        numbers, power = (numbers - digit) >> 1, 2 * power
    return digits


def _lists(energy: Energy, members: list[Indices]) -> tuple[Indices, NDArray[np.uint32]]:
    """Return `Counters.lists` and `Counters.offsets`, given the clauses of each counter."""
    lengths, slot_of_zeros = np.diff(energy.starts), 2 * len(energy.fields) + 1
    rows, slots = [], [np.empty(0, np.int32)]
    for counter, clauses in enumerate(members):
        for length in np.flatnonzero(np.bincount(lengths[clauses])).tolist():
            starts = energy.starts[clauses[lengths[clauses] == length]]
            padding = -len(starts) % CLAUSES_AT_ONCE
            rows.append((counter, length, len(starts) + padding))
            slots.append(energy.literals[starts[:, np.newaxis] + np.arange(length)].ravel())
            slots.append(np.full(padding * length, slot_of_zeros, np.int32))
    return np.array(rows, np.int64).reshape(-1, 3), SLOT * np.concatenate(slots).astype(np.uint32)
