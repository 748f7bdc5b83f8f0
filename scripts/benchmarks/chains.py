"""Time and memory for the exact count, marginals and samples of long and narrow formulas, at two lengths."""

import json
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.public import verdict
from benchmarks.tools import one_core

TITLE = "Chains and paths"
VARIABLES, SAMPLES, SECONDS, MEGABYTES = 200_000, 100, 10, 500
CALLS = {
    "Count": "assert satsplit.count(file).status == 'exact'",
    "Marginals": "assert satsplit.marginals(file).status == 'exact'",
    "Samples": f"satsplit.sample(file, {SAMPLES})",
}
# The peak of `getrusage` is inherited from the parent process, so the child reads its own from Linux.
PEAK = "print(next(line.split()[1] for line in open('/proc/self/status') if 'VmHWM' in line))"


def texts(n: int) -> dict[str, str]:
    """Return the text of each kind of file, with n variables."""

    def dimacs(clauses: list[tuple[int, ...]], weights: str = "") -> str:
        return f"p cnf {n} {len(clauses)}\n{weights}" + "".join(f"{' '.join(map(str, row))} 0\n" for row in clauses)

    rng, path = random.Random(0), [(-v, -v - 1) for v in range(1, n)]
    weights = "".join(f"c p weight {v} 0.{rng.randrange(1, 1000):03} 0\nc p weight -{v} 1 0\n" for v in range(1, n + 1))
    scopes = "".join(f"2 {v} {v + 1}\n" for v in range(n - 1))
    return {
        "Implications": dimacs([(-v, v + 1) for v in range(1, n)]),
        "Independent sets of a path": dimacs(path),
        "The same with weights": dimacs(path, weights),
        "No three false in a row": dimacs([(v, v + 1, v + 2) for v in range(1, n - 1)]),
        "A Markov chain, as UAI": f"BAYES\n{n}\n{'2 ' * n}\n{n}\n1 0\n{scopes}2 .5 .5\n" + "4 .9 .1 .2 .8\n" * (n - 1),
    }


def measured(call: str, file: Path) -> tuple[float, float]:
    """Return the seconds and the peak megabytes of a process that makes one call."""
    code = f"import satsplit; file = {json.dumps(str(file))}; {call}; {PEAK}"
    started = time.perf_counter()
    done = subprocess.run([sys.executable, "-P", "-c", code], capture_output=True, check=True, preexec_fn=one_core)
    return time.perf_counter() - started, int(done.stdout) / 1000


def run(quick: bool = False) -> str:
    n, rows, met = VARIABLES // (20 if quick else 1), [], True
    with tempfile.TemporaryDirectory() as scratch:
        small, large = Path(scratch, "small"), Path(scratch, "large")
        for (name, text), tenth in zip(texts(n).items(), texts(n // 10).values(), strict=True):
            large.write_text(text), small.write_text(tenth)
            full, short = ([measured(call, file) for call in CALLS.values()] for file in (large, small))
            met &= all(seconds <= SECONDS and megabytes <= MEGABYTES for seconds, megabytes in full)
            growth = [max(big[k] / little[k] for big, little in zip(full, short, strict=True)) for k in (0, 1)]
            cells = [f"{seconds:.1f} s, {megabytes:.0f} MB" for seconds, megabytes in full]
            rows.append(f"| {name} | {' | '.join(cells)} | {growth[0]:.1f}, {growth[1]:.1f} |")
    heading = (
        f"Files of {n:,} variables, each as a whole process on one core, with {SAMPLES} samples. The last column has "
        "the largest factors by which time and memory grow from a tenth of that length, start-up included."
    )
    table = [f"| Formula | {' | '.join(CALLS)} | Growth |", "|---|" + "---:|" * 4, *rows]
    return "\n".join(
        [f"## {TITLE}", "", heading, "", *table, "", f"Target, {SECONDS} s and {MEGABYTES} MB: {verdict(met)}."]
    )
