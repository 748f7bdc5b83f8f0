"""Calls, coverage and seconds on reliability problems, beside the last release and OpenTURNS."""

import importlib.util
import math
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial
from statistics import fmean, geometric_mean, median

from benchmarks import _openturns, _reliability_runs, harder_problems, reliability_problems
from benchmarks._reliability_runs import Trial, trial
from benchmarks.public import aside
from satsplit.runs.run import cores

SEEDS, PEER_SEEDS = 100, 20
SMALL_BUDGET, COLLECTED = 10_000, 26
# A peer whose relative RMSE is above this has failed.
FAILED = 0.5


def _trials(pool: Executor, name: str, seeds: int, **keywords) -> list[Trial]:
    return list(pool.map(partial(trial, name, **keywords), range(seeds), chunksize=2))


def _peer_run(method, name: str, seed: int) -> tuple[float, int]:
    """It works in standard normal space anyway, and is given the inputs' own axes."""
    problem = harder_problems.in_normal_space(reliability_problems.PROBLEMS[name])
    outcome = method(problem.margin, 0, problem.inputs, "<=", seed)
    return 0.0 if math.isnan(outcome.estimate) else outcome.estimate / problem.truth, outcome.calls


def _rmse(ratios) -> float:
    return math.sqrt(fmean((ratio - 1) ** 2 for ratio in ratios))


def _cost(ratios, calls) -> tuple[float, float]:
    return fmean(calls), _rmse(ratios)


def _cell(calls: float, rmse: float) -> str:
    return f"{calls:,.0f} ({rmse:.0%})" if rmse < FAILED else "fails"


def _held(trials: list[Trial]) -> int:
    return sum(trial.held for trial in trials)


def _coverage(label: str, runs: dict[str, list[Trial]]) -> str:
    seeds, everything = len(next(iter(runs.values()))), [trial for trials in runs.values() for trial in trials]
    worst = min(runs, key=lambda name: _held(runs[name]))
    far = max((abs(trial.ratio - 1) for trial in everything if trial.status == "converged"), default=0)
    return (
        f"| {label} | {_held(everything) / len(everything):.1%} | {_held(runs[worst]) / seeds:.0%} ({worst}) "
        f"| {far:.0%} | {_range_of_calls(runs)} |"
    )


def _range_of_calls(runs: dict[str, list[Trial]]) -> str:
    calls = [fmean(trial.calls for trial in trials) for trials in runs.values()]
    return f"{median(calls):,.0f} ({min(calls):,.0f} to {max(calls):,.0f})"


def _beside_peer(pool: Executor, label: str, method, runs, seeds: int) -> tuple[dict[str, str], str]:
    if importlib.util.find_spec("openturns") is None:
        return dict.fromkeys(runs, ""), ""
    costs = {name: _cost(*zip(*pool.map(partial(_peer_run, method, name), range(seeds)), strict=True)) for name in runs}
    ours = {name: _cost([t.ratio for t in trials], [t.calls for t in trials]) for name, trials in runs.items()}
    ratios = [
        calls * rmse**2 / (ours[name][0] * ours[name][1] ** 2) for name, (calls, rmse) in costs.items() if rmse < FAILED
    ]
    return {name: _cell(*cost) for name, cost in costs.items()}, (
        f"{label} fails on {len(costs) - len(ratios)}. On the rest, its calls times squared error are "
        f"{geometric_mean(ratios):.1f} times ours as a geometric mean, and are lower than ours on "
        f"{sum(ratio < 1 for ratio in ratios)}. It stops after fewer calls than we do on "
        f"{sum(calls < ours[name][0] for name, (calls, rmse) in costs.items() if rmse < FAILED)}."
    )


def _small_budget(runs: dict[str, list[Trial]]) -> str:
    given = {name: [t for t in trials if t.status in ("converged", "budget")] for name, trials in runs.items()}
    everything, seeds = [t for trials in given.values() for t in trials], len(next(iter(runs.values())))
    fewest = min(given, key=lambda name: len(given[name]))
    worst = min(given, key=lambda name: _held(given[name]) / max(len(given[name]), 1))
    return (
        f"With `max_calls={SMALL_BUDGET}`, {len(everything) / len(runs) / seeds:.1%} of runs on otbenchmark's problems "
        f"give an interval, and {len(given[fewest]) / seeds:.0%} on {fewest}, which has fewest. Those hold in "
        f"{_held(everything) / len(everything):.1%}, and in {_held(given[worst]) / len(given[worst]):.0%} "
        f"at worst ({worst})."
    )


def _harder_row(name: str, trials: list[Trial]) -> str:
    sampled = fmean(trial.algorithm == "importance" for trial in trials)
    calls = median(trial.calls for trial in trials)
    return f"| {name} | {_reliability_runs.PROBLEMS[name].truth:.1e} | {_held(trials)} | {calls:,.0f} | {sampled:.0%} |"


def run(quick: bool = False) -> str:
    seeds, some = (4, slice(3)) if quick else (SEEDS, slice(None))
    names = list(reliability_problems.PROBLEMS)[some]
    with ProcessPoolExecutor(cores()) as pool:
        runs, turned = ({name: _trials(pool, name, seeds, turn=turn) for name in names} for turn in (False, True))
        small = {name: _trials(pool, name, seeds, max_calls=SMALL_BUDGET) for name in names[:COLLECTED]}
        tuned_on, held_out = (
            {name: _trials(pool, name, seeds) for name in list(problems)[some]}
            for problems in (harder_problems.TUNED_ON, harder_problems.HELD_OUT)
        )
        peer_seeds = min(seeds, PEER_SEEDS)
        subset, of_subset = _beside_peer(pool, "Subset sampling", _openturns.subset, runs, peer_seeds)
        entropy, of_entropy = _beside_peer(
            pool, "The cross-entropy sampler", _openturns.cross_entropy, runs, peer_seeds
        )
    aside(
        "| Problem | Truth | Intervals that hold | Calls (RMSE) | Subset sampling | Cross-entropy |",
        *(
            f"| {name} | {reliability_problems.PROBLEMS[name].truth:.1e} | {_held(trials)} "
            f"| {_cell(*_cost([t.ratio for t in trials], [t.calls for t in trials]))} "
            f"| {subset[name]} | {entropy[name]} |"
            for name, trials in runs.items()
        ),
        "| Held-out problem | Truth | Intervals that hold | Median calls | By importance sampling |",
        *(_harder_row(name, trials) for name, trials in held_out.items()),
    )
    return "\n".join(
        [
            "## Calls on reliability problems",
            "",
            f"Of the first set, {COLLECTED} are the problems that otbenchmark collects. The method was tuned on that "
            "set and on the awkward one. The held-out set steered nothing: two problems that exposed faults moved to "
            f"the awkward set. satsplit runs {seeds} seeds at its defaults. Its calls include the pilot and the probe.",
            "",
            "| Problems | 95% interval holds | On the worst | Largest error of a `converged` run "
            "| Mean calls: median problem (all) |",
            "|---|---:|---:|---:|---:|",
            _coverage(f"{len(runs)} standard ones", runs),
            _coverage("The same, turned in space", turned),
            _coverage(f"{len(tuned_on)} awkward ones", tuned_on),
            _coverage(f"{len(held_out)} held out", held_out),
            "",
            f"On the first set OpenTURNS runs {PEER_SEEDS} seeds of `SubsetSampling` with "
            f"{_openturns.SUBSET_SAMPLES:,} samples a level, and of `StandardSpaceCrossEntropyImportanceSampling` with "
            f"{_openturns.CROSS_ENTROPY_SAMPLES:,} a step, not tuned for each problem. A run that does not end counts "
            f"as 0, and a relative RMSE above {FAILED:.0%} as failure.",
            "",
            *(f"- {line}" for line in (of_subset, of_entropy, _small_budget(small)) if line),
        ]
    )
