"""Lattices, dense models and first-order transitions: seconds beside the last release, and coverage."""

import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path
from statistics import median

import satsplit
from benchmarks import coverage
from benchmarks.public import FORMULAS, NATURAL, PUBLIC, ROOT, aside, is_near, path_of, true_log10s
from benchmarks.release import RELEASE, release_python
from benchmarks.spin_models import SpinModel, ising_torus, potts, three_spin
from benchmarks.tools import Answer, own_answer
from satsplit.runs.run import cores

LIMIT, SEEDS = 20, (1, 2, 3)
# Each first-order model is at or beyond its transition. The larger ones cannot be taken across it in the time.
FIRST_ORDER = [
    *(
        partial(potts, *each)
        for each in ((36, 5, 3.9), (48, 8, 4.8), (48, 8, 6), (70, 8, 5), (44, 12, 6), (90, 12, 6.5))
    ),
    *(partial(three_spin, *each) for each in ((40, 0.75), (40, 1.1), (54, 0.8), (72, 0.8))),
]


def written(model: SpinModel, folder: Path, name: str) -> tuple[Path, float]:
    (folder / name).write_text(model.dimacs())
    return folder / name, model.log10


def timed_problems(folder: Path) -> Iterator[tuple[str, Path, float]]:
    for side, coupling in ((48, 0.35), (32, 0.44), (64, 0.44)):
        yield f"Ising torus, {side} x {side} at {coupling}", *written(ising_torus(side, coupling), folder, "ising.cnf")
    for name in ("curie-weiss", "potts", "ldpc-syndrome"):
        yield name, NATURAL / f"{name}.cnf.xz", true_log10s(NATURAL)[f"{name}.cnf.xz"]
    if (graphical := PUBLIC / "graphical").is_dir():
        yield "Alchemy_11.uai", graphical / "Alchemy_11.uai", true_log10s(graphical)["Alchemy_11.uai"]


def cell(answers: list[Answer], truth: float) -> str:
    """Give the median seconds if every run finished within 20% of the truth, and otherwise the number that did."""
    good = sum(answer.status in ("exact", "converged") and is_near(answer.log10, truth) for answer in answers)
    return (
        f"{median(answer.seconds for answer in answers):.1f}" if good == len(answers) else f"{good} of {len(answers)}"
    )


def seconds_table(folder: Path, quick: bool) -> list[str]:
    rows, seeds, release = [], SEEDS[: 1 if quick else None], release_python()
    for name, path, truth in timed_problems(folder):
        cells = [
            cell([own_answer(sys.executable, path, LIMIT, seed, ("--method", method)) for seed in seeds], truth)
            for method in ("auto", "annealing")
        ]
        before = cell([own_answer(release, path, LIMIT)], truth) if release and path.suffix != ".uai" else ""
        rows.append(f"| {name} | {' | '.join(cells)} | {before} |")
    return [f"| Model | Default | `annealing` | {RELEASE}, one seed |", "|---|---:|---:|---:|", *rows]


def first_order(folder: Path, quick: bool) -> str:
    models, seeds = (FIRST_ORDER[:1], SEEDS[:1]) if quick else (FIRST_ORDER, SEEDS)
    trials = []
    with ProcessPoolExecutor(cores()) as workers:
        for make in models:
            path, truth = written(make(), folder, "first-order.cnf")
            problems = [
                (partial(satsplit.count, path, method, time_limit=LIMIT), truth) for method in ("auto", "annealing")
            ]
            found = list(workers.map(coverage.trial, *zip(*product(problems, seeds), strict=True)))
            aside(
                f"{make.func.__name__}{make.args}: " + ", ".join(f"{status} {ratio:.2f}" for status, _, ratio in found)
            )
            trials += found
    given = [(held, ratio) for status, held, ratio in trials if status in ("exact", "converged", "budget")]
    return (
        f"{len(models)} Potts and three-spin models on complete graphs, at or beyond their first-order transitions, "
        f"were each counted by default and by `annealing`, with {len(seeds)} seeds. Their ordered states are hidden by "
        f"renaming, and two of them steered the tuning. Of the {len(trials)} runs, {len(given)} gave an interval in "
        f"{LIMIT} s. It held in {sum(held for held, _ in given)}, and the worst of those estimates was off by "
        f"{max((abs(ratio - 1) for _, ratio in given), default=0):.0%}. The others gave none."
    )


def calibration(folder: Path, quick: bool) -> str:
    data = ROOT / "data"
    found = {
        name: (data / f"{name}.cnf", true_log10s(data)[f"{name}.cnf"])
        for name in ("random-150", "weighted-50", "latin-6")
    }
    if FORMULAS.is_dir():
        found["uf250-01"] = path_of("uf250-01"), true_log10s()["uf250-01.cnf"]
    found["Ising 20 x 20 at 0.44"] = written(ising_torus(20, 0.44), folder, "critical.cnf")
    found["Ising 12 x 12 at 0.7, by bonds"] = written(ising_torus(12, 0.7, "bond"), folder, "cold.cnf")
    found["Potts, 12 spins of 8 values"] = written(potts(12, 8, 6), folder, "potts.cnf")
    found["three-spin, 18 spins"] = written(three_spin(18, 0.9), folder, "three.cnf")
    problems = {name: (partial(satsplit.count, path, "annealing"), truth) for name, (path, truth) in found.items()}
    return (
        f"`annealing` was run with seeds 0 to {coverage.SEEDS - 1} on random, weighted and structured formulas, and "
        "on Ising, Potts and three-spin models. A run that gives no interval counts as a miss. "
        f"{coverage.summary(problems, quick)}"
    )


def run(quick: bool = False) -> str:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        return "\n".join(
            [
                "## Lattices and dense models",
                "",
                f"Seconds of the whole command on one core, as medians of {len(SEEDS)} seeds, to a converged count "
                f"within 20% of the truth. Where some run had none in {LIMIT} s, the cell says how many did. The "
                "tori are weighted CNF, and are checked against Kaufman's closed form.",
                "",
                *seconds_table(folder, quick),
                "",
                first_order(folder, quick),
                "",
                calibration(folder, quick),
            ]
        )
