"""Whether the interval of a run that is stopped after a few replicates holds, on the competition's slow formulas."""

import math
import warnings
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress

import numpy as np

from benchmarks.public import COMPETITION, skipped, true_log10s
from satsplit.errors import Stopped
from satsplit.runs.run import Run, cores
from satsplit.runs.settings import Settings
from satsplit.sat.dimacs import load
from satsplit.sat.methods.protocol import Job
from satsplit.sat.planner.planner import Planner
from satsplit.sat.planner.schedules import DEFAULT
from satsplit.splitting.intervals import summarise

TITLE = "Early stops"
# Those whose estimators take seconds, so that a time limit may well fall among the replicates.
FILES = {
    1: (71, 107, 109, 141, 143),
    2: (107, 121, 125, 161, 183, 199),
    3: (7, 15, 21, 23, 49, 91, 95, 121, 125, 143, 149, 151, 157),
}
STOPS, SECONDS, MOST_REPLICATES = (3, 6, 12), 30, 120


def stops(name: str, seed: int, seconds: float) -> list[tuple[int, bool, bool, float]]:
    """One plan's replicates, cut into runs of each length. For each: whether it gives an interval, whether that
    holds, and the factor by which the truth lies outside it."""
    warnings.simplefilter("ignore")
    logs, spreads, truth = [], [], true_log10s(COMPETITION)[name] * math.log(10)
    with suppress(Stopped), Run(Settings(rng=seed, workers=1, time_limit=seconds)) as run:
        plan = Planner(Job.of(load(COMPETITION / name), run=run, name="auto"), DEFAULT).plan()
        if plan is not None and (experiment := plan.experiment) is not None:
            for replicate in run.batch("final", experiment, MOST_REPLICATES):
                logs.append(experiment.log_scale + replicate.log_estimates.non_strict - truth)
                spreads.append(replicate.spread)
    found = []
    for size in STOPS:
        for first in range(0, len(logs) - size + 1, size):
            summary = summarise(logs[first : first + size], 0.95, spreads=spreads[first : first + size])
            outside = abs(summary.log_mean) - summary.log_half_width
            found.append((size, summary.trusted, outside <= 0, math.exp(max(outside, 0)) if summary.trusted else 1.0))
    return found


def run(quick: bool = False) -> str:
    if not COMPETITION.is_dir():
        return skipped(TITLE)
    names = [f"mc2022_track{track}_{number:03}.cnf.gz" for track, numbers in FILES.items() for number in numbers]
    names, seconds = (names[:2], 5) if quick else (names, SECONDS)
    with ProcessPoolExecutor(cores()) as workers:
        by_file = list(workers.map(stops, names, [1] * len(names), [seconds] * len(names)))
    rows, shares = [], []
    for size in STOPS:
        own = [stop for found in by_file for stop in found if stop[0] == size]
        given = [stop for stop in own if stop[1]]
        shares.append(float(np.mean([stop[2] for stop in given])) if given else 1.0)
        worst = max((stop[3] for stop in given), default=1)
        rows.append(f"| {size} | {len(own)} | {len(given) / max(len(own), 1):.0%} | {shares[-1]:.1%} | {worst:.2f} |")
    return "\n".join(
        [
            f"### {TITLE}",
            "",
            f"Each of {len(names)} slow formulas of the competition is planned once, and replicated for the rest of "
            f"{seconds} s; {sum(map(bool, by_file))} get that far. The replicates are cut into short runs, such as a "
            "time limit leaves. The last column is the factor by which the truth lay outside an interval, at worst.",
            "",
            "| Replicates | Runs | Have a `budget` interval | Which holds | Worst miss |",
            "|---:|---:|---:|---:|---:|",
            *rows,
        ]
    )
