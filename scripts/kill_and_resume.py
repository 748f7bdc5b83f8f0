"""Kills a checkpointed count with SIGKILL at random moments, and checks that it resumes to the uninterrupted result.

Each kill hits a run that has resumed from the kills before it, and a copy of what it left is then run to the end.
"""

import argparse
import json
import random
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

# The command, saving all the time, so that many kills fall inside a write.
HASTY = (
    "import sys; from satsplit.runs.checkpoint import store; store.LEAST_GAP_SECONDS, store.TIME_SHARE = 0, 1;"
    "from satsplit.cli.main import main; sys.exit(main())"
)


def write_formula(path: Path, rng: random.Random) -> None:
    clauses = [[v * rng.choice((1, -1)) for v in rng.sample(range(1, 61), 3)] for _ in range(180)]
    path.write_text("p cnf 60 180\n" + "".join(f"{a} {b} {c} 0\n" for a, b, c in clauses))


def finish(flags: list[str]) -> dict:
    done = subprocess.run([sys.executable, "-m", "satsplit", *flags], stdout=subprocess.PIPE, check=True)
    return json.loads(done.stdout) | {"seconds": None}


def kill_midway(flags: list[str], checkpoint: Path, delay: float) -> bool:
    """False if the run ended first."""
    process = subprocess.Popen([sys.executable, "-c", HASTY, *flags], stdout=subprocess.DEVNULL)
    before = checkpoint.stat().st_mtime_ns if checkpoint.exists() else None
    # The delay counts from the first save: a kill during start-up would prove nothing.
    while process.poll() is None and (not checkpoint.exists() or checkpoint.stat().st_mtime_ns == before):
        time.sleep(0.002)
    time.sleep(delay)
    process.kill()
    if process.wait() > 0:
        sys.exit("the resumed run failed")
    return process.returncode != 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--replicates", type=int, default=300)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    rng = random.Random(arguments.seed)
    with tempfile.TemporaryDirectory() as folder:
        formula, checkpoint, copy = (Path(folder, name) for name in ("formula.cnf", "run.ckpt", "copy.ckpt"))
        write_formula(formula, rng)
        flags = ["count", str(formula), "--method=split", "--json", f"--replicates={arguments.replicates}"]
        started = time.monotonic()
        expected = finish(flags := [*flags, f"--seed={arguments.seed}"])
        span = (time.monotonic() - started) / 2
        kills = in_writes = wrong = 0
        while kills < arguments.kills:
            hasty = [*flags, f"--checkpoint={checkpoint}", f"--workers={rng.randint(1, 3)}"]
            if not kill_midway(hasty, checkpoint, span * rng.random() ** 2):
                checkpoint.unlink()
                continue
            kills += 1
            in_writes += any(Path(checkpoint).parent.glob("*.part"))
            shutil.copy(checkpoint, copy)
            wrong += finish([*flags, f"--checkpoint={copy}", f"--workers={rng.randint(1, 3)}"]) != expected
    print(f"{kills} kills, {in_writes} of them inside a write; {wrong} resumed to another result")
    return 1 if wrong else 0


if __name__ == "__main__":
    sys.exit(main())
