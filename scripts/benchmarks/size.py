"""How time and memory grow with the formula: random 3-SAT with three clauses a variable."""

import io
import math

import numpy as np

import satsplit
from benchmarks.memory import alone, peak_bytes
from generate import Clauses, dimacs, random_clauses

# The replicates asked for. At 10,000 variables, 0.1% of log10 of the count is a factor of 16 either way.
SIZES = {100: None, 1000: None, 10_000: 5}
TIME_LIMIT = 590


def count(text: str, replicates: int | None) -> tuple[satsplit.Result, int]:
    result = satsplit.count(io.StringIO(text), replicates=replicates, time_limit=TIME_LIMIT, rng=1, workers=1)
    return result, peak_bytes()


def bethe_log10(variables: int, clauses: Clauses) -> float:
    """The count by belief propagation. On loose random formulas it is off by a factor that does not grow with size."""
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
    rows = []
    for variables in list(SIZES)[: 2 if quick else 3]:
        clauses = random_clauses(variables, 3 * variables, 1)
        result, peak = alone(count, dimacs(variables, clauses, []), SIZES[variables])
        low, high = result.log10_interval
        rows.append(
            f"| {variables:,} | {len(result.log10_replicates)} | {result.status} "
            f"| {result.log10:.2f} ± {(high - low) / 2:.2f} "
            f"| {(high - low) / 2 / result.log10:.3%} | {bethe_log10(variables, clauses):.2f} | {result.seconds:.2f} "
            f"| {peak / 1e6:.0f} |"
        )
    return "\n".join(
        [
            "## Size of the formula",
            "",
            "Random 3-SAT with three clauses a variable, by the default method on one core. The smaller two run to "
            f"10%, and the largest with `replicates={SIZES[10_000]}`. Memory is the peak of the "
            "whole process. No true count is known at the larger sizes, so the error is the run's own 95% interval. "
            "Belief propagation is an independent approximation, which is good on such loose random formulas.",
            "",
            "| Variables | Replicates | Status | log10 of the count | Error of log10 | Belief propagation | Seconds "
            "| Peak MB |",
            "|---:|---:|---|---:|---:|---:|---:|---:|",
            *rows,
        ]
    )
