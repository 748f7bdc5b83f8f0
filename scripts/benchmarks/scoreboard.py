"""satsplit, Ganak and ApproxMC on the marked public formulas: who answers within 20%, in 30 s, on one core."""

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

from benchmarks.public import FORMULAS, ROOT, is_near, marked, skipped, true_log10s, verdict

PICTURE = ROOT / "docs" / "images" / "scoreboard.png"
PEERS = {"Ganak": "pyganak", "ApproxMC": "pyapproxmc"}
TOOLS = ("satsplit", *PEERS)
SECONDS, TARGET = 30, 33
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
    board = [name for name in marked() if name in truths]
    versions = {peer: _version(package) for peer, package in PEERS.items()}
    tools = ["satsplit", *(peer for peer in PEERS if versions[peer])]
    keys = [(tool, name) for tool in tools for name in (truths if tool == "satsplit" else board)]
    answers = {(tool, name): _answer(tool, FORMULAS / name, SECONDS) for tool, name in keys}
    solved = {
        tool: {n: answers[tool, n].seconds for n in board if is_near(answers[tool, n].log10, truths[n])}
        for tool in tools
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
    for name in board:
        own = answers["satsplit", name]
        ratio = "-" if own.log10 is None else f"{10 ** (own.log10 - truths[name]):.3f}"
        times = " | ".join(_cell(answers[tool, name], name in solved[tool]) for tool in tools)
        lines.append(f"| {name} | {own.status} | {ratio} | {times} |")
    wrong = [name for name, truth in truths.items() if _is_confidently_wrong(answers["satsplit", name], truth)]
    target = len(board) if quick else TARGET
    lines += [
        f"| **Answered, of {len(board)}** | | | {' | '.join(f'**{len(solved[tool])}**' for tool in tools)} |",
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


def own_answer(python: str, path: Path, limit: float, seed: int = 1, method: str = "auto") -> Answer:
    """By the satsplit that this interpreter has installed. It has a `log10` even if it is `unreliable`."""
    command = [python, "-P", "-m", "satsplit", "count", str(path), "--json", "--seed", str(seed), "--workers", "1"]
    return _timed([*command, "--method", method, "--time-limit", str(limit)], 2 * limit)


def _answer(tool: str, path: Path, limit: float, seed: int = 1) -> Answer:
    if tool in PEERS:
        return _timed([sys.executable, "-c", READ + PEER_PROGRAMS[tool] + REPORT, str(path)], limit)
    answer = own_answer(sys.executable, path, 0.95 * limit, seed, {"split": "split", "satsplit": "auto"}[tool])
    return answer._replace(log10=None) if answer.status == "unreliable" or answer.seconds > limit else answer


def _timed(command: list[str], limit: float) -> Answer:
    """From a process, held to one core where the system can do that."""
    pin = partial(os.sched_setaffinity, 0, {max(os.sched_getaffinity(0))}) if hasattr(os, "sched_setaffinity") else None
    started = time.perf_counter()
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=limit, preexec_fn=pin)
    except subprocess.TimeoutExpired:
        return Answer(None, limit, "timed out")
    seconds = time.perf_counter() - started
    if done.returncode not in (0, 3):
        print(f"a run failed: {done.stderr.strip()[-300:]}", file=sys.stderr)
        return Answer(None, seconds, "failed")
    printed = json.loads(done.stdout[done.stdout.index("{") :])
    log10 = -math.inf if printed["status"] == "exact" and printed["log10"] is None else printed["log10"]
    return Answer(log10, seconds, printed["status"])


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
