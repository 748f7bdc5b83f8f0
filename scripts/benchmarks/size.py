"""How time and memory grow with the formula: random 3-SAT with three clauses a variable."""

import io
import math

import numpy as np

import satsplit
from benchmarks.memory import alone, peak_bytes
from generate import Clauses, dimacs, random_clauses

SIZES = (100, 1000, 10_000)
TIME_LIMIT = 300


def count(text: str) -> tuple[satsplit.Result, int]:
    result = satsplit.count(io.StringIO(text), time_limit=TIME_LIMIT, rng=1, workers=1)
    return result, peak_bytes()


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
    rows = []
    for variables in SIZES[: 2 if quick else 3]:
        clauses = random_clauses(variables, 3 * variables, 1)
        result, peak = alone(count, dimacs(variables, clauses, []))
        low, high = result.log10_interval
        error = "with no interval" if math.isnan(low) else f"± {(high - low) / 2:.2f}"
        rows.append(
            f"| {variables:,} | {len(result.log10_replicates)} | {result.status} | {result.log10:.2f} {error} "
            f"| {bethe_log10(variables, clauses):.2f} | {result.seconds:.2f} | {peak / 1e6:.0f} |"
        )
    return "\n".join(
        [
            "## Size of the formula",
            "",
            "Random 3-SAT with three clauses a variable, at the default settings on one core, with a time limit of "
            f"{TIME_LIMIT} s. Memory is the peak of the "
            "whole process. No true count is known at the larger sizes, so the error is the run's own 95% interval. "
            "Belief propagation is an independent approximation, which is good on such random formulas.",
            "",
            "| Variables | Replicates | Status | log10 of the count | Belief propagation | Seconds | Peak MB |",
            "|---:|---:|---|---:|---:|---:|---:|",
            *rows,
        ]
    )
