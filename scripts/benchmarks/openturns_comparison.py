"""Scores: the reference problems beside OpenTURNS's subset sampling, and the last particle article's experiment."""

import importlib.util
import math
import statistics
import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import satsplit
from benchmarks._openturns import BLOCK, MOST_CALLS, SUBSET_SAMPLES, subset
from benchmarks.public import aside
from benchmarks.score_problems import PROBLEMS, first
from satsplit.scores import RandomWalk

# An RMSE from 30 runs is itself uncertain by 15% or more, so each row runs as many seeds as its time allows.
SEEDS, QUICK_SEEDS = 150, 2
# The range of the peer's proposal is chosen for each problem.
RANGES, RANGE_SEEDS = (2.0, 1.0, 0.5), 4
# The peer works with plain floats, and its 10,000 samples a level would need more than MOST_CALLS here.
BEYOND_PEER = ("normal >= 40",)
SLOW_FOR_PEER = ("normal >= 16.5", "sum of 100 normals >= 60")


class Trial(NamedTuple):
    ratio: float  # the estimate over the truth; NaN if the run did not end
    covered: bool | None  # None if the run gave no interval
    calls: int
    seconds: float


class Record(NamedTuple):
    """Errors are those of the runs that ended, which flatters a method whose runs often do not."""

    trials: list[Trial]

    @property
    def ended(self) -> list[Trial]:
        return [trial for trial in self.trials if not math.isnan(trial.ratio)]

    @property
    def rmse(self) -> float:
        return math.sqrt(statistics.fmean((t.ratio - 1) ** 2 for t in self.ended)) if self.ended else math.inf

    def mean(self, field: str) -> float:
        return statistics.fmean(getattr(trial, field) for trial in self.ended or self.trials)

    def row(self, problem: str, method: str) -> str:
        verdicts = [trial.covered for trial in self.trials if trial.covered is not None]
        errors = f"{self.rmse:.3f}" if self.ended else ""
        return (
            f"| {problem} | {method} | {len(self.ended)}/{len(self.trials)} | {sum(verdicts)}/{len(verdicts)} "
            f"| {self.mean('calls'):,.0f} | {self.mean('seconds'):.3f} | {errors} |"
        )


def _ours(solve: Callable[..., satsplit.Result], truth: float, seed: int, **keywords) -> Trial:
    started = time.process_time()
    result = solve(rng=seed, **keywords)
    low, high = result.log10_interval
    covered = None if math.isnan(low) else low <= truth <= high
    return Trial(10 ** (result.log10 - truth), covered, result.score_calls, time.process_time() - started)


def _peer(solve: partial, truth: float, seed: int, proposal_range: float) -> Trial:
    law, event = solve.keywords["inputs"], solve.keywords.get("event", ">=")
    estimate, half_width, calls, seconds = subset(*solve.args, law, event, seed, proposal_range)
    covered = None if math.isnan(estimate) else abs(estimate - 10**truth) <= half_width
    return Trial(estimate / 10**truth, covered, calls, seconds)


def _repeated(trial: Callable[[int], Trial], seeds: range, seconds: float) -> Record:
    """A run for each seed, until the runs have taken so many seconds."""
    trials: list[Trial] = []
    for seed in seeds:
        if sum(done.seconds for done in trials) < seconds:
            trials.append(trial(seed))
    return Record(trials)


def _compare(name: str, quick: bool) -> list[str]:
    solve, truth = PROBLEMS[name]
    seeds = range(QUICK_SEEDS if quick else SEEDS)
    seconds = 0.5 if quick else 8

    def peer_with(proposal_range: float, seeds: range, seconds: float) -> Record:
        return _repeated(partial(_peer, solve, truth, proposal_range=proposal_range), seeds, seconds)

    # Its default range suits all but the deepest tails. Choosing on other seeds keeps the choice out of the figure.
    others = range(SEEDS, SEEDS + RANGE_SEEDS)
    ranges = RANGES if truth < -20 and not quick else RANGES[:1]
    chosen = ranges[0] if len(ranges) == 1 else min(ranges, key=lambda r: _log_error(peer_with(r, others, 3)))
    peer = peer_with(chosen, seeds, 4 * seconds if name in SLOW_FOR_PEER else seconds)
    # A tiny rel_error makes the run use its whole budget.
    ours_with = partial(_ours, solve, truth, max_calls=round(peer.mean("calls")), rel_error=1e-3)
    ours = _repeated(ours_with, seeds, seconds)
    return [peer.row(name, f"OpenTURNS, range {chosen:g}"), ours.row("", "satsplit")]


def _log_error(record: Record) -> float:
    """Unlike the RMSE, this does not favour estimates near 0."""
    return statistics.fmean(math.log(t.ratio) ** 2 if t.ratio > 0 else math.inf for t in record.trials)


def _against_peer(quick: bool) -> list[str]:
    if importlib.util.find_spec("openturns") is None:
        return ["OpenTURNS is not installed, so it was not compared."]
    import openturns

    names = SLOW_FOR_PEER if quick else [name for name in PROBLEMS if name not in BEYOND_PEER]
    return [
        f"OpenTURNS {openturns.__version__} runs `SubsetSampling` on the same NumPy scores, with {SUBSET_SAMPLES:,} "
        f"samples a level in blocks of {BLOCK}, and is stopped at {MOST_CALLS:,} calls. Below 1e-20 it gets the "
        f"best of {len(RANGES)} proposal ranges. satsplit runs at its defaults, with `max_calls` set to the calls that "
        f"OpenTURNS used, pilot included. Each row runs seeds from 0 until its time is up, and at most {SEEDS}. "
        "Errors are over the runs that ended, and coverage is over those that gave an interval. `normal >= 40` is "
        "below the smallest float, so OpenTURNS cannot give it.",
        "",
        "| Problem | Method | Ended | 95% interval covers | Calls | CPU-seconds | Relative RMSE |",
        "|---|---|---|---|---|---|---|",
        *(row for name in names for row in _compare(name, quick)),
    ]


def _article(quick: bool) -> list[str]:
    truth = PROBLEMS["normal >= 16.5"][1]
    moves = {
        "the default move": None,
        "random-walk Metropolis": RandomWalk(lambda x: -(x[:, 0] ** 2) / 2, step_size=0.2),
    }
    rows = []
    for name, move in moves.items():
        solve = partial(satsplit.probability, first, 16.5, 1, move=move, algorithm="last-particle")
        keywords = {"particles": 2000, "sweeps": 10, "replicates": 1}
        record = Record([_ours(solve, truth, seed, **keywords) for seed in range(1 if quick else 10)])
        rows.append(
            f"| {name} | {record.mean('calls'):,.0f} | {record.mean('ratio'):.2f} | {record.mean('seconds'):.2f} |"
        )
    return ["| The last particle article's experiment, with | Calls | Estimate / truth | CPU-seconds |", *rows]


def run(quick: bool = False) -> str:
    aside(*_article(quick))
    return "\n".join(["## Deep tails and ties", "", *_against_peer(quick)])
