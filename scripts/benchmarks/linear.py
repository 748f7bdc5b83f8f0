"""Objects that are stated by linear constraints: seconds beside the same problems as CNF, and coverage."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import satsplit
from benchmarks import coverage
from benchmarks import linear_problems as problems
from benchmarks.annealing import LIMIT, SEEDS, cell
from benchmarks.linear_problems import Problem
from benchmarks.public import aside, is_near
from benchmarks.tools import answer, version
from satsplit.sat.dimacs import Amendments, load
from satsplit.sat.structure.linear import encode_linear

# These steered the tuning.
TUNED_ON: dict[str, Callable[[], Problem]] = {
    "Tables of 30 x 30, all sums 2": partial(problems.tables, [2] * 30, [2] * 30),
    "Tables of 14 x 21, uneven sums": partial(problems.uneven_tables, 14, 21, seed=1),
    "3-regular graphs on 40 vertices": partial(problems.graphs, [3] * 40),
    "Knapsack of 150 items": partial(problems.knapsack, 150, 2000, 1 / 8, seed=1),
    "27 queens": partial(problems.queens, 27),
    "Latin squares of order 11": partial(problems.latin_squares, 11),
}
# These were first run by this benchmark.
SET_ASIDE: dict[str, Callable[[], Problem]] = {
    "Tables of 15 x 20, uneven sums": partial(problems.uneven_tables, 15, 20, seed=7),
    "Tables of 50 x 75, sums 3 and 2": partial(problems.tables, [3] * 50, [2] * 75),
    "Graphs on 48 vertices, degrees 1 to 4": partial(problems.graphs, [1, 2, 3, 4] * 12),
    "Knapsack of 300 items up to 5,000": partial(problems.knapsack, 300, 5000, 1 / 5, seed=7),
    "24 queens": partial(problems.queens, 24),
    "Latin squares of order 10": partial(problems.latin_squares, 10),
}
PEERS = ("Ganak", "ApproxMC")


def as_cnf(problem: Problem) -> str:
    """Return our own encoding, which keeps the count, with the problem's variables as an independent support."""
    encoded = encode_linear(load([], Amendments(linear=problem.linear)), lambda: None)
    lines = [f"p cnf {encoded.variables} {encoded.clause_count}"]
    if encoded.variables > problem.variables:
        lines.append(f"c p show {' '.join(map(str, range(1, problem.variables + 1)))} 0")
    return "\n".join([*lines, *(f"{' '.join(map(str, clause))} 0" for clause in encoded.clauses()), ""])


def row(name: str, problem: Problem, folder: Path, quick: bool) -> str:
    (opb := folder / "problem.opb").write_text(problem.as_opb())
    (cnf := folder / "problem.cnf").write_text(as_cnf(problem))
    whole = [answer("satsplit", opb, LIMIT, seed) for seed in SEEDS[: 1 if quick else None]]
    aside(f"{name}: " + ", ".join(f"{each.status} {10 ** ((each.log10 or 0) - problem.log10):.3f}" for each in whole))
    cells = [cell(whole, problem.log10) + " (exact)" * (whole[0].status == "exact")]
    for tool in ("satsplit", *PEERS):
        if quick or (tool in PEERS and not version(tool)):
            cells.append("")
        else:
            found = answer(tool, cnf, LIMIT)
            cells.append(f"{found.seconds:.1f}" if is_near(found.log10, problem.log10) else "none")
    return f"| {name} | {problem.log10:.2f} | {' | '.join(cells)} |"


def calibration(made: dict[str, Problem], quick: bool) -> str:
    estimated = [name for name in TUNED_ON if not name.startswith("Knapsack")]
    by_default = {name: (partial(satsplit.count, [], linear=made[name].linear), made[name].log10) for name in estimated}
    alone = {
        "Tables of 14 x 21 by `annealing`": ("annealing", made["Tables of 14 x 21, uneven sums"]),
        "Knapsack by `annealing`": ("annealing", made["Knapsack of 150 items"]),
        "Knapsack by `split`": ("split", made["Knapsack of 150 items"]),
        "Three knapsacks over 80 items": ("auto", problems.knapsacks(80, 12, 3, 1 / 3, seed=7)),
    }
    others = {
        name: (partial(satsplit.count, [], method, linear=problem.linear), problem.log10)
        for name, (method, problem) in alone.items()
    }
    keywords, log10 = problems.permanent(23, 6, seed=7)
    others["A permanent of order 23"] = partial(satsplit.count, [], **keywords), log10
    return (
        f"The five problems of the first group that are estimated were run with seeds 0 to {coverage.SEEDS - 1}. A run "
        f"that gives no interval counts as a miss. {coverage.summary(by_default, quick)}\n\n"
        "So were four counts by annealing and splitting, and a permanent with widely spread entries. "
        f"{coverage.summary(others, quick)}"
    )


def run(quick: bool = False) -> str:
    made = {name: make() for name, make in (TUNED_ON if quick else TUNED_ON | SET_ASIDE).items()}
    with tempfile.TemporaryDirectory() as folder:
        rows = [row(name, problem, Path(folder), quick) for name, problem in made.items()]
    return "\n".join(
        [
            "## Linear constraints",
            "",
            f"Seconds of the whole command on one core, to a count within 20% of the truth, or none in {LIMIT} s. The "
            f"truths are from recurrences and the literature. The OPB files were run with {len(SEEDS)} seeds, and the "
            "median is given. The CNF is satsplit's own encoding, with the problem's variables declared as the "
            "projection, and each tool ran it once. The peers ran through their Python bindings, and might do better "
            f"on another encoding. The first {len(TUNED_ON)} problems steered the tuning, and the others did not.",
            "",
            f"| Problem | log10 | satsplit, OPB | satsplit, CNF | {' | '.join(f'{peer}, CNF' for peer in PEERS)} |",
            "|---|---:|---:|---:|---:|---:|",
            *rows,
            "",
            calibration(made, quick),
        ]
    )
