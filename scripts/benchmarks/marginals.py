"""What all the marginals cost beside one count, and how often their intervals hold."""

import time
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
from numpy.typing import NDArray

import satsplit
from benchmarks.boards import short
from benchmarks.public import FIELD, ROOT, aside, path_of, skipped
from generate import models
from satsplit.runs.run import cores
from satsplit.sat.dimacs import load

TITLE = "Marginals"
TIMED_SEEDS, SEEDS = 5, 20
TOO_SLOW = "features-linux"
Truth = NDArray[np.float64]


def run(quick: bool = False) -> str:
    if not FIELD.is_dir():
        return skipped(TITLE)
    with warnings.catch_warnings(action="ignore", category=satsplit.InputWarning):
        return "\n".join([f"## {TITLE}", "", *_costs(quick), "", *_calibration(quick)])


def _seconds(function: Callable[..., satsplit.Result | satsplit.Marginals], path: Path, seed: int) -> tuple[float, str]:
    started = time.perf_counter()
    status = function(path, allow_short=True, rng=seed, workers=1).status
    return time.perf_counter() - started, status


def _costs(quick: bool) -> list[str]:
    paths = [path for kind in ("features", "bayes") for path in sorted(FIELD.glob(f"{kind}-*"))]
    rows, ratios = [], []
    for path in [path for path in paths if TOO_SLOW not in path.name][: 2 if quick else None]:
        seeds = range(1 if quick else TIMED_SEEDS)
        pairs = [
            [_seconds(function, path, seed) for function in (satsplit.count, satsplit.marginals)] for seed in seeds
        ]
        sides = list(zip(*pairs, strict=True))
        one, every = (median(seconds for seconds, _ in side) for side in sides)
        statuses = (" or ".join(sorted({status for _, status in side})) for side in sides)
        ratios.append(every / one)
        rows.append(f"| {short(path.name)} | {one:.2f} | {every:.2f} | {ratios[-1]:.1f} | {', '.join(statuses)} |")
    aside("| File | One count | All marginals | Ratio | Their statuses |", *rows)
    return [
        f"All the marginals take **{median(ratios):.1f} times** as long as one count in the median, and at most "
        f"{max(ratios):.1f} times. That is in one process, on one core, with {TIMED_SEEDS} seeds on each of "
        f"{len(rows)} files: the feature models and networks but Linux, whose count takes about a minute.",
    ]


def _listed(path: Path) -> Truth:
    formula = load(path, allow_short=True)
    found = np.array(list(models(formula.variables, formula.clauses())))
    weights = [np.prod([float(formula.weights.get(literal, 1)) for literal in model]) for model in found.tolist()]
    return np.average(found > 0, axis=0, weights=weights)


def _problems() -> Iterator[tuple[Path, str, str, Truth | float]]:
    """The file, the method, how the truth is known, and the truth."""
    data = ROOT / "data"
    for name, method in (("random-75", "split"), ("weighted-50", "split"), ("random-150", "hashing")):
        yield data / f"{name}.cnf", method, "listing", _listed(data / f"{name}.cnf")
    yield data / "pigeons-8-12.cnf", "split", "symmetry", 1 / 12
    yield data / "latin-6.cnf", "auto", "symmetry", 1 / 6
    yield path_of("fphp-010-020"), "auto", "symmetry", 1 / 20
    for path in (path_of("2bitmax_6"), FIELD / "features-coreboot.cnf.xz"):
        yield path, "auto", "method exact", satsplit.marginals(path, "exact", allow_short=True, time_limit=None).value


def _trial(path: Path, method: str, truth: Truth | float, seed: int) -> tuple[str, Truth, NDArray[np.bool_]]:
    """The status; and the errors of the estimated variables that do vary, and whether their intervals hold."""
    result = satsplit.marginals(path, method, allow_short=True, rng=seed, workers=1)
    (low, high), errors = result.interval, np.abs(result.value - truth)
    assert not (errors[low == high] > 1e-9).any(), f"{path.name} has an exact marginal that is wrong"
    estimated = (low != high) & (truth > 0) & (truth < 1)
    return result.status, errors[estimated], ((low <= truth) & (truth <= high))[estimated]


def _calibration(quick: bool) -> list[str]:
    rows, shares, worst = [], [], 0.0
    with ProcessPoolExecutor(cores()) as workers:
        for path, method, source, truth in _problems():
            trials = workers.map(partial(_trial, path, method, truth), range(2 if quick else SEEDS))
            statuses, errors, held = zip(*trials, strict=True)
            shares.append(float(np.concatenate(held).mean()))
            worst = max(worst, error := float(np.concatenate(errors).max()))
            seen = ", ".join(f"{number} {status}" for status, number in Counter(statuses).most_common())
            rows.append(f"| {short(path.name)} | {method} | {source} | {shares[-1]:.1%} | {error:.4f} | {seen} |")
            if quick:
                break
    aside("| File | Method | Truth by | 95% intervals hold | Worst error | Status |", *rows)
    return [
        f"On {len(rows)} files whose marginals are known by enumeration, symmetry or `method='exact'`, the 95% "
        f"intervals of a file hold in {min(shares):.1%} to {max(shares):.1%}, and the worst error is {worst:.3f}. "
        f"That is at the default error, with {SEEDS} seeds. A run with no intervals counts as a miss. Variables that "
        "are constant, or that a run knows exactly, are left out.",
    ]
