"""Bounds the memory of Gibbs splitting.

Tuning keeps a population within `TUNED_BYTES`, unless a single block of 512 particles is larger. A formula, or a number
of particles from the user, that would not fit in the machine's memory is refused with a message before any work is
done.
"""

import os
from contextlib import suppress
from pathlib import Path

from satsplit.errors import InputError
from satsplit.sat.methods.gibbs.program import BLOCK, Program

GIB = 1 << 30
# The memory limit, in bytes, within which tuning keeps the particles of one replicate. It is the same on every machine,
# so that a seed gives the same result on all of them.
TUNED_BYTES = GIB // 2
# The limit on the number of slots. A slot is one vector of the kernel's working memory, with a bit for each chain, and
# a formula needs two for each variable and k - 3 for each clause of k > 3 literals. The kernel addresses a slot by 8
# times its index, and that address must fit in 32 bits.
MOST_SLOTS = 1 << 29


def most_particles(program: Program) -> int:
    """Return the most particles that fit in `TUNED_BYTES`, in whole blocks of 512, but at least one block."""
    return max(TUNED_BYTES // _particle_bytes(program) // BLOCK, 1) * BLOCK


def require_room(program: Program, particles: int | None, workers: int) -> None:
    """Raise `InputError` if the formula is too large for the compiled code, or the particles exceed the memory.

    Each worker must be able to hold `particles` particles, or `BLOCK` (512) of them if `particles` is None, as well as
    the kernel's working memory.
    """
    if program.slots >= MOST_SLOTS:
        raise InputError("the formula has too many literals for the Gibbs kernel")
    particles = particles or BLOCK
    scratch = (program.slots + 3 * program.variables) * BLOCK // 8
    needed = workers * (scratch + particles * _particle_bytes(program))
    present = _machine_bytes()
    if present and needed > present:
        raise InputError(
            f"{particles} particles of {program.variables} variables on {workers} worker(s) need "
            f"{needed / GIB:.1f} GiB of memory, and there is {present / GIB:.1f} GiB; use fewer particles or workers"
        )


def _particle_bytes(program: Program) -> int:
    """Return the bytes that a stage needs for each particle.

    The particle exists three times: as a parent, as a child in the kernel, and as the copy that the kernel returns.
    Each copy takes `program.words` 8-byte words for the assignment, and four more for its score, its weight, its index
    in the stage and its parent's index.
    """
    return 3 * 8 * (program.words + 4)


def _machine_bytes() -> int | None:
    """Return the lesser of the physical memory and the control group's limit, or None if neither can be read."""
    limits = []
    with suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(OSError, ValueError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(limits, default=None)
