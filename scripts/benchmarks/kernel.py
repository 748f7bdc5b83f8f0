"""The Gibbs kernel beside a scalar sampler, and where a run's time goes."""

import ctypes
import os
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any
from unittest import mock

import numpy as np

import satsplit
from benchmarks.public import FORMULAS, path_of, skipped
from benchmarks.tools import one_core
from satsplit.sat.dimacs import load
from satsplit.sat.methods.bitslice import backend
from satsplit.sat.methods.bitslice.memory import BLOCK

TITLE = "The kernel"
DENSE = ("fphp-010-020", "5_100_sd_schur", "fclqcolor-18-14-11")


def best_seconds(job: Callable[[], Any], repeats: int = 5) -> float:
    times = []
    for _ in range(repeats):
        started = time.thread_time()
        job()
        times.append(time.thread_time() - started)
    return min(times)


def compiled(name: str, *flags: str) -> ctypes.CDLL:
    """Compile and load a C file of this folder."""
    with tempfile.TemporaryDirectory() as folder:
        source, library = Path(__file__).with_name(name), Path(folder, "library.so")
        subprocess.run(
            [os.environ.get("CC", "cc"), "-O3", "-shared", "-fPIC", *flags, source, "-o", library], check=True
        )
        return ctypes.CDLL(str(library))


def scalar_sampler(path: Path, updates: int) -> Callable[[], float]:
    """Measures its updates a second, over about so many, which it shares among the levels as a count does."""
    formula, baseline = load(path), compiled("scalar_sampler.c")
    clause = np.repeat(np.arange(formula.clause_count, dtype=np.int32), np.diff(formula.starts))
    literal = 2 * (np.abs(formula.literals) - 1) + (formula.literals > 0)
    starts = np.concatenate(([0], np.bincount(literal, minlength=2 * formula.variables).cumsum())).astype(np.int32)
    clauses = clause[np.argsort(literal, kind="stable")]
    value = satsplit.sample(formula.clauses(), 1, rng=1)[0].astype(np.uint8)
    true_count = np.bincount(clause, value[literal // 2] == literal % 2).astype(np.uint8)
    levels = satsplit.count(path, "split", rng=1, replicates=3).levels
    draws = np.array([level.draws for level in levels[1:]])
    sweeps = np.ceil(updates / formula.variables * draws / draws.sum()).astype(int).tolist()

    def job() -> None:
        for level, number in zip(levels, sweeps, strict=False):
            arrays = (starts, clauses, value.copy(), true_count.copy())
            numbers = map(ctypes.c_int64, (formula.clause_count - int(level.level), number, 88172645463325252))
            baseline.sweep(formula.variables, *(ctypes.c_void_p(array.ctypes.data) for array in arrays), *numbers)

    return lambda: formula.variables * sum(sweeps) / best_seconds(job, 1)


def sweeper(path: Path) -> Callable[[], float]:
    """Measures the seconds for one literal in one particle's sweep, at the last level that a second's pilots reach."""
    kernel = backend.load("gibbs", backend.chosen())
    with mock.patch.object(kernel, "advance", wraps=kernel.advance) as spy:
        satsplit.count(path, "split", rng=1, replicates=1, workers=1, time_limit=1)
    calls = [call.args[:2] for call in spy.call_args_list if call.args[1].pool is not None]
    program, request = min((call for call in calls if call[0] is calls[0][0]), key=lambda c: c[1].stages[0].allowed)
    sweeps, literals = max(5_000_000 // request.streams.size, 20), len(load(path).literals)
    request = request._replace(stages=[request.stages[0]._replace(number=BLOCK, gap=0, sweeps=sweeps, watched=0)])
    return lambda: best_seconds(lambda: kernel.advance(program, request, lambda: None)) / (BLOCK * sweeps * literals)


def whole_run(path: Path, seed: int) -> tuple[float, float]:
    """Updates a second of a default count, and the share of its time inside the kernel."""
    kernel, inside = backend.load("gibbs", backend.chosen()), []
    advance = kernel.advance

    def timed(*arguments: Any) -> Any:
        started = time.thread_time()
        harvest = advance(*arguments)
        inside.append(time.thread_time() - started)
        return harvest

    with mock.patch.object(kernel, "advance", timed):
        started = time.thread_time()
        updates = satsplit.count(path, "split", rng=seed, workers=1).gibbs_updates
        total = time.thread_time() - started
    return updates / total, sum(inside) / total


def run(quick: bool = False) -> str:
    if not FORMULAS.is_dir():
        return skipped(TITLE)
    one_core()
    path, seeds = path_of("uf250-01"), 5 if quick else 25
    formula, scalar_rate, rows, scalars = load(path), scalar_sampler(path, 10**7), [], []
    degree = len(formula.literals) / formula.variables
    for build in backend.available():
        runs = []
        with mock.patch.dict(os.environ, SATSPLIT_BACKEND=build):
            literal_seconds = sweeper(path)
            for seed in range(seeds):
                (rate, inside), scalar = whole_run(path, seed), scalar_rate()
                runs.append((rate, rate / scalar, inside, 1 / (degree * literal_seconds() * scalar)))
                scalars.append(scalar)
        rate, ratio, inside, sweeps = map(median, zip(*runs, strict=True))
        rows.append(f"| {build} | {rate / 1e9:.1f} | **{ratio:.0f}** | {inside:.0%} | {sweeps:.0f} |")
    return "\n".join(
        [
            f"## {TITLE}",
            "",
            "Gibbs updates on uf250-01, on one core. A whole run is `count(file, 'split')` at the default settings, "
            "with reading, pilots, the audit and the report. The scalar sampler is C with incremental clause counters, "
            f"at the same levels with no resampling: {median(scalars) / 1e9:.3f} billion updates a second. The two "
            f"take turns, and each figure is a median over {seeds} seeds.",
            "",
            "| Build | Whole run (billion/s) | Times scalar | Time in the kernel | Sweeps alone, times scalar |",
            "|---|" + "---:|" * 4,
            *rows,
            "",
            dense_formulas(sweeper(path)),
        ]
    )


def dense_formulas(three_sat: Callable[[], float]) -> str:
    formulas = [load(path_of(name)) for name in DENSE]
    ratios = [median(dense() / three_sat() for _ in range(5)) for dense in map(sweeper, map(path_of, DENSE))]
    longest = max(np.diff(formula.starts).max() for formula in formulas)
    degree = max(np.bincount(np.abs(formula.literals)).max() for formula in formulas)
    return (
        f"On {len(DENSE)} formulas with clauses of up to {longest} literals, and up to {degree} clauses on a variable, "
        f"a literal costs {min(ratios):.1f} to {max(ratios):.1f} times what it does in 3-SAT."
    )
