"""Runs the command on a small packed file at or past each of the reader's limits, under caps on memory and time.

Each must end in time, with a count or with one line that names the limit.
"""

import bz2
import gzip
import lzma
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType

from satsplit.sat.dimacs import limits

SECONDS, MEMORY = 10, 4 << 30
HEADER = b"p cnf 3 1\n1 2 0\n"
MIB = 1 << 20
DIRECTIVES = {
    "c ind": b"c ind 1 2 3 0\n",
    "c p show": b"c p show 1 0\n",
    "c p weight": b"c p weight 1 0.5 0\n",
    "w": b"w 1 0.5\n",
    "c weights": b"c weights 0.5 0.5\n",
    "x": b"x 1 2 0\n",
    "header": b"p cnf 3 1\n",
    "lookalike": b"c i\n",
    "names": b"c 1 a\n",
    "factor": b"c MUST MULTIPLY BY 3\n",
    "huge factor": b"c MUST MULTIPLY BY 2**9999999\n",
    "long weight": b"c p weight 1 1e-99999 0\n",
    "nearly long weight": b"c p weight 1 1e-990 0\n",
}


def repeated(piece: bytes, size: int, before: bytes = HEADER, packer: ModuleType = gzip) -> bytes:
    """About `size` bytes when unpacked. Packed streams may follow each other, so one serves many times."""
    block = min(size, 16 * MIB)
    return packer.compress(before) + packer.compress(piece * (block // len(piece))) * (size // block)


def files() -> Iterator[tuple[str, bytes]]:
    for name, line in DIRECTIVES.items():
        yield f"{name}, within the limit", repeated(line, limits.FREE_DIRECTIVE_BYTES * len(line) // 25 // 2 * 2)
        yield f"{name}, 128 MiB", repeated(line, 128 * MIB)
    yield "one c ind line, within the limit", repeated(b"1 ", limits.FREE_DIRECTIVE_BYTES - 100, HEADER + b"c ind ")
    yield "one c ind line", repeated(b"1 ", 512 * MIB, HEADER + b"c ind ")
    yield "one word", repeated(b"i", 512 * MIB, HEADER + b"c ")
    yield "one number", repeated(b"1", 512 * MIB)
    yield "plain comments", repeated(b"c a remark\n", 512 * MIB)
    yield "variables", b"p cnf %d 0\n" % (limits.MAX_VARIABLES + 1)
    yield "clauses", repeated(b"1 0\n", 4 * limits.MAX_CLAUSES + 16 * MIB)
    yield "literals", repeated(b"1 ", 2 * limits.MAX_LITERALS + 16 * MIB)
    for packer in (gzip, lzma, bz2):
        yield f"size, by {packer.__name__}", repeated(DIRECTIVES["c ind"], 2 * limits.MAX_BYTES, packer=packer)


def ends_well(name: str, path: Path) -> bool:
    def capped() -> None:
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))

    verb = "marginals" if name.startswith("names") else "count"
    command, started = [sys.executable, "-m", "satsplit", verb, str(path), "--time-limit=1"], time.monotonic()
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=SECONDS, preexec_fn=capped)
    except subprocess.TimeoutExpired:
        print(f"{name}: still running after {SECONDS} s")
        return False
    said = done.stderr.rstrip().rpartition("\n")[2].replace(f"{path}: ", "")[:150]
    print(
        f"{name}: {path.stat().st_size // 1000} kB, {time.monotonic() - started:.1f} s, exit {done.returncode} {said}"
    )
    return done.returncode in (0, 2, 3) and "memory" not in said and "Traceback" not in done.stderr


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path, failed = Path(folder, "formula.cnf"), []
        for name, content in files():
            path.write_bytes(content)
            failed += [] if ends_well(name, path) else [name]
    sys.exit(f"failed: {', '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main()
