"""What threads and Dask workers gain, and what checkpoints cost."""

import io
import tempfile
from pathlib import Path
from typing import Any

import satsplit
from benchmarks.public import verdict
from generate import dimacs, random_clauses
from satsplit.runs.run import cores

VARIABLES, CLAUSES = 200, 720
FORMULA = dimacs(VARIABLES, random_clauses(VARIABLES, CLAUSES, 1), [])


def count(replicates: int, **options: Any) -> satsplit.Result:
    return satsplit.count(io.StringIO(FORMULA), "split", rng=1, replicates=replicates, **options)


def replicates_for(seconds: float) -> int:
    """So many take one thread about that long, pilots included."""
    pilots = count(1, workers=1).seconds
    each = (count(41, workers=1).seconds - pilots) / 40
    return max(2 * round((seconds - pilots) / each / 2), 4)


def on_dask(replicates: int) -> satsplit.Result:
    from distributed import Client, LocalCluster

    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "scheduler_port": 0}
    with LocalCluster(dashboard_address=None, **options) as cluster, Client(cluster) as client:
        return count(replicates, executor=client)


def checkpoint_times(replicates: int, rounds: int) -> tuple[float, float]:
    """The best of several runs each way, taken in turn, since the difference is smaller than a machine's noise."""
    plain, saved = [], []
    with tempfile.TemporaryDirectory() as folder:
        for number in range(rounds):
            plain.append(count(replicates, workers=1).seconds)
            saved.append(count(replicates, workers=1, checkpoint=Path(folder, f"{number}.ckpt")).seconds)
    return min(plain), min(saved)


def run(quick: bool = False) -> str:
    if cores() < 2:
        return "## Threads, clusters and checkpoints\n\nNot measured: this machine has one core."
    replicates = replicates_for(2 if quick else 60)
    one, two, dask = count(replicates, workers=1), count(replicates, workers=2), on_dask(replicates)
    if not one.log10_replicates == two.log10_replicates == dask.log10_replicates:
        raise AssertionError("the same seed gave different results")
    shorter, rounds = max(replicates // 8, 4), 1 if quick else 5
    plain, saved = checkpoint_times(shorter, rounds)
    threads, workers, cost = one.seconds / two.seconds, one.seconds / dask.seconds, saved / plain - 1
    rows = [
        ("Two threads", one.seconds, two.seconds, f"{threads:.2f} times as fast", "1.8 times", threads >= 1.8),
        ("Two Dask workers", one.seconds, dask.seconds, f"{workers:.2f} times as fast", "1.6 times", workers >= 1.6),
        ("Checkpoints", plain, saved, f"{cost:+.1%} time", "under 3%", cost < 0.03),
    ]
    return "\n".join(
        [
            "## Threads, clusters and checkpoints",
            "",
            f"One count of a random 3-SAT formula ({VARIABLES} variables, {CLAUSES} clauses) by `split`, with "
            f"{replicates} replicates, pilots included; all three ways gave the same replicates. The Dask workers are "
            f"processes on loopback, already started. Checkpoints are timed on {shorter} replicates, best of {rounds}.",
            "",
            "| | One thread (s) | This way (s) | Result | Target |",
            "|---|---|---|---|---|",
            *(
                f"| {name} | {base:.2f} | {took:.2f} | {result} | {target} |"
                for name, base, took, result, target, _ in rows
            ),
            "",
            "Targets: " + "; ".join(f"{row[0][0].lower() + row[0][1:]} {verdict(row[-1])}" for row in rows) + ".",
        ]
    )
