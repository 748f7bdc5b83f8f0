"""How often the 95% interval holds the truth, at the default settings and with sequential stopping."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from benchmarks.public import verdict
from satsplit import Result
from satsplit.runs.run import cores

SEEDS, COVERAGE = 200, 0.92
# A function of the shared keywords, and the true log10.
Problem = tuple[Callable[..., Result], float]


def trial(problem: Problem, seed: int) -> tuple[str, bool, float]:
    """The status, whether the interval held, and the estimate over the truth."""
    estimate, truth = problem
    result = estimate(rng=seed, workers=1)
    low, high = result.log10_interval
    return result.status, low - 1e-12 <= truth <= high + 1e-12, 10 ** (result.log10 - truth)


def table(problems: Mapping[str, Problem], quick: bool) -> str:
    seeds = 4 if quick else SEEDS
    sampling_error = math.sqrt(COVERAGE * (1 - COVERAGE) / seeds)
    rows, shares = [], []
    with ProcessPoolExecutor(cores()) as workers:
        for name, problem in problems.items():
            statuses, held, ratios = zip(*workers.map(partial(trial, problem), range(seeds)), strict=True)
            shares.append(float(np.mean(held)))
            seen = ", ".join(f"{number} {status}" for status, number in Counter(statuses).most_common())
            extremes = f"{min(ratios):.2f} to {max(ratios):.2f}"
            rows.append(f"| {name} | {shares[-1]:.1%} | {np.mean(ratios):.3f} | {extremes} | {seen} |")
    return "\n".join(
        [
            "| Problem | 95% interval holds | Mean estimate / truth | Range | Status |",
            "|---|---:|---:|---:|---|",
            *rows,
            "",
            f"Over these {len(rows)} problems the interval holds in {np.mean(shares):.1%} of runs, and on the worst in "
            f"{min(shares):.1%}. Target, {COVERAGE:.0%} on each within two standard errors of {sampling_error:.1%}: "
            f"{verdict(min(shares) >= COVERAGE - 2 * sampling_error)}.",
        ]
    )
