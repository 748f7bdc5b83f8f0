"""Hashing with epsilon and delta: its time beside ApproxMC's, and how often it misses."""

import math
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import geometric_mean

import satsplit
from benchmarks.boards import short
from benchmarks.public import COMPETITION, FIELD, ROOT, skipped, tasks, true_log10s
from benchmarks.tools import journalled, version
from satsplit.runs.run import cores

TITLE = "Hashing with a guarantee"
SECONDS, SEEDS = 20, 200
GUARANTEES = ((0.8, 0.2), (0.2, 0.2), (0.2, 0.05))
REPEATED = (
    (ROOT / "data", "random-150.cnf"),
    (FIELD, "projected-s349_7_4.cnf.xz"),
    (FIELD, "projected-GuidanceService.sk_4_27.cnf.xz"),
)


def run(quick: bool = False) -> str:
    if not (FIELD.is_dir() and COMPETITION.is_dir() and version("ApproxMC")):
        return skipped(TITLE)
    return "\n".join([f"## {TITLE}", "", *_race(quick), "", *_misses(4 if quick else SEEDS)])


def _race(quick: bool) -> list[str]:
    paths = [FIELD / name for name in true_log10s(FIELD) if name.startswith("projected")]
    paths += [COMPETITION / name for name in true_log10s(COMPETITION) if tasks(COMPETITION)[name] == "pmc"]
    paths = paths[: 1 if quick else None]
    own, peer = ({path: journalled(tool, path, SECONDS) for path in paths} for tool in ("proved", "ApproxMC"))
    errors = {
        path: abs(answer.log10 - true_log10s(path.parent)[path.name])
        for path, answer in own.items()
        if answer.log10 is not None
    }
    ratios = {
        path: (own[path].seconds if path in errors else SECONDS) / answer.seconds
        for path, answer in peer.items()
        if answer.log10 is not None
    }
    mean, lost = geometric_mean(ratios.values()), [short(path.name) for path in ratios if path not in errors]
    slowest = max(ratios, key=ratios.__getitem__)
    return [
        f"Both with epsilon 0.8 and delta 0.2, on the {len(paths)} projected files above, as whole processes with "
        f"{SECONDS} s on one core. ApproxMC ran through pyapproxmc {version('ApproxMC')}; its own program may be "
        "quicker.",
        "",
        f"- ApproxMC answers {len(ratios)} and satsplit {len(errors)}, of which it counts "
        f"{sum(own[path].status == 'exact' for path in errors)} exactly. Its worst is off by a factor "
        f"{10 ** max(errors.values()):.2f}. ApproxMC alone answers {', '.join(lost) or 'none'}.",
        f"- On the files that ApproxMC answers, our time over its has a geometric mean of {mean:.2f}, where a miss of "
        f"ours counts as {SECONDS} s. ApproxMC is quicker on "
        f"{sum(ratio > 1 for ratio in ratios.values())}, by up to {ratios[slowest]:.1f} times ({short(slowest.name)}).",
    ]


def _error(folder: Path, name: str, epsilon: float, delta: float, seed: int) -> float:
    result = satsplit.count(folder / name, "hashing", epsilon=epsilon, delta=delta, rng=seed, workers=1)
    assert result.status == "converged", f"{name} is {result.status}, so it does not test the guarantee"
    return abs(result.log10 - true_log10s(folder)[name])


def _misses(seeds: int) -> list[str]:
    lines = [
        f"Seeds 0 to {seeds - 1} on each of {', '.join(short(name) for _, name in REPEATED)}:",
        "",
        "| epsilon | delta | Runs | Outside the factor 1 + epsilon | Worst factor |",
        "|---:|---:|---:|---:|---:|",
    ]
    with ProcessPoolExecutor(cores()) as workers:
        for epsilon, delta in GUARANTEES:
            trials = (partial(_error, *place, epsilon, delta) for place in REPEATED)
            errors = [error for trial in trials for error in workers.map(trial, range(seeds))]
            outside = sum(error > math.log10(1 + epsilon) for error in errors)
            lines.append(f"| {epsilon} | {delta} | {len(errors)} | {outside} | {10 ** max(errors):.2f} |")
    return lines
