"""Many samples of a large feature model, and a count of very many components."""

import itertools
import json
import math
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.public import FIELD, skipped
from benchmarks.tools import answer, one_core
from generate import dimacs

TITLE = "Many samples, many components"
SAMPLES, COMPONENTS = 1000, 250_000


def run(quick: bool = False) -> str:
    if not FIELD.is_dir():
        return skipped(TITLE)
    lines = [_samples(SAMPLES // 100 if quick else SAMPLES), _components(COMPONENTS // 100 if quick else COMPONENTS)]
    return "\n".join([f"## {TITLE}", "", "Whole processes on one core.", "", *lines])


def _samples(size: int) -> str:
    command = [sys.executable, "-P", "-m", "satsplit", "sample", str(FIELD / "features-coreboot.cnf.xz"), "--json"]
    started = time.perf_counter()
    done = subprocess.run([*command, f"-n={size}", "--seed=1"], capture_output=True, check=True, preexec_fn=one_core)
    seconds, printed = time.perf_counter() - started, json.loads(done.stdout)
    return (
        f"- {len(printed['samples']):,} {printed['uniform']} uniform samples of the coreboot feature model, with "
        f"{len(printed['samples'][0]):,} variables, take {seconds:.1f} s."
    )


def _components(size: int) -> str:
    """Each has one to three different clauses on all its variables, and a clause rules out one of the 8 assignments."""
    rng, signs = random.Random(0), list(itertools.product((1, -1), repeat=3))
    names, clauses, log10 = rng.sample(range(1, 3 * size + 1), 3 * size), [], 0.0
    for start in range(0, 3 * size, 3):
        rows = rng.sample(signs, rng.randint(1, 3))
        clauses += [[sign * name for sign, name in zip(row, names[start : start + 3], strict=True)] for row in rows]
        log10 += math.log10(8 - len(rows))
    rng.shuffle(clauses)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "components.cnf").write_text(dimacs(3 * size, clauses, []))
        counted = answer("satsplit", path, 60)
    assert counted.status == "exact" and counted.log10 is not None and math.isclose(counted.log10, log10)
    return (
        f"- {size:,} components of three variables, with shuffled names and clauses, are counted exactly in "
        f"{counted.seconds:.1f} s."
    )
