"""What the default method costs on formulas that plain splitting does well."""

import math
from statistics import median

from benchmarks.public import FORMULAS, path_of, skipped, verdict
from benchmarks.scoreboard import SECONDS
from benchmarks.tools import answer

TITLE = "What `auto` costs"
FILES = ("wff.3.100.150", "wff.3.150.525", "uf150-01", "uf250-01", "2bitmax_6", "ls8-normalized", "fphp-010-020")


def median_seconds(name: str, seeds: int) -> tuple[float, float]:
    """The methods take turns, so that a slow spell of the machine falls on both."""
    runs = [answer(tool, path_of(name), SECONDS, seed) for seed in range(seeds) for tool in ("split", "satsplit")]
    times = [math.inf if run.log10 is None else run.seconds for run in runs]
    return median(times[::2]), median(times[1::2])


def run(quick: bool = False) -> str:
    if not FORMULAS.is_dir():
        return skipped(TITLE)
    seeds = 1 if quick else 9
    times = {name: median_seconds(name, seeds) for name in FILES}
    missed = [name for name, (split, auto) in times.items() if auto > max(1.2 * split, split + 0.05)]
    return "\n".join(
        [
            f"## {TITLE}",
            "",
            f"Seconds for a whole process on one core, where plain splitting does well (median of {seeds} seeds).",
            "",
            "| File | `--method split` | `--method auto` |",
            "|---|---:|---:|",
            *(f"| {name} | {split:.2f} | {auto:.2f} |" for name, (split, auto) in times.items()),
            "",
            f"Target, at most 20% or 50 ms more: {verdict(not missed)}{', on ' * bool(missed)}{', '.join(missed)}.",
        ]
    )
