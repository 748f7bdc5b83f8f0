"""Our solver beside CaDiCaL, at listing models."""

import math
import time
import warnings
from collections.abc import Iterator

from pysat.solvers import Cadical195

from benchmarks.public import COMPETITION, skipped
from satsplit.sat.dimacs import load
from satsplit.sat.formula import Formula
from satsplit.sat.simplify import policy
from satsplit.sat.simplify.deep import simplify
from satsplit.sat.simplify.reduction import split
from satsplit.sat.solver.oracle import Oracle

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


def by_ours(formula: Formula) -> Iterator[int]:
    """Yield the number of models found so far, about ten times a second."""
    solver = Oracle(formula, lambda: None)
    solver.open_cell()
    while not solver.list(0.1, MODELS):
        yield solver.found


def by_cadical(formula: Formula) -> Iterator[int]:
    """Yield the number of models found so far, after each model and each thousand conflicts."""
    support, found = formula.support_variables.tolist(), 0
    with Cadical195(bootstrap_with=formula.clauses()) as solver:
        while True:
            solver.conf_budget(1000)
            if (answer := solver.solve_limited()) is False:
                return
            if answer:
                model, found = solver.get_model(), found + 1
                solver.add_clause([-model[variable - 1] for variable in support])
            yield found


def timed(listing: Iterator[int], limit: float) -> str:
    started = time.process_time()
    for found in listing:
        if found >= MODELS:
            break
        if time.process_time() - started > limit:
            return f"- ({found:,} models)"
    return f"{time.process_time() - started:.2f}"


def run(quick: bool = False) -> str:
    if not COMPETITION.is_dir():
        return skipped(TITLE)
    rows, limit = [], math.ceil(SECONDS / (10 if quick else 1))
    for name in LISTED[:1] if quick else LISTED:
        formula = largest_part(name)
        rows.append(f"| {name} | {' | '.join(timed(listing(formula), limit) for listing in (by_ours, by_cadical))} |")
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
