"""The DIMACS reader's time and memory, and the command's start-up."""

import gzip
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from pysat.formula import CNF

from benchmarks.memory import alone, peak_bytes
from benchmarks.public import path_of, verdict
from satsplit.sat.dimacs import load

UF75 = path_of("uf75-01")


def formula_text(clauses: int) -> bytes:
    rng, variables = np.random.default_rng(1), clauses // 4
    rows = rng.integers(1, variables + 1, (clauses, 3)) * rng.choice((-1, 1), (clauses, 3))
    return (f"p cnf {variables} {clauses}\n" + "%d %d %d 0\n" * clauses % tuple(rows.ravel().tolist())).encode()


def measure(path: Path, reader: str) -> tuple[float, float]:
    before, started = peak_bytes(), time.process_time()
    load(path) if reader == "satsplit" else CNF(from_file=str(path))
    return time.process_time() - started, peak_bytes() - before


def best_wall_time(arguments: list[str], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        subprocess.run([sys.executable, *arguments], stdout=subprocess.DEVNULL, check=True)
        times.append(time.perf_counter() - started)
    return min(times)


def start_up(repeats: int) -> list[str]:
    if not UF75.exists():
        return ["Start-up was not measured: uf75-01.cnf is not in the folder that `SATSPLIT_FORMULAS` names."]
    numpy = best_wall_time(["-c", "import numpy"], repeats)
    command = ["-m", "satsplit", "count", str(UF75), "--seed=1", "--workers=1"]
    auto, split = (best_wall_time([*command, f"--method={method}"], repeats) for method in ("auto", "split"))
    return [
        f"The whole command `satsplit count uf75-01.cnf` takes {auto:.2f} s on one core, and {split:.2f} s with "
        f"`--method split`. Importing NumPy alone takes {numpy:.2f} s (best of {repeats}). "
        f"Target, under twice that plus 0.2 s: {verdict(max(auto, split) < 2 * numpy + 0.2)}."
    ]


def run(quick: bool = False) -> str:
    most = 100_000 if quick else 1_000_000
    rows, figures = [], {}
    with tempfile.TemporaryDirectory() as folder:
        for clauses, packed in ((most // 4, False), (most, False), (most, True)):
            text = formula_text(clauses)
            path = Path(folder, "formula.cnf" + ".gz" * packed)
            path.write_bytes(gzip.compress(text, 1) if packed else text)
            seconds, memory = alone(measure, path, "satsplit")
            peer = "" if packed else f"{alone(measure, path, 'pysat')[0]:.2f}"
            figures[clauses, packed] = seconds, memory / len(text)
            name = f"{clauses:,}" + ", gzip" * packed
            rows.append(f"| {name} | {len(text) / 1e6:.1f} | {seconds:.3f} | {memory / 1e6:.0f} | {peer} |")
    per_million = figures[most, False][0] * 1e6 / most
    linear = figures[most, False][1] < 1.5 * max(figures[most // 4, False][1], 1)
    return "\n".join(
        [
            "## Reading and start-up",
            "",
            "Random 3-SAT files, each read in a fresh process, beside python-sat's own reader. Times are CPU seconds; "
            "memory is the growth of the process's peak.",
            "",
            "| Clauses | Text (MB) | Seconds | Memory (MB) | python-sat, seconds |",
            "|---|---|---|---|---|",
            *rows,
            "",
            f"Target, a million clauses in a second with memory linear in the file: "
            f"{verdict(per_million <= 1 and linear)}.",
            "",
            *start_up(2 if quick else 7),
        ]
    )
