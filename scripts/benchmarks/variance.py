"""Seconds to 10%: the tuned scheme beside Walter's plain walks at their best fixed settings."""

import math
import time
from statistics import geometric_mean, mean
from unittest import mock

import numpy as np

import satsplit
from benchmarks.public import FORMULAS, path_of, skipped, verdict
from satsplit.runs.run import Run
from satsplit.runs.settings import Settings
from satsplit.sat.dimacs import load
from satsplit.sat.formula import Formula
from satsplit.sat.methods.gibbs import model as gibbs
from satsplit.sat.methods.protocol import Job
from satsplit.sat.planner.planner import Planner
from satsplit.sat.planner.schedules import PLAIN
from satsplit.splitting.context import Context
from satsplit.splitting.experiment import Experiment
from satsplit.splitting.intervals import MIN_REPLICATES
from satsplit.splitting.population import Population
from satsplit.splitting.record import Replicate
from satsplit.splitting.schemes import Ladder
from satsplit.splitting.stage import Crossing, Stage

TITLE = "Variance for the work done"
FILES = ("uf75-01", "uf150-01", "uf250-01", "wff.3.150.525", "2bitmax_6", "ls8-normalized")
SWEEPS, PARTICLES = (2, 4, 8, 16, 32, 64), (250, 1000, 4000)
TARGET, LAST_LEVELS = 3, 5
# Replicates needed for a 95% interval of 10%, for each unit of relative variance.
PER_VARIANCE = (1.96 / 0.1) ** 2


def replicate(experiment: Experiment, count: int, seed: int) -> tuple[list[Replicate], float]:
    """Replicates, and the CPU-seconds of each."""
    started = time.thread_time()
    with Run(Settings(rng=seed, workers=1, time_limit=None)) as run:
        return list(run.batch("benchmark", experiment, count)), (time.thread_time() - started) / count


def tuned_stages(formula: Formula) -> tuple[Stage, ...]:
    with Run(Settings(rng=1, workers=1)) as run:
        return Planner(Job.of(formula, run=run, name="benchmark"), PLAIN).plan().experiment.scheme.stages


def plain_seconds(formula: Formula, median: float, particles: int, sweeps: int, count: int) -> float:
    """The walks start from exact draws up to the median score, then take each level in turn."""
    goals = np.arange(median, formula.clause_count + 1.0).tolist()
    steps = zip([-math.inf, *goals], goals, strict=False)
    stages = tuple(Stage(*step, particles, "walks", sweeps, max_draws=20_000 * particles) for step in steps)
    done, seconds = replicate(Experiment(gibbs.GibbsModel(formula), Ladder(stages)), count, seed=count)
    logs = np.array([one.log_estimates.non_strict for one in done])
    if not np.isfinite(logs).all():
        return math.inf
    # The logarithms give a steadier variance than a few skewed estimates do.
    return seconds * max(PER_VARIANCE * math.expm1(logs.var(ddof=1)), MIN_REPLICATES)


def best_plain(formula: Formula, median: float, count: int) -> tuple[int, int, float]:
    """Sweeps and then particles are chosen on short runs. The winner is timed afresh, so that luck does not count."""
    costs: dict[tuple[int, int], float] = {}
    for sweeps in SWEEPS:
        costs[1000, sweeps] = plain_seconds(formula, median, 1000, sweeps, count)
        if costs[1000, sweeps] > 2 * min(costs.values()):
            break
    _, sweeps = min(costs, key=costs.__getitem__)
    for particles in set(PARTICLES) - {1000}:
        costs[particles, sweeps] = plain_seconds(formula, median, particles, sweeps, count)
    best = min(costs, key=costs.__getitem__)
    return *best, plain_seconds(formula, median, *best, 4 * count)


class EveryNeighbour(gibbs.GibbsModel):
    """On the last levels, looks after every update, and so averages over each neighbour that a sweep offers."""

    def __init__(self, formula: Formula) -> None:
        super().__init__(formula)
        with mock.patch.multiple(gibbs, STRIDE=1, OBSERVATIONS_PER_SWEEP=255):
            self._close = gibbs.GibbsModel(formula)

    def explore(self, pool: Population | None, stage: Stage, context: Context) -> Crossing:
        late = stage.goal > self.program.clause_count - LAST_LEVELS
        return (self._close if late else super()).explore(pool, stage, context)


def neighbours_gain(formula: Formula, stages: tuple[Stage, ...], count: int) -> float:
    prices = []
    for model in (gibbs.GibbsModel(formula), EveryNeighbour(formula)):
        done, seconds = replicate(Experiment(model, Ladder(stages), trace=True), count, seed=1)
        prices.append(seconds * mean(sum(level.variance for level in one.levels) for one in done))
    return prices[0] / prices[1]


def tuned_seconds(name: str, seed: int) -> float:
    started = time.thread_time()
    status = satsplit.count(path_of(name), "split", rng=seed, workers=1).status
    return time.thread_time() - started if status == "converged" else math.inf


def run(quick: bool = False) -> str:
    if not FORMULAS.is_dir():
        return skipped(TITLE)
    rows, gains = [], []
    for name in FILES[:1] if quick else FILES:
        formula = load(path_of(name))
        stages = tuned_stages(formula)
        particles, sweeps, plain = best_plain(formula, stages[0].goal, 16)
        tuned = mean(tuned_seconds(name, seed) for seed in range(10))
        gains.append(plain / tuned)
        rows.append(
            f"| {name} | {particles}, {sweeps} | {plain:.2f} | {tuned:.2f} | {gains[-1]:.1f} "
            f"| {neighbours_gain(formula, stages, 60):.2f} |"
        )
    return "\n".join(
        [
            f"## {TITLE}",
            "",
            "CPU-seconds to a 95% interval of 10%, on one core and the same kernel. The default is a whole "
            "`count(file, 'split')`, with its pilots and its stopping rule (mean of 10 seeds). Plain walks get their "
            "best fixed settings free of charge, and the replicates that their variance needs, at least "
            f"{MIN_REPLICATES}. "
            f"The last column is the gain in variance times seconds from averaging over every neighbour on the last "
            f"{LAST_LEVELS} levels, where the default looks at every eighth; below 1 it is a loss.",
            "",
            "| Formula | Best particles, sweeps | Plain walks | Default | Times faster | Every neighbour |",
            "|---|---:|---:|---:|---:|---:|",
            *rows,
            "",
            f"Geometric mean: **{geometric_mean(gains):.1f} times**. "
            f"Target of {TARGET}: {verdict(geometric_mean(gains) >= TARGET)}.",
        ]
    )
