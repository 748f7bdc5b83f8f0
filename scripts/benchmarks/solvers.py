"""Our solver beside CaDiCaL, at listing models."""

import math
import time
import warnings

from benchmarks.public import COMPETITION, skipped
from satsplit.sat import policy
from satsplit.sat.dimacs import load
from satsplit.sat.formula import Formula
from satsplit.sat.simplify.deep import simplify
from satsplit.sat.simplify.reduction import split
from satsplit.sat.solver.cadical import Cadical
from satsplit.sat.solver.oracle import Oracle, Solver

TITLE = "The solvers"
SECONDS, MODELS = 10, 5000
LISTED = ("track3_051", "track3_071", "track3_061", "track1_091")


def largest_part(name: str) -> Formula:
    with warnings.catch_warnings(action="ignore"):
        formula = load(next(COMPETITION.glob(f"mc2022_{name}.*")))

    def largest(parts: list) -> Formula:
        return max((part.formula for part in parts), key=lambda part: len(part.literals))

    whole = largest(split(formula, lambda: None).parts)
    return largest(simplify(whole, policy.SIMPLIFICATION, lambda: None).parts)


def timed(kind: type[Solver], formula: Formula, limit: float) -> str:
    started, solver, exhausted = time.process_time(), kind(formula, lambda: None), False
    solver.open_cell()
    while not exhausted and solver.found < MODELS:
        if time.process_time() - started > limit:
            return f"- ({solver.found:,} models)"
        exhausted = solver.list(0.1, MODELS)
    return f"{time.process_time() - started:.2f}"


def run(quick: bool = False) -> str:
    if not COMPETITION.is_dir():
        return skipped(TITLE)
    rows, limit = [], math.ceil(SECONDS / (10 if quick else 1))
    for name in LISTED[:1] if quick else LISTED:
        formula = largest_part(name)
        rows.append(f"| {name} | {' | '.join(timed(kind, formula, limit) for kind in (Oracle, Cadical))} |")
    return "\n".join(
        [
            f"## {TITLE}",
            "",
            f"CPU seconds to list up to {MODELS:,} models of the largest part of a simplified file. A dash is not done "
            f"in {limit} s. CaDiCaL is called from Python once for each model, which is included.",
            "",
            "| File | Ours | CaDiCaL |",
            "|---|---:|---:|",
            *rows,
        ]
    )
