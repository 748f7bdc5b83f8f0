"""How often the 95% interval holds the truth, at the default settings and with sequential stopping."""

from collections import Counter
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from benchmarks.public import aside
from satsplit import Result
from satsplit.runs.run import cores

SEEDS = 200
# A function of the shared keywords, and the true log10.
Problem = tuple[Callable[..., Result], float]


def trial(problem: Problem, seed: int) -> tuple[str, bool, float]:
    """The status, whether the interval held, and the estimate over the truth."""
    estimate, truth = problem
    result = estimate(rng=seed, workers=1)
    low, high = result.log10_interval
    return result.status, low - 1e-12 <= truth <= high + 1e-12, 10 ** (result.log10 - truth)


def summary(problems: Mapping[str, Problem], quick: bool) -> str:
    rows, shares, means, everything = [], {}, [], []
    with ProcessPoolExecutor(cores()) as workers:
        for name, problem in problems.items():
            trials = workers.map(partial(trial, problem), range(4 if quick else SEEDS))
            statuses, held, ratios = zip(*trials, strict=True)
            shares[name] = float(np.mean(held))
            means.append(np.mean(ratios))
            everything += ratios
            seen = ", ".join(f"{number} {status}" for status, number in Counter(statuses).most_common())
            rows.append(f"| {name} | {shares[name]:.1%} | {means[-1]:.3f} | {seen} |")
    aside("| Problem | 95% interval holds | Mean estimate / truth | Status |", *rows)
    worst = min(shares, key=shares.__getitem__)
    return (
        f"Over these {len(rows)} problems the 95% interval holds in **{np.mean([*shares.values()]):.1%}** of runs, "
        f"and on the worst in {shares[worst]:.1%} ({worst}). A problem's mean estimate is {min(means):.3f} to "
        f"{max(means):.3f} times the truth, and a single one {min(everything):.2f} to {max(everything):.2f} times."
    )
