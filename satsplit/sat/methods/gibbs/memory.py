"""Refuses, before any work, a formula or a population that would not fit in memory."""

import os
from contextlib import suppress
from pathlib import Path

from satsplit.errors import InputError
from satsplit.sat.methods.gibbs.program import BLOCK, Program

GIB = 1 << 30
# Tuning keeps a replicate within this on every machine, so that a seed repeats on all of them.
TUNED_BYTES = GIB // 2
MAX_SLOTS = 1 << 29  # offsets have 32 bits


def most_particles(program: Program) -> int:
    return max(TUNED_BYTES // _particle_bytes(program) // BLOCK, 1) * BLOCK


def require_room(program: Program, particles: int | None, workers: int) -> None:
    if program.slots >= MAX_SLOTS:
        raise InputError("the formula has too many literals for the Gibbs kernel")
    particles = particles or BLOCK
    scratch = (program.slots + 3 * program.variables) * BLOCK // 8
    needed, present = workers * (scratch + particles * _particle_bytes(program)), _machine_bytes()
    if present and needed > present:
        raise InputError(
            f"{particles} particles of {program.variables} variables on {workers} worker(s) need "
            f"{needed / GIB:.1f} GiB of memory, and there is {present / GIB:.1f} GiB; use fewer particles or workers"
        )


def _particle_bytes(program: Program) -> int:
    """Parents, children and a copy in passing, each with a score, a weight and two positions."""
    return 3 * 8 * (program.words + 4)


def _machine_bytes() -> int | None:
    limits = []
    with suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(OSError, ValueError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(limits, default=None)
