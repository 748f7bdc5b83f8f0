"""satsplit, Ganak and ApproxMC on the marked public formulas: who answers within 20%, in 30 s, on one core."""

import csv
import json
import math
import os
import subprocess
import sys
import time
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from importlib import metadata
from pathlib import Path
from queue import SimpleQueue
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]
FORMULAS = ROOT.parent / "shared" / "cnf"
PICTURE = ROOT / "docs" / "images" / "scoreboard.png"
PEERS = {"Ganak": "pyganak", "ApproxMC": "pyapproxmc"}
TOOLS = ("satsplit", *PEERS)
SECONDS, TOLERANCE, TARGET = 30, 0.2, 33
QUICK_FILES = ("uf75-01.cnf", "axTLS.cnf", "tire-1.cnf")
SPLIT_FILES = ("wff.3.100.150", "wff.3.150.525", "uf150-01", "uf250-01", "2bitmax_6", "ls8-normalized", "fphp-010-020")

# The peers have no reader of their own in Python, so they get ours, which costs them the import of NumPy.
READ = """
import json, math, sys, warnings
from satsplit.sat.dimacs import load
warnings.simplefilter("ignore")
formula = load(sys.argv[1])
"""
PEER_PROGRAMS = {
    "Ganak": """
import pyganak
counter = pyganak.Counter()
counter.new_vars(formula.variables)
for clause in formula.clauses():
    counter.add_clause(clause)
count = counter.count()
""",
    "ApproxMC": """
import pyapproxmc
counter = pyapproxmc.Counter()
counter.add_clause([formula.variables, -formula.variables])
for clause in formula.clauses():
    counter.add_clause(clause)
cells, hashes = counter.count(list(range(1, formula.variables + 1)))
count = cells << hashes
""",
}
REPORT = 'print(json.dumps({"log10": math.log10(count) if count else None, "status": "exact"}))'


class Job(NamedTuple):
    """`tool` is one of `TOOLS`, or "split" for satsplit with `--method split`. Peers take plain formulas only."""

    tool: str
    path: Path
    seconds: float
    seed: int = 1


class Answer(NamedTuple):
    log10: float | None
    seconds: float
    status: str


def measure(tool: str, path: Path, seconds: float) -> tuple[float | None, float]:
    """log10 of the tool's count, or None if it gave none in time, and the seconds that its whole process took."""
    return measure_all([(tool, path, seconds)])[0]


def measure_all(jobs: Iterable[tuple[str, Path, float]]) -> list[tuple[float | None, float]]:
    """`measure` for each (tool, path, seconds), with one job on each core at a time."""
    return [(answer.log10, answer.seconds) for answer in _answers([Job(*job) for job in jobs])]


def run(quick: bool = False) -> str:
    if not FORMULAS.is_dir():
        return "## Scoreboard\n\nSkipped: the public formulas are not in `../shared/cnf`.\n"
    with open(FORMULAS / "counts.tsv") as table:
        rows = [row for row in csv.DictReader(table, delimiter="\t") if not quick or row["file"] in QUICK_FILES]
    truths = {row["file"]: float(Decimal(row["count"]).log10()) for row in rows if row["count"]}
    marked = [row["file"] for row in rows if row["scoreboard"]]
    versions = {peer: _version(package) for peer, package in PEERS.items()}
    tools = ["satsplit", *(peer for peer in PEERS if versions[peer])]
    keys = [(tool, name) for tool in tools for name in (truths if tool == "satsplit" else marked)]
    answers = dict(zip(keys, _answers([Job(tool, FORMULAS / name, SECONDS) for tool, name in keys]), strict=True))
    solved = {
        tool: {n: answers[tool, n].seconds for n in marked if _is_near(answers[tool, n], truths[n])} for tool in tools
    }
    peers = ", ".join(f"{peer}: {PEERS[peer]} {version or 'is not installed'}" for peer, version in versions.items())
    lines = [
        "## Scoreboard",
        "",
        f"Seconds for a whole process on one core, at default settings, to a count within 20% of the truth ({peers}). "
        f"A dash is no answer in {SECONDS} s. The peers read each file with satsplit's reader.",
        "",
        *([] if quick else [_plot(solved), ""]),
        f"| File | satsplit's status | satsplit over truth | {' | '.join(tools)} |",
        "|---|---|" + "---:|" * (len(tools) + 1),
    ]
    for name in marked:
        own = answers["satsplit", name]
        ratio = "-" if own.log10 is None else f"{10 ** (own.log10 - truths[name]):.3f}"
        times = " | ".join(_cell(answers[tool, name], name in solved[tool]) for tool in tools)
        lines.append(f"| {name} | {own.status} | {ratio} | {times} |")
    wrong = [name for name, truth in truths.items() if _is_confidently_wrong(answers["satsplit", name], truth)]
    met = len(solved["satsplit"]) >= (len(marked) if quick else TARGET)
    lines += [
        f"| **Answered, of {len(marked)}** | | | {' | '.join(f'**{len(solved[tool])}**' for tool in tools)} |",
        "",
        f"At least {len(marked) if quick else TARGET} answered: target {'met' if met else 'missed'}.",
        "",
        f"Of the {len(truths)} public formulas with a known count (weighted, projected and XOR ones included), none "
        f"may be `exact` and wrong, or `converged` and off by a factor above 1.5: "
        f"target {'missed, on ' + ', '.join(wrong) if wrong else 'met'}.",
        "",
        *_overhead(SPLIT_FILES[:1] if quick else SPLIT_FILES, 1 if quick else 5),
    ]
    return "\n".join(lines) + "\n"


def _overhead(names: tuple[str, ...], seeds: int) -> list[str]:
    lines = [f"Where plain splitting does well (whole process, median of {seeds} seeds):", ""]
    lines += ["| File | `--method split` | `--method auto` |", "|---|---:|---:|"]
    missed = []
    for name in names:
        jobs = [Job(tool, FORMULAS / f"{name}.cnf", SECONDS, s) for s in range(seeds) for tool in ("split", "satsplit")]
        times = [answer.seconds for answer in _answers(jobs)]
        split, auto = (sorted(times[first::2])[seeds // 2] for first in (0, 1))
        lines.append(f"| {name} | {split:.2f} | {auto:.2f} |")
        missed += [name] * (auto > max(1.2 * split, split + 0.05))
    verdict = "missed, on " + ", ".join(missed) if missed else "met"
    return [*lines, "", f"`auto` costs at most 20% more, or 50 ms: target {verdict}."]


def _answers(jobs: list[Job]) -> list[Answer]:
    cores: SimpleQueue[int] = SimpleQueue()
    for core in os.sched_getaffinity(0):
        cores.put(core)

    def on_a_free_core(job: Job) -> Answer:
        core = cores.get()
        try:
            os.sched_setaffinity(0, {core})  # of this thread, and so of its child
            return _answer(job)
        finally:
            cores.put(core)

    with ThreadPoolExecutor(cores.qsize()) as threads:
        return list(threads.map(on_a_free_core, jobs))


def _answer(job: Job) -> Answer:
    if job.tool in PEERS:
        arguments = ["-c", READ + PEER_PROGRAMS[job.tool] + REPORT, str(job.path)]
    else:
        arguments = ["-m", "satsplit", "count", str(job.path), "--json", "--seed", str(job.seed), "--workers", "1"]
        arguments += ["--method", "split" if job.tool == "split" else "auto", "--time-limit", str(0.95 * job.seconds)]
    started = time.perf_counter()
    try:
        done = subprocess.run(
            [sys.executable, *arguments], capture_output=True, text=True, timeout=job.seconds, cwd=ROOT
        )
    except subprocess.TimeoutExpired:
        return Answer(None, job.seconds, "timed out")
    seconds = time.perf_counter() - started
    if done.returncode not in (0, 3):
        print(f"{job.tool} failed on {job.path.name}: {done.stderr.strip()[-300:]}", file=sys.stderr)
        return Answer(None, seconds, "failed")
    printed = json.loads(done.stdout[done.stdout.index("{") :])
    log10 = -math.inf if printed["status"] == "exact" and printed["log10"] is None else printed["log10"]
    return Answer(log10 if done.returncode == 0 else None, seconds, printed["status"])


def _is_near(answer: Answer, truth: float) -> bool:
    return answer.log10 is not None and math.log10(1 - TOLERANCE) <= answer.log10 - truth <= math.log10(1 + TOLERANCE)


def _is_confidently_wrong(answer: Answer, truth: float) -> bool:
    allowed = {"exact": 1e-9, "converged": math.log10(1.5)}.get(answer.status)
    return allowed is not None and answer.log10 is not None and abs(answer.log10 - truth) > allowed


def _cell(answer: Answer, near: bool) -> str:
    if near:
        return f"{answer.seconds:.2f}"
    return "failed" if answer.status == "failed" else "-" if answer.log10 is None else "off"


def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def _plot(solved: dict[str, dict[str, float]]) -> str:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 3.8), layout="constrained")
    axes = figure.subplots()
    for tool, times in solved.items():
        counts = [*range(1, len(times) + 1), len(times)]
        axes.step([*sorted(times.values()), SECONDS], counts, where="post", label=f"{tool} ({len(times)})")
    axes.set(xscale="log", xlabel="seconds, whole process on one core", ylabel="files answered within 20%")
    axes.set_ylim(bottom=0)
    axes.legend(loc="lower right")
    axes.grid(alpha=0.3)
    figure.savefig(PICTURE, dpi=110)
    return f"![Files answered against time](images/{PICTURE.name})"
