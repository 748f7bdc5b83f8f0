"""What threads and Dask workers gain, and what checkpoints cost."""

import io
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import satsplit
from benchmarks.public import verdict
from generate import dimacs, random_clauses
from satsplit.runs.run import cores

# Variables and clauses. On the small formula, much of each stage is Python, which holds the GIL.
LARGE, SMALL = (1500, 5000), (200, 720)


def count(size: tuple[int, int], replicates: int, **options: Any) -> satsplit.Result:
    formula = io.StringIO(dimacs(size[0], random_clauses(*size, 1), []))
    return satsplit.count(formula, "split", rng=1, replicates=replicates, **options)


def replicates_for(size: tuple[int, int], seconds: float, trial: int) -> int:
    """So many take one thread about that long, pilots included."""
    pilots = count(size, 1, workers=1).seconds
    each = (count(size, 1 + trial, workers=1).seconds - pilots) / trial
    return max(2 * round((seconds - pilots) / each / 2), 4)


def on_dask(replicates: int) -> satsplit.Result:
    from distributed import Client, LocalCluster

    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "scheduler_port": 0}
    with LocalCluster(dashboard_address=None, **options) as cluster, Client(cluster) as client:
        return count(LARGE, replicates, executor=client)


def two_processes(replicates: int) -> float:
    """The seconds of two unrelated runs side by side, which shows what the machine's second core is worth."""
    with ProcessPoolExecutor(2) as workers:
        return max(result.seconds for result in workers.map(partial(count, LARGE, workers=1), [replicates] * 2))


def checkpoint_times(replicates: int, rounds: int) -> tuple[float, float]:
    """The best of several runs each way, taken in turn, since the difference is smaller than a machine's noise."""
    plain, saved = [], []
    with tempfile.TemporaryDirectory() as folder:
        for number in range(rounds):
            plain.append(count(LARGE, replicates, workers=1).seconds)
            saved.append(count(LARGE, replicates, workers=1, checkpoint=Path(folder, f"{number}.ckpt")).seconds)
    return min(plain), min(saved)


def speed_up(name: str, alone: float, shared: float, target: float | None = None) -> str:
    goal = "" if target is None else f"{target} times: {verdict(alone / shared >= target)}"
    return f"| {name} | {alone:.2f} | {shared:.2f} | {alone / shared:.2f} times as fast | {goal} |"


def run(quick: bool = False) -> str:
    if cores() < 2:
        return "## Threads, clusters and checkpoints\n\nNot measured: this machine has one core."
    replicates = replicates_for(LARGE, 5 if quick else 60, 6)
    one, two, dask = count(LARGE, replicates, workers=1), count(LARGE, replicates, workers=2), on_dask(replicates)
    if not one.log10_replicates == two.log10_replicates == dask.log10_replicates:
        raise AssertionError("the same seed gave different results")
    shorter, rounds = max(replicates // 12, 4), 1 if quick else 4
    plain, saved = checkpoint_times(shorter, rounds)
    many = replicates_for(SMALL, 1 if quick else 5, 40)
    return "\n".join(
        [
            "## Threads, clusters and checkpoints",
            "",
            f"One count of a random 3-SAT formula ({LARGE[0]} variables, {LARGE[1]} clauses) by `split`, with "
            f"{replicates} replicates, pilots included; all three ways gave the same replicates. The Dask workers are "
            f"processes on loopback, already started. Checkpoints are timed on {shorter} replicates, best of {rounds}. "
            "Two unrelated processes show the most that this machine's second core can give. On a small formula, "
            "threads wait for each other's Python.",
            "",
            "| | One thread (s) | This way (s) | Result | Target |",
            "|---|---:|---:|---|---|",
            speed_up("Two threads", one.seconds, two.seconds, 1.8),
            speed_up("Two Dask workers", one.seconds, dask.seconds, 1.6),
            f"| Checkpoints | {plain:.2f} | {saved:.2f} | {saved / plain - 1:+.1%} time "
            f"| under 3%: {verdict(saved / plain < 1.03)} |",
            speed_up("Two unrelated processes", 2 * plain, two_processes(shorter)),
            speed_up(f"Two threads, {SMALL[0]} variables", *(count(SMALL, many, workers=n).seconds for n in (1, 2))),
        ]
    )
