"""The memory of the bit-sliced kernels: blocks of chains, reusable buffers, and bounds on the number of particles.

Tuning keeps a population within `TUNED_BYTES`, unless a single block of 512 particles is larger. A formula, or a number
of particles from the user, that would not fit in the machine's memory is refused with a message before any work is
done. Outside a kernel a particle is a row of 64-bit words. Inside, its bits are spread over *slots*, each of which is
one vector of the working memory.
"""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.errors import InputError, require
from satsplit.splitting.population import whole_blocks

Words = NDArray[np.uint64]

# The number of chains in a block. Chains always run in whole blocks. A block is as wide as the vector of the widest
# build of a kernel, so that all the builds run the same chains.
BLOCK = 512
GIB = 1 << 30
# The memory limit, in bytes, within which tuning keeps the particles of one replicate. It is the same on every machine,
# so that a seed gives the same result on all of them.
TUNED_BYTES = GIB // 2
# The limit on the number of slots. A formula needs two for each variable, and about k - 3 for each clause of k > 3
# literals. A kernel addresses a slot by 8 times its index, and that address must fit in 32 bits.
MOST_SLOTS = 1 << 29
# The size, in bytes, of the largest buffer that is kept for reuse after a call of the kernel. Larger buffers are freed,
# since one count may have a hundred compiled formulas, each with buffers of its own.
MOST_KEPT_BYTES = 1 << 25


class Workspace:
    """A stock of buffers that the kernel's calls reuse. Each call takes one buffer, and puts it back at its end.

    With fresh memory for each call, page faults would take up to a third of the time.
    """

    def __init__(self) -> None:
        self._spare: list[Words] = []

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the workspace without its buffers."""
        return Workspace, ()

    def take(self, words: int) -> Words:
        """Return a buffer of at least `words` 64-bit words. A new one is 25% longer, to serve later, larger calls."""
        with suppress(IndexError):
            if len(memory := self._spare.pop()) >= words:
                return memory
        return np.empty(words + words // 4, np.uint64)

    def put_back(self, memory: Words) -> None:
        if memory.nbytes <= MOST_KEPT_BYTES:
            self._spare.append(memory)


def packed(bits: NDArray[np.bool_], words: int) -> Words:
    """Return the particles of `words` words that have these rows of bits, lowest first."""
    padded = np.pad(bits, ((0, 0), (0, 64 * words - bits.shape[1])))
    return np.packbits(padded, axis=1, bitorder="little").copy().view("<u8")


def unpacked(rows: Words, bits: int) -> NDArray[np.bool_]:
    """Return the first `bits` bits of these particles, with a row for each."""
    return np.unpackbits(rows.astype("<u8").view(np.uint8), 1, bits, "little").view(bool)


def in_whole_blocks(chains: Words | int, block: int) -> tuple[int, int, Words | None]:
    """Return the number of chains, that number rounded up to whole blocks, and the first states of so many.

    `chains` has the first states, which are repeated to fill the last block. If it is only a number, there are none.
    """
    if isinstance(chains, int):
        return chains, whole_blocks(chains, block), None
    count, padded = len(chains), whole_blocks(len(chains), block)
    return count, padded, chains if count == padded else chains[np.arange(padded) % count]


def require_words(rows: NDArray[Any], words: int) -> None:
    """Raise `ValueError` unless `rows`, read from a checkpoint, are particles of `words` words."""
    fits = rows.dtype == np.uint64 and rows.shape[1:] == (words,) and rows.flags.c_contiguous
    require(fits, "particles have the wrong shape or type")


def most_particles(words: int) -> int:
    """Return the most particles of `words` words that fit in `TUNED_BYTES`, in whole blocks, but at least one block."""
    return max(TUNED_BYTES // _particle_bytes(words) // BLOCK, 1) * BLOCK


def require_room(variables: int, slots: int, words: int, particles: int | None, workers: int) -> None:
    """Raise `InputError` if the formula is too large for the compiled code, or the particles exceed the memory.

    Each worker must be able to hold `particles` particles of `words` words, or `BLOCK` (512) of them if `particles` is
    None, as well as the kernel's working memory.
    """
    if slots >= MOST_SLOTS:
        raise InputError("the formula has too many literals for the bit-sliced kernels")
    particles = particles or BLOCK
    scratch = (slots + 3 * variables) * BLOCK // 8
    needed = workers * (scratch + particles * _particle_bytes(words))
    present = _machine_bytes()
    if present and needed > present:
        raise InputError(
            f"{particles} particles of {variables} variables on {workers} worker(s) need "
            f"{needed / GIB:.1f} GiB of memory, and there is {present / GIB:.1f} GiB; use fewer particles or workers"
        )


def _particle_bytes(words: int) -> int:
    """Return the bytes that a stage needs for each particle.

    The particle exists three times: as a parent, as a child in the kernel, and as the copy that the kernel returns.
    Each copy takes `words` 8-byte words for the assignment, and four more for its score, its weight, its index in the
    stage and its parent's index.
    """
    return 3 * 8 * (words + 4)


def _machine_bytes() -> int | None:
    """Return the lesser of the physical memory and the control group's limit, or None if neither can be read."""
    limits = []
    with suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(OSError, ValueError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(limits, default=None)
