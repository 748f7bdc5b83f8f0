"""This checkout beside an earlier release, on both scoreboards."""

import os
import sys
from statistics import geometric_mean

from benchmarks.public import COMPETITION, FORMULAS, is_near, marked, skipped, true_log10s, verdict
from benchmarks.tools import Answer, own_answer

TITLE = "Beside the last release"
RELEASE = "de9237d"
BOARDS = {"Classic": (FORMULAS, 30), "Competition of 2022": (COMPETITION, 20)}


def run(quick: bool = False) -> str:
    release = os.environ.get("SATSPLIT_RELEASE_PYTHON")
    if not FORMULAS.is_dir() or not COMPETITION.is_dir():
        return skipped(TITLE)
    if release is None:
        return f"## {TITLE}\n\nNot measured: set `SATSPLIT_RELEASE_PYTHON` to an interpreter that has {RELEASE}."
    rows, met = [], True
    for board, (folder, limit) in BOARDS.items():
        truths, names = true_log10s(folder), marked(folder)[: 3 if quick else None]
        # They take turns, so that a slow spell of the machine falls on both.
        pairs = [[own_answer(python, folder / name, limit) for python in (release, sys.executable)] for name in names]
        old, new = (_tally(list(answers), [truths[name] for name in names]) for answers in zip(*pairs, strict=True))
        ratio = geometric_mean(after.seconds / before.seconds for before, after in pairs)
        met &= new[0] >= old[0] and new[2] <= old[2]
        for version, (near, sure, seconds), mean in ((RELEASE, old, 1), ("now", new, ratio)):
            rows.append(
                f"| {board}, {len(names)} files, {limit} s | {version} | {near} | {sure} | {seconds:.1f} | {mean:.2f} |"
            )
    return "\n".join(
        [
            f"## {TITLE}",
            "",
            "Whole processes on one core, with seed 1 and the default settings. A run that meets its time limit counts "
            "as within 20% if its value then is, even with no interval.",
            "",
            "| Files | Version | Within 20% | And exact or with an interval | Total seconds | Geometric mean ratio |",
            "|---|---|---:|---:|---:|---:|",
            *rows,
            "",
            f"Target, no fewer answers and no more time on each: {verdict(met)}.",
        ]
    )


def _tally(answers: list[Answer], truths: list[float]) -> tuple[int, int, float]:
    near = [answer for answer, truth in zip(answers, truths, strict=True) if is_near(answer.log10, truth)]
    return len(near), sum(answer.status != "unreliable" for answer in near), sum(answer.seconds for answer in answers)
