"""Our solver beside CaDiCaL and CryptoMiniSat, at the two things that counting asks of one."""

import math
import time
import warnings

import numpy as np

from benchmarks.public import COMPETITION, skipped
from satsplit.sat import policy
from satsplit.sat.dimacs import load
from satsplit.sat.formula import Formula
from satsplit.sat.methods.hashing.model import HashingModel
from satsplit.sat.methods.hashing.sounding import Sounding
from satsplit.sat.methods.hashing.xors import random_xors
from satsplit.sat.simplify.deep import simplify
from satsplit.sat.simplify.reduction import split
from satsplit.sat.solver.libraries import Cadical, CryptoMiniSat
from satsplit.sat.solver.oracle import Oracle, Solver, Xor

TITLE = "The solvers"
SECONDS, MODELS, CELLS = 10, 5000, 5
LISTED = ("track3_051", "track3_071", "track3_061", "track1_091")
HASHED = ("track3_011", "track3_031", "track3_101", "track3_141")


def largest_part(name: str) -> Formula:
    with warnings.catch_warnings(action="ignore"):
        formula = load(next(COMPETITION.glob(f"mc2022_{name}.*")))

    def largest(parts: list) -> Formula:
        return max((part.formula for part in parts), key=lambda part: len(part.literals))

    whole = largest(split(formula, lambda: None).parts)
    return largest(simplify(whole, policy.SIMPLIFICATION, lambda: None).parts)


def cells_of(formula: Formula, number: int) -> list[list[Xor]]:
    rng = np.random.default_rng(1)
    sounding = Sounding(Oracle(formula, lambda: None), rng, 0.0)
    while sounding.log_guess is None:
        sounding.advance(1.0)
    depth = HashingModel(formula, (), sounding.log_guess).depth(policy.PILOT_CELL)
    return [random_xors(formula.support_variables, depth, rng) for _ in range(number)]


def timed(kind: type[Solver], formula: Formula, cells: list[list[Xor]], limit: float) -> str:
    started, found = time.process_time(), 0
    for cell in cells:
        solver, exhausted = kind(formula, lambda: None), False
        solver.open_cell(cell)
        while not exhausted and solver.found < MODELS:
            if time.process_time() - started > limit:
                return f"- ({found + solver.found:,} models)"
            exhausted = solver.list(0.1, MODELS)
        found += solver.found
    return f"{time.process_time() - started:.2f}"


def run(quick: bool = False) -> str:
    if not COMPETITION.is_dir():
        return skipped(TITLE)
    rows, limit = [], math.ceil(SECONDS / (10 if quick else 1))
    for name in (LISTED[0], HASHED[0]) if quick else (*LISTED, *HASHED):
        formula, hashed = largest_part(name), name in HASHED
        cells = cells_of(formula, CELLS) if hashed else [[]]
        kinds = (Oracle, Cadical, CryptoMiniSat)
        times = ["" if hashed and kind is Cadical else timed(kind, formula, cells, limit) for kind in kinds]
        task = f"{CELLS} cells of {len(cells[0])} XORs" if hashed else f"List up to {MODELS:,} models"
        rows.append(f"| {name} | {task} | {' | '.join(times)} |")
    return "\n".join(
        [
            f"## {TITLE}",
            "",
            f"CPU seconds on the largest part of a simplified file. A dash is not done in {limit} s. The libraries are "
            "called from Python once for each model, which is included. CaDiCaL takes no XORs.",
            "",
            "| File | Task | Ours | CaDiCaL | CryptoMiniSat |",
            "|---|---|---:|---:|---:|",
            *rows,
        ]
    )
