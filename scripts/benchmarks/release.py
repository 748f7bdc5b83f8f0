"""This checkout beside an earlier release, on the classic formulas."""

import os
import sys
from statistics import geometric_mean

from benchmarks.public import FORMULAS, is_near, marked, skipped, true_log10s, verdict
from benchmarks.tools import own_answer

TITLE = "Beside the last release"
RELEASE, SECONDS, SEEDS = "d731a9d", 30, (1, 2, 3)


def release_python() -> str | None:
    """Return the interpreter that has the last release installed, if one was named."""
    return os.environ.get("SATSPLIT_RELEASE_PYTHON")


def run(quick: bool = False) -> str:
    release = release_python()
    if not FORMULAS.is_dir():
        return skipped(TITLE)
    if release is None:
        return f"## {TITLE}\n\nNot measured: set `SATSPLIT_RELEASE_PYTHON` to an interpreter that has {RELEASE}."
    truths, names = true_log10s(), marked()[: 3 if quick else None]
    runs = [(name, seed) for seed in SEEDS for name in names]
    # They take turns, so that a slow spell of the machine falls on both.
    pairs = [[own_answer(python, FORMULAS / n, SECONDS, s) for python in (release, sys.executable)] for n, s in runs]
    near, totals = [], []
    for answers in zip(*pairs, strict=True):
        sure = [(a.log10, truths[n]) for a, (n, _) in zip(answers, runs, strict=True) if a.status != "unreliable"]
        near.append(sum(is_near(*pair) for pair in sure))
        totals.append(sum(answer.seconds for answer in answers) / len(SEEDS))
    ratio = geometric_mean(after.seconds / before.seconds for before, after in pairs)
    return "\n".join(
        [
            f"## {TITLE}",
            "",
            f"The {len(names)} classic formulas, as whole processes on one core, with {len(SEEDS)} seeds each.",
            "",
            f"| Version | Answered within 20%, of {len(runs)} | Total seconds for a seed | Geometric mean ratio |",
            "|---|---:|---:|---:|",
            f"| {RELEASE} | {near[0]} | {totals[0]:.1f} | 1.00 |",
            f"| now | {near[1]} | {totals[1]:.1f} | {ratio:.2f} |",
            "",
            f"Target, no fewer answers and no more time: {verdict(near[1] >= near[0] and totals[1] <= totals[0])}.",
        ]
    )
