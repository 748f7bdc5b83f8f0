"""The annealing kernel beside a scalar sampler, and beside the bound that loads and logic set."""

import ctypes
import os
import tempfile
import time
from pathlib import Path
from statistics import median
from unittest import mock

import numpy as np

import satsplit
from benchmarks.kernel import best_seconds, compiled, scalar_sampler
from benchmarks.tools import one_core
from generate import dimacs, random_clauses
from satsplit.sat.dimacs import load
from satsplit.sat.factors._factors import Energy
from satsplit.sat.methods.annealing.clauses import ClauseAnnealing
from satsplit.sat.methods.annealing.program import Program, Strengths
from satsplit.sat.methods.bitslice import backend
from satsplit.sat.methods.bitslice.memory import BLOCK
from satsplit.splitting.context import Context

SIZES = (300, 1000, 3000)
FLAGS = {"avx512": ["-mavx512f"], "avx2": ["-mavx2"], "portable": []}
# The logic operations that drawing one coin's address takes, and those that add one broken clause to a counter.
PER_COIN, PER_COUNT = 17 / 16, 5


def whole_run(path: Path, seed: int) -> float:
    """Return the updates a second of a count by annealing."""
    started = time.thread_time()
    updates = satsplit.count(path, "annealing", rng=seed, workers=1).gibbs_updates
    return updates / (time.thread_time() - started)


def step_seconds(program: Program) -> float:
    """Return the seconds that a block takes for one sweep and one count of the broken clauses."""
    model, context, steps = ClauseAnnealing(program, 0), Context(np.random.default_rng(1)), 10**8 // program.sweep.loads
    model.sweeps_per_step = 1
    return best_seconds(lambda: model.anneal(BLOCK, Strengths(1, 0), Strengths(2, 0), steps, context)) / steps


def bounds(program: Program, rates: ctypes.CDLL) -> tuple[float, float]:
    """Return the seconds that the loads of a step would take alone, and those that its logic would.

    The slots are loaded at random from as much memory as the program has, and the coins from one row of their table.
    """
    sweep, counted, rng = program.sweep, len(program.counters.offsets), np.random.default_rng(1)
    of_slots = 64 * rng.integers(sweep.slots, size=sweep.loads - sweep.coins + counted)
    offsets = rng.permutation(np.concatenate((of_slots, 64 * rng.integers(8, size=sweep.coins)))).astype(np.uint32)
    memory = np.ones(64 * (sweep.slots + 9), np.uint8)
    start, rounds = ctypes.c_void_p(memory.ctypes.data + -memory.ctypes.data % 64), 10**8 // len(offsets)
    arguments = ctypes.c_void_p(offsets.ctypes.data), *map(ctypes.c_int64, (len(offsets) // 2 * 2, rounds))
    operations = sweep.operations + PER_COIN * sweep.coins + counted + (PER_COUNT - 1) * len(program.energy.energies)
    loading = best_seconds(lambda: rates.load(start, *arguments))
    computing = best_seconds(lambda: rates.compute(start, ctypes.c_int64(int(operations * rounds))))
    return loading / rounds, computing / rounds


def run(quick: bool = False) -> str:
    one_core()
    rows, scalars, seeds = [], [], 2 if quick else 7
    with tempfile.TemporaryDirectory() as folder:
        for variables in SIZES[: 1 if quick else None]:
            path = Path(folder, "random.cnf")
            path.write_text(dimacs(variables, random_clauses(variables, 3 * variables, 1), []))
            scalar_rate, program = scalar_sampler(path, 10**7), Program.of(Energy(load(path)), lambda: None)
            for build in backend.available():
                with mock.patch.dict(os.environ, SATSPLIT_BACKEND=build):
                    rate, scalar = map(
                        median, zip(*((whole_run(path, s), scalar_rate()) for s in range(seeds)), strict=True)
                    )
                    step = step_seconds(program)
                loading, computing = bounds(program, compiled("vector_rates.c", *FLAGS[build]))
                scalars.append(scalar)
                ratios = " | ".join(
                    f"{variables * BLOCK / seconds / scalar:.0f}" for seconds in (step, loading, computing)
                )
                rows.append(
                    f"| {variables:,} | {build} | {rate / 1e9:.1f} | **{rate / scalar:.0f}** | {ratios} "
                    f"| {max(loading, computing) / step:.0%} |"
                )
    return "\n".join(
        [
            "## The annealing kernel",
            "",
            "Updates on random 3-SAT with three clauses a variable, on one core. A whole run is `count(file, "
            "'annealing')` at the default settings, with reading, pilots, the audit and the report. The scalar "
            f"sampler is that of [the Gibbs kernel](#the-kernel), on the same formulas: {median(scalars) / 1e9:.3f} "
            f"billion updates a second. The two take turns, and each figure is a median over {seeds} seeds. The "
            "kernel alone makes sweeps and counts the broken clauses after each. Its bounds are the speeds of two "
            "loops that do only its loads, from as much memory, or only its two-input logic. The last column is its "
            "share of the lower of those.",
            "",
            "| Variables | Build | Whole run (billion/s) | Times scalar | Kernel alone | Bound by loads | Bound by "
            "logic | Share of the bound |",
            "|---:|---|" + "---:|" * 6,
            *rows,
        ]
    )
