"""How the simplifier's time and memory grow with the formula."""

import time

import numpy as np

from benchmarks.memory import alone, peak_bytes
from benchmarks.public import verdict
from satsplit.sat.dimacs import load
from satsplit.sat.simplify import policy
from satsplit.sat.simplify.deep import simplify
from satsplit.sat.simplify.reduction import split

SECONDS, BYTES, GROWTH = 10, 1e9, 20


def random_clauses(size: int, rng: np.random.Generator) -> list[list[int]]:
    return (rng.integers(1, size // 3 + 1, (size, 3)) * rng.choice((-1, 1), (size, 3))).tolist()


def circuit(size: int, rng: np.random.Generator) -> list[list[int]]:
    """AND gates, each on two of the thousand variables before it. Every tenth has a constraint that one run meets."""
    clauses: list[list[int]] = []
    true = set((np.arange(1, 1001) * rng.choice((-1, 1), 1000)).tolist())
    for gate in range(1001, 1001 + int(size / 3.1)):
        a, b, c = ((gate - 1 - rng.choice(999, 3, replace=False)) * rng.choice((-1, 1), 3)).tolist()
        true.add(gate if {a, b} <= true else -gate)
        clauses += [[-gate, a], [-gate, b], [gate, -a, -b]]
        if gate % 10 == 0:
            clauses.append([-gate, c, gate - 1000 if gate - 1000 in true else 1000 - gate])
    return clauses


KINDS = {"Random 3-SAT": random_clauses, "Circuit": circuit}


def measure(kind: str, size: int) -> tuple[float, float, int]:
    """Seconds, the whole process's peak, and the clauses left."""
    formula, started, left = load(KINDS[kind](size, np.random.default_rng(1))), time.process_time(), 0
    parts = split(formula, lambda: None).parts
    literals = sum(len(part.formula.literals) for part in parts)
    for part in parts:
        budget = len(part.formula.literals) * (policy.SIMPLIFICATION / literals + policy.SIMPLIFICATION_PER_LITERAL)
        left += sum(piece.formula.clause_count for piece in simplify(part.formula, budget, lambda: None).parts)
    return time.process_time() - started, peak_bytes(), left


def run(quick: bool = False) -> str:
    most, rows, met = 20_000 if quick else 1_000_000, [], True
    for kind in KINDS:
        small, large = figures = [alone(measure, kind, size) for size in (most // 10, most)]
        met &= large[0] < SECONDS and large[1] < BYTES and all(large[i] < GROWTH * small[i] for i in (0, 1))
        for size, (seconds, peak, left) in zip((most // 10, most), figures, strict=True):
            rows.append(f"| {kind} | {size:,} | {left:,} | {seconds:.2f} | {peak / 1e6:.0f} |")
    return "\n".join(
        [
            "## The simplifier",
            "",
            "Generated formulas, at the default budget. The memory is the whole process's peak, the formula included.",
            "",
            "| Formula | Clauses | Left | CPU seconds | MB |",
            "|---|---:|---:|---:|---:|",
            *rows,
            "",
            f"Target, under {SECONDS} s and 1 GB, and at most {GROWTH} times the cost of a tenth: {verdict(met)}.",
        ]
    )
