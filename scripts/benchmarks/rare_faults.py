"""Rare faults, rare states and heavy tails: coverage, calls and seconds, and what the probe of a process costs."""

import importlib.util
import math
import runpy
import time
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path
from statistics import geometric_mean, median
from typing import NamedTuple

import numpy as np

import satsplit
from benchmarks import double_well, fault_problems, held_out_paths, held_out_scores
from benchmarks.public import aside
from satsplit.paths import BirthDeathQueue, BrownianMotion, Diffusion
from satsplit.runs.run import cores

SEEDS, HELD_OUT_SEEDS, MEMORY_SEEDS, LIGHT_SEEDS = 50, 3, 4, 6
SECONDS = 20
# From a million draws with the number of faults fixed at 2 to 5. It is good to 3%.
MEMORY_TRUTH = 3.66e-9
MEMORY = Path(__file__).resolve().parents[2] / "examples" / "quantum_memory.py"
SCORES = {maker.__name__: maker for maker in fault_problems.SCORES} | held_out_scores.PROBLEMS
PATHS = fault_problems.PATHS | held_out_paths.PROBLEMS


class Trial(NamedTuple):
    converged: bool
    held: bool | None  # None if there was no interval
    miss: float  # the factor by which the truth lies outside the interval
    error: float
    calls: int
    seconds: float


def _judged(result: satsplit.Result, truth: float) -> Trial:
    low, high = result.interval
    held, miss = (None, 1.0) if math.isnan(low) else (bool(low <= truth <= high), max(truth / high, low / truth, 1))
    return Trial(result.status == "converged", held, miss, result.value / truth - 1, result.score_calls, result.seconds)


@cache
def _problem(name: str):
    if name in SCORES:
        score, threshold, inputs, truth, *more = SCORES[name]()
        return partial(satsplit.probability, score, threshold, inputs, **dict(*more)), truth
    process, threshold, truth, *more = PATHS[name]()
    return partial(satsplit.hitting_probability, process, threshold, **dict(*more)), truth


def _trial(name: str, seed: int) -> Trial:
    estimate, truth = _problem(name)
    return _judged(estimate(rng=seed, time_limit=SECONDS), truth)


def _memory_trial(seed: int) -> Trial:
    faults, fails = runpy.run_path(str(MEMORY))["memory"]()
    return _judged(satsplit.probability(fails, 1, faults, rng=seed), MEMORY_TRUTH)


def _row(label: str, trials: list[Trial]) -> str:
    held = [trial.held for trial in trials if trial.held is not None]
    return (
        f"| {label} | {sum(trial.converged for trial in trials)} of {len(trials)} | {sum(held)} of {len(held)} "
        f"| {max(trial.miss for trial in trials):.2f} | {median(trial.calls for trial in trials):,.0f} "
        f"| {median(trial.seconds for trial in trials):.1f} |"
    )


def _runs(pool: Executor, names, seeds: range) -> dict[str, list[Trial]]:
    futures = {name: [pool.submit(_trial, name, seed) for seed in seeds] for name in names}
    return {name: [future.result() for future in own] for name, own in futures.items()}


class _GaussianWalk(fault_problems.StudentWalk):
    def step(self, places, rng):
        return places - self.drift + rng.standard_normal(len(places))


class _Ruin(_GaussianWalk):
    def step(self, places, rng):
        return places + np.where(rng.random(len(places)) < 0.3, 1, -1)


def _probe_cost(seeds: int) -> str:
    well = Diffusion(
        lambda x: x - x * x * x,
        double_well.NOISE,
        start=double_well.START,
        dt=double_well.DT,
        stopped=lambda x: x <= double_well.WELL,
    )
    hitting = satsplit.hitting_probability
    problems = [
        partial(hitting, BirthDeathQueue(1, 4), 12),
        partial(hitting, BrownianMotion(-1.5, dt=0.2), 4),
        partial(hitting, BrownianMotion(0, start=0, lower=None), 4, horizon=10),
        partial(hitting, well, double_well.GOAL),
        partial(hitting, _GaussianWalk(None, 0.5), 15),
        partial(hitting, _Ruin(None, None), 20),
    ]
    ratios = []
    for estimate in problems:
        seconds = {True: 0.0, False: 0.0}
        for seed, probe in ((seed, probe) for seed in range(seeds) for probe in seconds):
            started = time.process_time()
            estimate(rng=seed, probe=probe)
            seconds[probe] += time.process_time() - started
        ratios.append(seconds[True] / seconds[False])
    return (
        f"On {len(problems)} light-tailed processes, a default run takes {geometric_mean(ratios):.2f} times the "
        f"seconds of one with `probe=False`, as a geometric mean, and at most {max(ratios):.2f} times."
    )


def run(quick: bool = False) -> str:
    some = slice(1 if quick else None)
    tuned = [*(maker.__name__ for maker in fault_problems.SCORES), *fault_problems.PATHS][some]
    cost = _probe_cost(1 if quick else LIGHT_SEEDS)
    with ProcessPoolExecutor(cores()) as pool:
        rows = [_row(f"`{name}`", trials) for name, trials in _runs(pool, tuned, range(100, 100 + SEEDS)[some]).items()]
        for kind, problems in (("scores", held_out_scores.PROBLEMS), ("processes", held_out_paths.PROBLEMS)):
            runs = _runs(pool, list(problems)[some], range(100, 100 + HELD_OUT_SEEDS)[some])
            aside(*(_row(name, trials) for name, trials in runs.items()))
            rows.append(_row(f"{len(runs)} other {kind}", [trial for trials in runs.values() for trial in trials]))
        memory = "The quantum memory was not measured, as it needs stim and pymatching."
        if not quick and importlib.util.find_spec("stim") and importlib.util.find_spec("pymatching"):
            trials = list(pool.map(_memory_trial, range(MEMORY_SEEDS)))
            worst = max(abs(trial.error) for trial in trials)
            memory = (
                f"The [quantum memory](examples.md) is within {worst:.0%} "
                f"of its known rate on {len(trials)} seeds, in at most {max(t.seconds for t in trials):.0f} s and "
                f"{max(t.calls for t in trials):,} calls."
            )
    return "\n".join(
        [
            "## Rare faults and heavy tails",
            "",
            f"At the defaults, with a limit of {SECONDS} s. The methods were tuned on the named problems, which are in "
            "`scripts/benchmarks/fault_problems.py`. The others were written without sight of the code, but are not "
            "wholly blind: their runs led to three corrections and three speed-ups. The worst miss is the "
            "factor by which the truth lay outside an interval. A process's calls are its steps.",
            "",
            "| Problem | `converged` | Intervals that hold | Worst miss | Median calls | Median seconds |",
            "|---|---:|---:|---:|---:|---:|",
            *rows,
            "",
            f"- {memory}",
            f"- {cost}",
        ]
    )
