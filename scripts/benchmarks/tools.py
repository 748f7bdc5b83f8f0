"""One counter on one file, as a whole process on one core. A journal lets a long run go on where it was stopped."""

import json
import math
import os
import platform
import subprocess
import sys
import time
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

from benchmarks.public import ROOT
from satsplit.runs.checkpoint.store import code_digest

PEERS = {"Ganak": "pyganak", "ApproxMC": "pyapproxmc", "d4": "d4solver"}
JOURNAL = ROOT / "build" / "benchmarks.jsonl"
PEER_PROGRAM = Path(__file__).with_name("_peer.py")
# satsplit's own limit ends so much earlier, for the start-up and the report.
MARGIN = 0.5
# Our ways to count, as flags. ApproxMC's defaults are these epsilon and delta too.
FLAGS = {
    "satsplit": (),
    "split": ("--method", "split"),
    "proved": ("--method", "hashing", "--epsilon", "0.8", "--delta", "0.2"),
}
WHOLE = "--allow-short"  # some public files are whole, yet have fewer clauses than they declare


class Answer(NamedTuple):
    log10: float | None
    seconds: float
    status: str
    low: float | None = None  # log10 of the interval's ends
    high: float | None = None


def answer(tool: str, path: Path, limit: float, seed: int = 1) -> Answer:
    """`tool` is a key of `FLAGS` or of `PEERS`. An `unreliable` value is no answer."""
    if tool in PEERS:
        return _timed([sys.executable, "-P", str(PEER_PROGRAM), tool, str(path)], limit)
    own = own_answer(sys.executable, path, limit - MARGIN, seed, (*FLAGS[tool], WHOLE))
    return own._replace(log10=None) if own.status == "unreliable" or own.seconds > limit else own


def journalled(tool: str, path: Path, limit: float) -> Answer:
    """From the journal, if this very code has run on this machine. Delete the journal to measure everything again."""
    key = [tool, version(tool) if tool in PEERS else code_digest(), platform.node(), path.name, limit]
    for line in JOURNAL.read_text().splitlines() if JOURNAL.exists() else ():
        if line.endswith("]]") and (entry := json.loads(line))[0] == key:
            return Answer(*entry[1])
    measured = answer(tool, path, limit)
    JOURNAL.parent.mkdir(exist_ok=True)
    with open(JOURNAL, "a") as journal:
        journal.write(json.dumps([key, measured]) + "\n")
    return measured


def own_answer(python: str, path: Path, limit: float, seed: int = 1, flags: tuple[str, ...] = ()) -> Answer:
    """By the satsplit that this interpreter has installed. It has a `log10` even if it is `unreliable`."""
    command = [python, "-P", "-m", "satsplit", "count", str(path), "--json", "--seed", str(seed), "--workers", "1"]
    return _timed([*command, *flags, "--time-limit", str(limit)], 2 * limit)


def version(peer: str) -> str | None:
    try:
        return metadata.version(PEERS[peer])
    except metadata.PackageNotFoundError:
        return None


def one_core() -> None:
    """Holds this process to one, where the system can do that."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def _timed(command: list[str], limit: float) -> Answer:
    started = time.perf_counter()
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=limit, preexec_fn=one_core)
    except subprocess.TimeoutExpired:
        return Answer(None, limit, "timed out")
    seconds = time.perf_counter() - started
    if done.returncode not in (0, 3):
        print(f"{' '.join(command)} failed: {done.stderr.strip()[-300:]}", file=sys.stderr)
        return Answer(None, seconds, "failed")
    printed = json.loads(done.stdout)
    log10 = -math.inf if printed["status"] == "exact" and printed["log10"] is None else printed["log10"]
    return Answer(log10, seconds, printed["status"], *printed.get("log10_interval") or ())
