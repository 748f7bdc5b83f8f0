"""How time and memory grow with the formula: random 3-SAT with three clauses a variable."""

import io
import math
import sys
import tempfile
from pathlib import Path
from statistics import median

import numpy as np

import satsplit
from benchmarks.memory import alone, peak_bytes
from benchmarks.release import RELEASE, release_python
from benchmarks.tools import own_answer
from generate import Clauses, dimacs, random_clauses
from satsplit.runs.run import cores

SIZES = (100, 1000, 10_000, 100_000)
TIME_LIMIT = 300
# The seconds after which a run beside the last release is stopped.
COMPARISON_LIMIT = 60


def count(text: str, workers: int = 1) -> tuple[satsplit.Result, int]:
    result = satsplit.count(io.StringIO(text), time_limit=TIME_LIMIT, rng=1, workers=workers)
    return result, peak_bytes()


def beside_release(text: str, seeds: int) -> str:
    """Return two cells: the median seconds of the whole command to a converged count, now and in the last release."""
    if not (release := release_python()) or not seeds:
        return " | "
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "random.cnf")
        path.write_text(text)
        pairs = [
            [own_answer(python, path, COMPARISON_LIMIT, seed) for python in (sys.executable, release)]
            for seed in range(seeds)
        ]
    seconds = [
        median(a.seconds if a.status in ("exact", "converged") else math.inf for a in each)
        for each in zip(*pairs, strict=True)
    ]
    return " | ".join(f"{each:.2f}" if each < math.inf else f"over {COMPARISON_LIMIT}" for each in seconds)


def on_two_threads(text: str, one: satsplit.Result) -> str:
    if cores() < 2:
        return ""
    two, _ = alone(count, text, 2)
    if two.log10_replicates != one.log10_replicates:
        raise AssertionError("the same seed gave different results")
    gain = one.seconds / two.seconds
    return f"On 10,000 variables two threads are {gain:.2f} times as fast as one, with the same result."


def bethe_log10(variables: int, clauses: Clauses) -> float:
    """Count by belief propagation, which on these formulas is off by a factor that does not grow with their size."""
    literals = np.array(clauses)
    slot = 2 * (np.abs(literals) - 1) + (literals > 0)
    false = np.full(literals.shape, 0.5)  # the chance that each literal is false, without its clause
    for _ in range(500):
        others = false.prod(axis=1, keepdims=True) / false
        log_allowed = np.log1p(-others)
        log_false = np.bincount(slot.ravel(), log_allowed.ravel(), 2 * variables)
        false = (false + 1 / (1 + np.exp(log_false[slot ^ 1] - log_false[slot] + log_allowed))) / 2
    by_clause = np.log1p(-false.prod(axis=1)).sum()
    return float(np.logaddexp(log_false[::2], log_false[1::2]).sum() - 2 * by_clause) / math.log(10)


def run(quick: bool = False) -> str:
    rows, threads = [], ""
    for variables, seeds in zip(SIZES[: 2 if quick else None], (9, 9, 1, 0), strict=False):
        clauses = random_clauses(variables, 3 * variables, 1)
        text = dimacs(variables, clauses, [])
        result, peak = alone(count, text)
        threads = on_two_threads(text, result) if variables == 10_000 else threads
        low, high = result.log10_interval
        error = "with no interval" if math.isnan(low) else f"± {(high - low) / 2:.2f}"
        rows.append(
            f"| {variables:,} | {len(result.log10_replicates)} | {result.status} | {result.log10:.2f} {error} "
            f"| {bethe_log10(variables, clauses):.2f} | {result.seconds:.2f} | {peak / 1e6:.0f} "
            f"| {beside_release(text, seeds)} |"
        )
    return "\n".join(
        [
            "## Size of the formula",
            "",
            "Random 3-SAT with three clauses a variable, at the default settings on one core, with a time limit of "
            f"{TIME_LIMIT} s. Memory is the peak of the "
            "whole process. No true count is known at the larger sizes, so the error is the run's own 95% interval. "
            "Belief propagation is an independent approximation, which is good on such random formulas. The last two "
            "columns are the seconds of the whole command, start-up included, in turn with the last release. Up to "
            "1,000 variables they are medians of nine seeds.",
            "",
            "| Variables | Replicates | Status | log10 of the count | Belief propagation | Seconds | Peak MB | Command "
            f"| {RELEASE} |",
            "|---:|---:|---|" + "---:|" * 6,
            *rows,
            "",
            threads,
        ]
    )
