"""How often the 95% interval holds the truth, at the default settings and with sequential stopping."""

import math
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial

import numpy as np

import satsplit
from benchmarks import path_problems, score_problems
from benchmarks.public import FORMULAS, ROOT, path_of, true_log10s, verdict
from satsplit.runs.run import cores

SEEDS, COVERAGE = 200, 0.92
# `auto` would count these small formulas exactly.
BY_SPLIT = ("random-75", "random-150", "weighted-50", "pigeons-8-12", "latin-6")
BY_DEFAULT = ("wff.3.150.525", "uf250-01", "2bitmax_6", "fphp-010-020", "ls8-normalized")


@cache
def problems() -> dict[str, tuple[Callable[..., satsplit.Result], float]]:
    formulas, data = {}, ROOT / "data"
    ours = true_log10s(data)
    for name in BY_SPLIT:
        formulas[f"{name}, by split"] = partial(satsplit.count, data / f"{name}.cnf", "split"), ours[f"{name}.cnf"]
    for name in BY_DEFAULT if FORMULAS.is_dir() else ():
        formulas[name] = partial(satsplit.count, path_of(name)), true_log10s()[f"{name}.cnf"]
    return formulas | score_problems.PROBLEMS | path_problems.PROBLEMS


def trial(name: str, seed: int) -> tuple[str, bool, float]:
    """The status, whether the interval held, and the estimate over the truth."""
    estimate, truth = problems()[name]
    result = estimate(rng=seed, workers=1)
    low, high = result.log10_interval
    return result.status, low - 1e-12 <= truth <= high + 1e-12, 10 ** (result.log10 - truth)


def run(quick: bool = False) -> str:
    seeds = 4 if quick else SEEDS
    sampling_error = math.sqrt(COVERAGE * (1 - COVERAGE) / seeds)
    rows, shares = [], {}
    with ProcessPoolExecutor(cores()) as workers:
        for name in problems():
            statuses, held, ratios = zip(*workers.map(partial(trial, name), range(seeds)), strict=True)
            shares[name] = float(np.mean(held))
            seen = ", ".join(f"{number} {status}" for status, number in Counter(statuses).most_common())
            extremes = f"{min(ratios):.2f} to {max(ratios):.2f}"
            rows.append(f"| {name} | {shares[name]:.1%} | {np.mean(ratios):.3f} | {extremes} | {seen} |")
    worst = min(shares.values())
    return "\n".join(
        [
            "## Calibration",
            "",
            f"Seeds 0 to {seeds - 1} on each problem, at the default settings, sequential stopping included. A run "
            f"that gives no interval counts as a miss. One standard error of a share is about {sampling_error:.1%}.",
            "",
            "| Problem | 95% interval holds | Mean estimate / truth | Range | Status |",
            "|---|---:|---:|---:|---|",
            *rows,
            "",
            f"Over all {len(rows)} problems the interval holds in {np.mean(list(shares.values())):.1%} of runs, and on "
            f"the worst in {worst:.1%}. Target, {COVERAGE:.0%} on each within two standard errors: "
            f"{verdict(worst >= COVERAGE - 2 * sampling_error)}.",
        ]
    )
