"""What threads and Dask workers gain, and what checkpoints cost."""

import io
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from statistics import geometric_mean, mean, median
from typing import Any
from unittest import mock

import satsplit
from benchmarks.boards import short
from benchmarks.public import COMPETITION, true_log10s
from benchmarks.tools import journalled
from generate import dimacs, random_clauses
from satsplit.runs.checkpoint.store import Checkpoint
from satsplit.runs.run import cores

TITLE = "Threads, clusters and checkpoints"
Size = tuple[int, int]  # variables and clauses
LARGE, SMALL = (1500, 5000), (200, 720)
# If two unrelated processes gain less, something else was using the machine, and the round is run again.
UNDISTURBED, MOST_TRIES = 1.7, 4
IDLE_SECONDS = 5
SLOW, LIMIT = 5, 20  # seconds of a competition file


def count(size: Size, replicates: int, **options: Any) -> satsplit.Result:
    formula = io.StringIO(dimacs(size[0], random_clauses(*size, 1), []))
    return satsplit.count(formula, "split", rng=1, replicates=replicates, **options)


def replicates_for(size: Size, seconds: float, trial: int) -> int:
    """So many take one thread about that long, pilots included."""
    pilots = count(size, 1, workers=1).seconds
    each = (count(size, 1 + trial, workers=1).seconds - pilots) / trial
    return max(2 * round((seconds - pilots) / each / 2), 4)


def gains(job: Callable[..., satsplit.Result], ways: dict[str, dict[str, Any]], rounds: int) -> dict[str, float]:
    """Medians of one thread's time over each way's. The control, under "", is two unrelated processes."""
    found: list[dict[str, float]] = []
    with ProcessPoolExecutor(2) as pool:
        for _ in range(MOST_TRIES * rounds):
            alone, shared = job(workers=1), {name: job(**options) for name, options in ways.items()}
            if any(result.log10_replicates != alone.log10_replicates for result in shared.values()):
                raise AssertionError("the same seed gave different results")
            pair = mean(future.result().seconds for future in [pool.submit(job, workers=1) for _ in range(2)])
            seconds = {name: result.seconds for name, result in shared.items()} | {"": pair / 2}
            if alone.seconds / seconds[""] >= UNDISTURBED:
                found.append({name: alone.seconds / each for name, each in seconds.items()})
            if len(found) == rounds:
                return {name: median(gain[name] for gain in found) for name in seconds}
    raise SystemExit("the machine is too busy: two unrelated processes kept gaining too little")


@contextmanager
def cluster() -> Iterator[Any]:
    from distributed import Client, LocalCluster

    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "scheduler_port": 0}
    with LocalCluster(dashboard_address=None, **options) as local, Client(local) as client:
        count(SMALL, 8, executor=client)  # the workers import satsplit
        yield client


def capacity(client: Any, replicates: int) -> str:
    """The scheduler is in this process, so the process's CPU time is its work and the client's, beyond idling."""
    before = time.process_time()
    time.sleep(IDLE_SECONDS)
    idle = (time.process_time() - before) / IDLE_SECONDS
    with mock.patch.object(client, "submit", wraps=client.submit) as submit:
        before = time.process_time()
        result = count(LARGE, replicates, executor=client)
        serving = (time.process_time() - before - idle * result.seconds) / submit.call_count
    seconds = 2 * result.seconds / submit.call_count
    sent = mean(len(call.args[1]) for call in submit.call_args_list[1:])
    return (
        f"A task of that run lasts {seconds:.2f} s and carries {sent / 1000:.0f} kB. It costs the scheduler and the "
        f"client together {1000 * serving:.0f} ms of CPU time, so one core of theirs would keep about "
        f"{seconds / serving:.0f} workers busy. That is an extrapolation from two."
    )


def saving_share(size: Size, replicates: int) -> float:
    spent, save = [], Checkpoint.save

    def timed(checkpoint: Checkpoint) -> None:
        started = time.perf_counter()
        save(checkpoint)
        spent.append(time.perf_counter() - started)

    with tempfile.TemporaryDirectory() as folder, mock.patch.object(Checkpoint, "save", timed):
        result = count(size, replicates, workers=1, checkpoint=Path(folder, "run.ckpt"))
    return sum(spent) / result.seconds


def on_slow_files(quick: bool) -> str:
    if quick or not COMPETITION.is_dir():
        return ""
    ratios = {}
    for name in true_log10s(COMPETITION):
        known = journalled("satsplit", COMPETITION / name, LIMIT)
        if known.seconds > SLOW and known.status in ("exact", "converged"):
            with warnings.catch_warnings(action="ignore"):
                one, two, again = (satsplit.count(COMPETITION / name, rng=1, workers=n) for n in (1, 2, 1))
            if (one.log10, one.gibbs_updates) != (two.log10, two.gibbs_updates):
                raise AssertionError(f"the same seed gave different results on {name}")
            ratios[short(name)] = (one.seconds + again.seconds) / 2 / two.seconds
    least, most = min(ratios, key=ratios.__getitem__), max(ratios.values())
    return (
        f"On the {len(ratios)} competition files that the default method finishes in {SLOW} to {LIMIT} s, two threads "
        f"are **{geometric_mean(ratios.values()):.2f} times** as fast as one, as a geometric mean, with the same "
        f"results. That ranges from {ratios[least]:.1f} ({least}) to {most:.1f}. An exact search has only one core."
    )


def run(quick: bool = False) -> str:
    if cores() < 2:
        return f"## {TITLE}\n\nNot measured: this machine has one core."
    seconds, rounds = (4, 1) if quick else (20, 3)
    few, many = replicates_for(LARGE, seconds, 6), replicates_for(SMALL, seconds / 5, 100)
    threads = {"threads": {"workers": 2}}
    small = gains(partial(count, SMALL, many), threads, 3 * rounds)
    with cluster() as client:
        large = gains(partial(count, LARGE, few), threads | {"dask": {"executor": client}}, rounds)
        tasks = capacity(client, 2 * few)

    def row(size: Size, replicates: int, gain: dict[str, float]) -> str:
        ways = " | ".join(f"{gain[way]:.2f}" if way in gain else "" for way in ("", "threads", "dask"))
        return f"| {size[0]:,} | {replicates:,} | {ways} | {saving_share(size, replicates):.1%} |"

    return "\n".join(
        [
            f"## {TITLE}",
            "",
            "Random 3-SAT by `split`, pilots included: how many times as fast as one thread, as the median of rounds "
            "in which the ways take turns. All give the same replicates. Two unrelated processes show the most that "
            f"the second core can give, and a round in which they gain under {UNDISTURBED} is repeated. The Dask "
            "workers are processes on loopback. The last column is the share of a checkpointed run spent saving.",
            "",
            "| Variables | Replicates | Unrelated processes | Two threads | Two Dask workers | Saving |",
            "|---:|---:|---:|---:|---:|---:|",
            row(SMALL, many, small),
            row(LARGE, few, large),
            "",
            tasks,
            "",
            on_slow_files(quick),
        ]
    )
