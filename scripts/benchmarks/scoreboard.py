"""satsplit, Ganak and ApproxMC on the marked public formulas: who answers within 20%, in 30 s, on one core."""

import csv
import json
import math
import os
import subprocess
import sys
import time
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

from benchmarks.public import FORMULAS, ROOT, skipped, true_log10s, verdict

PICTURE = ROOT / "docs" / "images" / "scoreboard.png"
PEERS = {"Ganak": "pyganak", "ApproxMC": "pyapproxmc"}
TOOLS = ("satsplit", *PEERS)
SECONDS, TOLERANCE, TARGET = 30, 0.2, 33
QUICK_FILES = ("uf75-01.cnf", "axTLS.cnf", "tire-1.cnf")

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


class Answer(NamedTuple):
    log10: float | None
    seconds: float
    status: str


def measure(tool: str, path: Path, seconds: float, seed: int = 1) -> tuple[float | None, float]:
    """log10 of the tool's count, or None if it gave none in time, and the seconds that its whole process took.

    `tool` is one of `TOOLS`, or "split" for satsplit with `--method split`. Peers take plain formulas only.
    """
    answer = _answer(tool, path, seconds, seed)
    return answer.log10, answer.seconds


def run(quick: bool = False) -> str:
    if not FORMULAS.is_dir():
        return skipped("Scoreboard")
    truths = {name: truth for name, truth in true_log10s().items() if not quick or name in QUICK_FILES}
    with open(FORMULAS / "counts.tsv") as table:
        marked = [r["file"] for r in csv.DictReader(table, delimiter="\t") if r["scoreboard"] and r["file"] in truths]
    versions = {peer: _version(package) for peer, package in PEERS.items()}
    tools = ["satsplit", *(peer for peer in PEERS if versions[peer])]
    keys = [(tool, name) for tool in tools for name in (truths if tool == "satsplit" else marked)]
    answers = {(tool, name): _answer(tool, FORMULAS / name, SECONDS) for tool, name in keys}
    solved = {
        tool: {n: answers[tool, n].seconds for n in marked if _is_near(answers[tool, n], truths[n])} for tool in tools
    }
    peers = ", ".join(f"{peer}: {PEERS[peer]} {version or 'is not installed'}" for peer, version in versions.items())
    lines = [
        "## Scoreboard",
        "",
        "Seconds for a whole process on one core, one process at a time and at default settings, to a count within "
        f"20% of the truth ({peers}). A dash is no answer in {SECONDS} s. The peers read each file with satsplit's "
        "reader. Ganak's counts are all exact, and ApproxMC's carry a proved guarantee; satsplit's estimates do not. "
        "satsplit was developed with these files at hand.",
        "",
        *([] if quick else [_plot(solved, PICTURE), ""]),
        f"| File | satsplit's status | satsplit over truth | {' | '.join(tools)} |",
        "|---|---|" + "---:|" * (len(tools) + 1),
    ]
    for name in marked:
        own = answers["satsplit", name]
        ratio = "-" if own.log10 is None else f"{10 ** (own.log10 - truths[name]):.3f}"
        times = " | ".join(_cell(answers[tool, name], name in solved[tool]) for tool in tools)
        lines.append(f"| {name} | {own.status} | {ratio} | {times} |")
    wrong = [name for name, truth in truths.items() if _is_confidently_wrong(answers["satsplit", name], truth)]
    target = len(marked) if quick else TARGET
    lines += [
        f"| **Answered, of {len(marked)}** | | | {' | '.join(f'**{len(solved[tool])}**' for tool in tools)} |",
        "",
        *(_duel(peer, solved["satsplit"], solved[peer]) for peer in tools[1:]),
        f"- At least {target} answered: target {verdict(len(solved['satsplit']) >= target)}.",
        f"- Of the {len(truths)} public formulas run that have a known count, none may be `exact` and wrong, or "
        f"`converged` and off by a factor above 1.5: target {_verdict_on(wrong)}.",
    ]
    return "\n".join(lines) + "\n"


def _duel(peer: str, own: dict[str, float], other: dict[str, float]) -> str:
    def ahead(one: dict[str, float], two: dict[str, float]) -> list[str]:
        return [name for name in one if one[name] < two.get(name, math.inf)]

    wins, losses = ahead(own, other), ahead(other, own)
    named = ", ".join(f"{n} ({f'{own[n] / other[n]:.1f} times as long' if n in own else 'no answer'})" for n in losses)
    return (
        f"- Against {peer}, satsplit answers sooner or alone on {len(wins)} files ({len(own.keys() - other.keys())} "
        f"alone), and loses on {len(losses)}{': ' + named if losses else ''}."
    )


def _verdict_on(missed: list[str]) -> str:
    return verdict(not missed) + (f", on {', '.join(missed)}" if missed else "")


def _answer(tool: str, path: Path, limit: float, seed: int = 1) -> Answer:
    if tool in PEERS:
        arguments = ["-c", READ + PEER_PROGRAMS[tool] + REPORT, str(path.resolve())]
    else:
        arguments = ["-m", "satsplit", "count", str(path.resolve()), "--json", "--seed", str(seed), "--workers", "1"]
        arguments += ["--method", {"split": "split", "satsplit": "auto"}[tool], "--time-limit", str(0.95 * limit)]
    done, seconds = _timed(arguments, limit)
    if done is None:
        return Answer(None, seconds, "timed out")
    if done.returncode not in (0, 3):
        print(f"{tool} failed on {path.name}: {done.stderr.strip()[-300:]}", file=sys.stderr)
        return Answer(None, seconds, "failed")
    printed = json.loads(done.stdout[done.stdout.index("{") :])
    log10 = -math.inf if printed["status"] == "exact" and printed["log10"] is None else printed["log10"]
    return Answer(log10 if done.returncode == 0 else None, seconds, printed["status"])


def _timed(arguments: list[str], limit: float) -> tuple[subprocess.CompletedProcess[str] | None, float]:
    """A Python process, held to one core where the system can do that. None if the limit ended it."""
    pin = partial(os.sched_setaffinity, 0, {max(os.sched_getaffinity(0))}) if hasattr(os, "sched_setaffinity") else None
    started = time.perf_counter()
    try:
        done = subprocess.run(
            [sys.executable, *arguments], capture_output=True, text=True, timeout=limit, cwd=ROOT, preexec_fn=pin
        )
    except subprocess.TimeoutExpired:
        return None, limit
    return done, time.perf_counter() - started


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


def _plot(solved: dict[str, dict[str, float]], picture: Path) -> str:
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
    figure.savefig(picture, dpi=110)
    return f"![Files answered against time](images/{picture.name})"
