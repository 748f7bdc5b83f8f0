"""This checkout beside the last release, on the files of the two scoreboards."""

import os
import sys
from statistics import geometric_mean

from benchmarks.public import COMPETITION, FORMULAS, aside, is_near, marked, skipped, true_log10s, verdict
from benchmarks.tools import MARGIN, WHOLE, own_answer

TITLE = "Beside the last release"
RELEASE, SECONDS = "d731a9d", 20
# The release's seconds at which the files are divided into rows. Below the first, start-up takes most of the time.
BANDS = {"Under 0.2 s": (0, 0.2), "0.2 to 2 s": (0.2, 2), "Over 2 s": (2, SECONDS), "**All**": (0, SECONDS)}


def release_python() -> str | None:
    """Return the interpreter that has the last release installed, if one was named."""
    return os.environ.get("SATSPLIT_RELEASE_PYTHON")


def run(quick: bool = False) -> str:
    release = release_python()
    if not (FORMULAS.is_dir() and COMPETITION.is_dir()):
        return skipped(TITLE)
    if release is None:
        return f"## {TITLE}\n\nNot measured: set `SATSPLIT_RELEASE_PYTHON` to an interpreter that has {RELEASE}."
    files = [(folder, name) for folder in (FORMULAS, COMPETITION) for name in marked(folder)][: 3 if quick else None]
    before, after = {}, {}
    for folder, name in files:
        # They take turns, so that a slow spell of the machine falls on both.
        for seconds, python, flags in (before, release, ()), (after, sys.executable, (WHOLE,)):
            found = own_answer(python, folder / name, SECONDS - MARGIN, flags=flags)
            if found.status != "unreliable" and is_near(found.log10, true_log10s(folder)[name]):
                seconds[name] = min(found.seconds, SECONDS)
    ratios = {name: after[name] / before[name] for name in before if name in after}
    aside(*(f"{name}: {before[name]:.2f} s, and now {after[name]:.2f} s" for name in ratios))
    rows = []
    for title, (least, most) in BANDS.items():
        if band := [ratio for name, ratio in ratios.items() if least < before[name] <= most]:
            rows.append(f"| {title} | {len(band)} | {geometric_mean(band):.2f} | {min(band):.2f} to {max(band):.2f} |")
    return "\n".join(
        [
            f"## {TITLE}",
            "",
            f"The {len(files)} files of the two scoreboards, as whole processes on one core, with {SECONDS} s each. "
            f"{RELEASE} answers {len(before)}, and satsplit now answers {len(after)}. The table has those in common.",
            "",
            f"| {RELEASE} takes | Files | Our time over its time, as a geometric mean | Range |",
            "|---|---:|---:|---:|",
            *rows,
            "",
            f"Target, half of its time: {verdict(geometric_mean(ratios.values()) <= 0.5)}. On the quickest files more "
            "than half of the time goes on [starting Python and importing NumPy](#reading-and-start-up).",
        ]
    )
