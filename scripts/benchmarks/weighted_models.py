"""Ordinary weighted models, whose weight a score tends to miss: rare causes, cuts of networks, and phases. And DNF."""

import io
import math
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from statistics import median
from time import perf_counter
from typing import NamedTuple

import numpy as np

import satsplit
import textbook
from benchmarks.public import NATURAL, aside, is_near, true_log10s
from satsplit.runs.run import cores

# The searches were developed on seeds below this one.
FIRST_SEED, HELD_OUT, DEVELOPMENT, WITH_MARGINALS, SECONDS = 6000, 312, 48, 26, 20
TERMS = 100_000
# The variables of each term, the variables in all, and the probability of each, if it has one.
DNF_SHAPES = ((3, 30_000, 0.001), (17, 10_000, None), (30, 100_000, None))


class Trial(NamedTuple):
    family: str
    status: str
    ratio: float  # of the estimate to the truth
    near: bool  # exact or with an interval, and within 20%
    miss: float  # the factor by which the interval misses the truth: 1 if it holds, and NaN if there is none
    seconds: float


def _trial(family: str, source: object, truth: float, seed: int) -> Trial:
    warnings.simplefilter("ignore")
    result = satsplit.count(source, rng=seed, workers=1, time_limit=SECONDS)
    low, high = result.log10_interval
    miss = math.nan if math.isnan(low) else 10 ** max(low - truth - 1e-9, truth - high - 1e-9, 0)
    near = not math.isnan(low) and is_near(result.log10, truth)
    return Trial(family, result.status, 10 ** (result.log10 - truth), near, miss, result.seconds)


def generated(seed: int, held_out: bool) -> Trial:
    made = textbook.model(seed, held_out)
    return _trial(made.family, io.StringIO(made.text), made.log10, seed)


def natural(name: str) -> Trial:
    return _trial(name.removesuffix(".cnf.xz"), NATURAL / name, true_log10s(NATURAL)[name], 1)


def marginal_error(seed: int) -> float | None:
    """The largest, over the variables whose posteriors are known. None unless they are estimated, and converge."""
    warnings.simplefilter("ignore")
    made = textbook.model(seed, held_out=True)
    found = satsplit.marginals(io.StringIO(made.text), rng=seed, workers=1, time_limit=SECONDS)
    errors = [abs(found.value[variable - 1] - chance) for variable, chance in made.marginals.items()]
    return max(errors) if errors and found.status == "converged" else None


def _row(label: str, trials: list[Trial]) -> str:
    misses = [t.miss for t in trials if t.status in ("converged", "budget")]
    return (
        f"| {label} | {len(trials)} | {sum(t.near for t in trials)} | {sum(t.status == 'exact' for t in trials)} | "
        f"{misses.count(1)} of {len(misses)} | {max(misses, default=1):.2f} | {median(t.seconds for t in trials):.1f} |"
    )


def _generated(workers: ProcessPoolExecutor, quick: bool) -> list[str]:
    sizes = {True: len(textbook.HELD_OUT) if quick else HELD_OUT, False: 2 if quick else DEVELOPMENT}
    held, developed = (
        list(workers.map(partial(generated, held_out=held_out), range(FIRST_SEED, FIRST_SEED + size)))
        for held_out, size in sizes.items()
    )
    everything = [*held, *developed]
    aside(*(_row(name, [t for t in everything if t.family == name]) for name in Counter(t.family for t in everything)))
    unanswered = Counter(t.family.replace("_", " ") for t in everything if not t.near)
    seeds = range(FIRST_SEED, FIRST_SEED + (2 if quick else WITH_MARGINALS))
    errors = [error for error in workers.map(marginal_error, seeds) if error is not None]
    return [
        "`scripts/textbook` makes models of reliability, diagnosis, databases and statistical physics, with counts "
        f"from closed forms and recurrences. Its {len(textbook.HELD_OUT)} held-out families were written from the "
        "textbooks alone. Other seeds of two of them, hard hexagons and parity arrays, have since led to changes, and "
        f"the rest steered no tuning. Each formula gets one core and {SECONDS} s.",
        "",
        "| Families | Formulas | Answered within 20% | Exact | Intervals that hold | Worst miss, as a factor | "
        "Median seconds |",
        "|---|---:|---:|---:|---:|---:|---:|",
        _row("Held out", held),
        _row("Used in development, with new seeds", developed),
        "",
        f"Not answered within 20%: {', '.join(f'{n} of {name}' for name, n in unanswered.most_common()) or 'none'}. "
        f"Of {len(seeds)} held-out formulas, {len(errors)} had estimated marginals that converged in that time. "
        f"The largest error in a known posterior was {max(errors, default=0):.3f}.",
    ]


def _natural(workers: ProcessPoolExecutor, quick: bool) -> list[str]:
    trials = workers.map(natural, list(true_log10s(NATURAL))[: 2 if quick else None])
    return [
        "These models were at hand during development.",
        "",
        "| Model | Status | Estimate over the truth | Seconds |",
        "|---|---|---:|---:|",
        *(f"| {t.family} | `{t.status}` | {t.ratio:.2f} | {t.seconds:.1f} |" for t in trials),
    ]


def _dnf_seconds(terms: int, width: int, variables: int, chance: float | None) -> float:
    """From the file's text to a proved interval of 10%."""
    rng = np.random.default_rng(0)
    rows = rng.integers(1, variables + 1, (terms, width)) * (1 if chance else rng.choice((1, -1), (terms, width)))
    lines = [f"p dnf {variables} {terms}", *(" ".join(map(str, row)) + " 0" for row in rows.tolist())]
    lines += [f"w {variable} {chance}" for variable in range(1, variables + 1) if chance]
    text, started = "\n".join(lines) + "\n", perf_counter()
    result = satsplit.count(io.StringIO(text), rng=1, workers=1)
    assert result.status == "converged" and result.proved
    return perf_counter() - started


def _dnf(quick: bool) -> list[str]:
    terms, scale = (TERMS // 20, 20) if quick else (TERMS, 1)
    return [
        f"Random DNFs of {terms:,} terms, from the file's text to a proved interval of 10%, on one core:",
        "",
        "| Literals in a term | Variables | Weights | Seconds |",
        "|---:|---:|---|---:|",
        *(
            f"| {width} | {variables // scale:,} | {f'{chance} each' if chance else 'none'} | "
            f"{_dnf_seconds(terms, width, variables // scale, chance):.1f} |"
            for width, variables, chance in DNF_SHAPES
        ),
    ]


def run(quick: bool = False) -> str:
    with ProcessPoolExecutor(cores()) as workers:
        parts = [*_generated(workers, quick), "", *_natural(workers, quick)]
    return "\n".join(["## Weighted models and DNF", "", *parts, "", *_dnf(quick)])
