"""The DIMACS reader's time and memory, and the command's start-up."""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from pysat.formula import CNF

from benchmarks.memory import alone, peak_bytes
from benchmarks.public import FORMULAS, path_of
from satsplit.sat.dimacs import load

EASY = ("uf20-01", "uf75-01", "anomaly", "hanoi4")


def formula_text(clauses: int) -> bytes:
    rng, variables = np.random.default_rng(1), clauses // 4
    rows = rng.integers(1, variables + 1, (clauses, 3)) * rng.choice((-1, 1), (clauses, 3))
    return (f"p cnf {variables} {clauses}\n" + "%d %d %d 0\n" * clauses % tuple(rows.ravel().tolist())).encode()


def measure(path: Path, reader: str) -> tuple[float, float]:
    before, started = peak_bytes(), time.process_time()
    load(path) if reader == "satsplit" else CNF(from_file=str(path))
    return time.process_time() - started, peak_bytes() - before


def wall_time(command: list[str]) -> float:
    started = time.perf_counter()
    subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - started


def start_up(rounds: int) -> str:
    if not FORMULAS.is_dir():
        return "Start-up was not measured: set `SATSPLIT_FORMULAS` to the folder of the public formulas."
    program = shutil.which("satsplit", path=Path(sys.executable).parent)
    commands = [[sys.executable, "-c", "import numpy"], *([program, "count", str(path_of(name))] for name in EASY)]
    times = np.array([list(map(wall_time, commands)) for _ in range(rounds)])
    ratios = np.median(times[:, 1:] / times[:, :1], axis=0)
    listed = ", ".join(f"{ratio:.2f} on {name}" for name, ratio in zip(EASY, ratios, strict=True))
    return (
        f"`python -c 'import numpy'` takes {np.median(times[:, 0]):.2f} s. The whole command `satsplit count FILE` "
        f"takes so many times as long: {listed}. These are medians of {rounds} rounds. On hanoi4 most of the rest is "
        "the solver's search."
    )


def run(quick: bool = False) -> str:
    clauses = 100_000 if quick else 1_000_000
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "formula.cnf")).write_bytes(text := formula_text(clauses))
        (seconds, memory), (peer, _) = (alone(measure, path, reader) for reader in ("satsplit", "pysat"))
    reading = (
        f"A file of {clauses:,} clauses and {len(text) / 1e6:.0f} MB is read in {seconds:.2f} s of CPU time and "
        f"{memory / 1e6:.0f} MB of memory, in a fresh process. python-sat's reader takes {peer:.2f} s."
    )
    return "\n\n".join(["## Reading and start-up", reading, start_up(3 if quick else 25)])
