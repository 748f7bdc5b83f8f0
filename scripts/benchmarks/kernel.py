"""The Gibbs kernel beside a scalar sampler and beside its own bound, and where a run's time goes."""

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
from benchmarks.public import FORMULAS, path_of, skipped, verdict
from satsplit.sat.dimacs import load
from satsplit.sat.formula import Formula
from satsplit.sat.methods.gibbs import backend
from satsplit.sat.methods.gibbs.model import GibbsModel
from satsplit.sat.methods.gibbs.program import BLOCK, Request
from satsplit.splitting.context import Context
from satsplit.splitting.stage import Stage

TITLE = "The kernel"
TARGETS = {"avx512": (200, 500), "avx2": (80, 200)}
LANES = {"avx512": 512, "avx2": 256, "portable": 128}
DENSE = ("fphp-010-020", "5_100_sd_schur", "fclqcolor-18-14-11")


def best_seconds(job: Callable[[], Any], repeats: int = 5) -> float:
    times = []
    for _ in range(repeats):
        started = time.thread_time()
        job()
        times.append(time.thread_time() - started)
    return min(times)


def compile_baseline() -> ctypes.CDLL:
    with tempfile.TemporaryDirectory() as folder:
        source, library = Path(__file__).with_name("scalar_sampler.c"), Path(folder, "scalar.so")
        subprocess.run([os.environ.get("CC", "cc"), "-O3", "-shared", "-fPIC", source, "-o", library], check=True)
        return ctypes.CDLL(str(library))


def scalar_rate(baseline: ctypes.CDLL, formula: Formula, allowed: int, sweeps: int) -> float:
    """Updates a second while at most `allowed` clauses are unsatisfied."""
    clause = np.repeat(np.arange(formula.clause_count, dtype=np.int32), np.diff(formula.starts))
    literal = 2 * (np.abs(formula.literals) - 1) + (formula.literals > 0)
    starts = np.concatenate(([0], np.bincount(literal, minlength=2 * formula.variables).cumsum())).astype(np.int32)
    clauses = clause[np.argsort(literal, kind="stable")]
    value = satsplit.sample(formula.clauses(), 1, rng=1)[0].astype(np.uint8)
    true_count = np.bincount(clause, value[literal // 2] == literal % 2).astype(np.uint8)

    def job() -> None:
        arrays = (starts, clauses, value.copy(), true_count.copy())
        numbers = map(ctypes.c_int64, (allowed, sweeps, 88172645463325252))
        baseline.sweep(formula.variables, *(ctypes.c_void_p(array.ctypes.data) for array in arrays), *numbers)

    return formula.variables * sweeps / best_seconds(job, 3)


def sweep_seconds(formula: Formula, allowed: int) -> float:
    """Of one sweep of one particle, with nothing but the sweeps. No branch depends on the particles' bits."""
    model, context = GibbsModel(formula), Context(np.random.default_rng(1))
    sweeps = max(5_000_000 // model.sweep_length, 20)
    stage = Stage(formula.clause_count - allowed, formula.clause_count, BLOCK, sweeps=sweeps)
    pool = model.sample(BLOCK, stage, context)
    return best_seconds(lambda: model.move(pool, stage, context), 15) / (BLOCK * sweeps)


def whole_run(path: Path, seed: int) -> tuple[float, float, float]:
    """Updates a second of a default count; the share of its time in Python, and in entering and leaving vectors."""
    kernel, inside, calls = backend.load(backend.chosen()), [], []
    advance = kernel.advance

    def timed(program: Any, request: Request, check: Callable[[], None]) -> Any:
        started = time.thread_time()
        harvest = advance(program, request, check)
        inside.append(time.thread_time() - started)
        calls.append((program, request._replace(sweeps=0, watched=0, gap=0)))
        return harvest

    def count() -> satsplit.Result:
        return satsplit.count(path, "split", rng=seed, workers=1)

    updates, total = count().gibbs_updates, best_seconds(count, 3)
    with mock.patch.object(kernel, "advance", timed):
        watched_total = best_seconds(count, 1)
    transposes = best_seconds(lambda: [len(advance(program, request, lambda: None)) for program, request in calls], 1)
    return updates / total, 1 - sum(inside) / watched_total, transposes / watched_total


def bound(formula: Formula, build: str) -> tuple[float, float]:
    """Cycles for one update of a vector, at three loads a cycle, and at two (AVX-512) or four logic operations."""
    degree = len(formula.literals) / formula.variables
    # Each clause has two offsets and two vectors. An update also reads its header and its own two vectors.
    loads = 4 * degree + 6
    if build == "avx512":  # counting; then four planes of adding and choosing, and the random bits
        return loads / 3, (2.5 * degree + 4 * 5 + 14) / 2
    return loads / 3, (6 * degree + 4 * 12 + 22) / 4


def run(quick: bool = False) -> str:
    if not FORMULAS.is_dir():
        return skipped(TITLE)
    path, baseline = path_of("uf250-01"), compile_baseline()
    formula, steps = load(path), 10**7
    hertz = 3 * steps / best_seconds(lambda: baseline.multiply_chain(ctypes.c_int64(3), ctypes.c_int64(steps)))
    levels = satsplit.count(path, "split", rng=1, replicates=3).levels
    floors = [formula.clause_count - int(level.level) for level in levels[:-1]]
    rates = [scalar_rate(baseline, formula, allowed, 200 if quick else 2000) for allowed in floors]
    scalar = 1 / np.average(1 / np.array(rates), weights=[level.draws for level in levels[1:]])
    rows, verdicts = [], []
    for build in backend.available():
        with mock.patch.dict(os.environ, SATSPLIT_BACKEND=build):
            runs = [whole_run(path, seed) for seed in range(1 if quick else 5)]
            sweep = sweep_seconds(formula, 10) / formula.variables
        rate, python, transposes = map(median, zip(*runs, strict=True))
        limits = "{:.0f}, {:.0f}".format(*bound(formula, build))
        rows.append(
            f"| {build} | {rate / 1e9:.1f} | **{rate / scalar:.0f}** | {1e-9 / sweep:.1f} | {1 / sweep / scalar:.0f} | "
            f"{sweep * LANES[build] * hertz:.0f} | {limits} | {python:.0%} | {transposes:.0%} |"
        )
        verdicts += [f"{build}, {goal} times: {verdict(rate / scalar >= goal)}" for goal in TARGETS.get(build, ())]
        if len(rows) == 1:
            verdicts.append(f"under 25% outside the sweeps: {verdict(python + transposes < 0.25)}")
    verdicts += [f"{build}: not measured, as this CPU lacks it" for build in TARGETS.keys() - set(backend.available())]
    return "\n".join(
        [
            f"## {TITLE}",
            "",
            "Gibbs updates on uf250-01, on one core. A whole run is `count(file, 'split')` at the default settings, "
            "with reading, pilots and the report (median of 5 seeds). The scalar sampler is C with incremental clause "
            f"counters, timed at the same levels with no resampling: {scalar / 1e9:.3f} billion updates a second. "
            f"Cycles are for one update of one vector, at the {hertz / 1e9:.2f} GHz measured on scalar code. "
            "The bounds assume three loads a cycle, and four logic operations (two under AVX-512). Sweeps alone run at "
            "a late level; a whole run also has wider slacks at the early levels, and watches its chains.",
            "",
            "| Build | Whole run (billion/s) | Times scalar | Sweeps alone (billion/s) | Times scalar | Cycles "
            "| Bound by loads, by logic | Python and resampling | Transposes |",
            "|---|" + "---:|" * 8,
            *rows,
            "",
            f"Targets for the whole run: {'; '.join(verdicts)}.",
            "",
            *dense_formulas(formula),
        ]
    )


def dense_formulas(three_sat: Formula) -> list[str]:
    formulas = {"uf250-01": three_sat} | {name: load(path_of(name)) for name in DENSE}
    costs = {name: sweep_seconds(formula, 10) / len(formula.literals) for name, formula in formulas.items()}
    lines = ["| Formula | Longest clause | Most clauses on a variable | Picoseconds a literal | Over 3-SAT |"]
    lines.append("|---|---:|---:|---:|---:|")
    for name, formula in formulas.items():
        longest, degree = np.diff(formula.starts).max(), np.bincount(np.abs(formula.literals)).max()
        lines.append(
            f"| {name} | {longest} | {degree} | {costs[name] * 1e12:.1f} | {costs[name] / costs['uf250-01']:.2f} |"
        )
    return [
        *lines,
        "",
        f"Target, within twice the cost of 3-SAT: {verdict(max(costs.values()) <= 2 * costs['uf250-01'])}.",
    ]
