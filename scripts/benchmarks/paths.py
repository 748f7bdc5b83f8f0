"""Paths: Brownian motion to 10%, a long self-avoiding walk, and a double well against pyREVS."""

import json
import math
import os
import subprocess
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.double_well import DT, GOAL, NOISE, START, WELL, chance
from benchmarks.memory import alone, peak_bytes
from satsplit import Result, hitting_probability
from satsplit.paths import BrownianMotion, Diffusion, SelfAvoidingWalk

# pyREVS runs are too slow to repeat until their own spread is known to a few per cent.
PEER_PATHS, PEER_SECONDS = 20, 150


class Timed(NamedTuple):
    result: Result
    seconds: float
    peak_bytes: int


def _time(process, threshold: float, keywords: dict) -> Timed:
    started = time.process_time()
    result = hitting_probability(process, threshold, rng=1, **keywords)
    return Timed(result, time.process_time() - started, peak_bytes())


def _peer_runs(python: str, paths: int, seconds: float) -> tuple[str, list[tuple[float, float]]]:
    """Its version, and the estimate and the CPU-seconds of each run."""
    program = f"import _pyrevs_well; _pyrevs_well.main({paths}, {seconds})"
    environment = {**os.environ, "PYTHONPATH": str(Path(__file__).parent)}
    return json.loads(subprocess.check_output([python, "-c", program], env=environment).splitlines()[-1])


def _against_peer(quick: bool) -> list[str]:
    if not (python := os.environ.get("SATSPLIT_PYREVS_PYTHON")):
        return ["pyREVS was not measured: set `SATSPLIT_PYREVS_PYTHON` to an interpreter that has it."]
    truth = chance()
    well = Diffusion(lambda x: x - x * x * x, NOISE, start=START, dt=DT, stopped=lambda x: x <= WELL)
    ours = _time(well, GOAL, {"replicates": 20 if quick else 100})
    replicates = 10 ** np.array(ours.result.log10_replicates)
    our_variance, our_seconds = np.mean((replicates / truth - 1) ** 2), ours.seconds / len(replicates)
    paths = 10 if quick else PEER_PATHS
    version, runs = _peer_runs(python, paths, 0 if quick else PEER_SECONDS)
    estimates, seconds = np.array(runs).T
    # No AMS run has less variance than that of exact draws in the limit of many paths.
    peer_variance = -math.log(truth) / paths
    our_cost, peer_cost = our_variance * our_seconds / 0.05**2, peer_variance * seconds.mean() / 0.05**2
    return [
        f"The double well is dX = (X - X^3) dt + {NOISE} dW in Euler steps of {DT}, from {START} to {GOAL} before "
        f"{WELL}, with p = {truth:.3e}. Ours is the default algorithm with the drift in NumPy, pilots included, and "
        f"its measured variance. pyREVS runs AMS with {paths} paths, one worker and no saved database, and is credited "
        "with the least variance that AMS can have, -log(p) / N. It is built for costly models, beside which its "
        "bookkeeping would not show.",
        "",
        "| | Runs | Mean estimate / p | Seconds a run | Relative variance | Seconds to a 5% standard error |",
        "|---|---|---|---|---|---|",
        f"| satsplit | {len(replicates)} | {replicates.mean() / truth:.2f} | {our_seconds:.3f} | {our_variance:.3f} "
        f"| {our_cost:.2f} |",
        f"| pyREVS {version} | {len(estimates)} | {estimates.mean() / truth:.2f} | {seconds.mean():.1f} "
        f"| {peer_variance:.3f} | {peer_cost:.0f} |",
    ]


def _row(name: str, timed: Timed, truth: float) -> str:
    result = timed.result
    low, high = result.log10_interval
    return (
        f"| {name} | {truth:.3f} | {result.log10:.3f} ({low:.3f} to {high:.3f}) | {result.status} "
        f"| {timed.seconds:.1f} | {timed.peak_bytes / 1e6:.0f} |"
    )


def run(quick: bool = False) -> str:
    # Not at the top, where SciPy and Matplotlib would add to the memory of the processes that are measured.
    from papers.cerou import BROWNIAN_P, log10_avoiding_chance

    length = 100 if quick else 1000
    walk_log10 = log10_avoiding_chance(length)
    brownian = alone(_time, BrownianMotion(-1), 10, {})
    walk = alone(_time, SelfAvoidingWalk(length), length, {"particles": 4000, "rel_error": 0.5})
    lines = [
        "## Paths",
        "",
        "Times are CPU-seconds on one core, pilots included, and memory is the peak of the whole process. "
        "Brownian motion runs with the defaults, to 10%. The walk runs with `particles=4000, rel_error=0.5`.",
        "",
        "| Problem | True log10 | Ours | Status | Seconds | Peak MB |",
        "|---|---|---|---|---|---|",
        _row("Brownian motion, drift -1, from 1 to 10 before 0", brownian, math.log10(BROWNIAN_P)),
        _row(f"Self-avoiding walk of {length} steps", walk, walk_log10),
        "",
        *_against_peer(quick),
    ]
    return "\n".join(lines) + "\n"
