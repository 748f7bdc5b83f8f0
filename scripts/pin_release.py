"""Writes the checkpoints, results and interface of an installed release to tests/released/NAME/.

Run it with an interpreter that has that release and SciPy, and not this checkout:

    git worktree add /tmp/release NAME && python -m venv /tmp/venv && /tmp/venv/bin/pip install /tmp/release scipy
    /tmp/venv/bin/python scripts/pin_release.py NAME
"""

import argparse
import io
import json
import math
import multiprocessing
import os
import signal
import sys
import tarfile
import tempfile
import warnings
from importlib import import_module
from pathlib import Path

from satsplit.runs import run
from satsplit.runs.checkpoint import store

RELEASED = Path(__file__).resolve().parent.parent / "tests" / "released"
sys.path.append(str(RELEASED))
cases, interface = import_module("cases"), import_module("interface")
CASES = cases.CASES


def solve(name: str, path: Path, **options):
    with warnings.catch_warnings(action="ignore"):
        return CASES[name].solve(rng=1, workers=1, replicates=CASES[name].replicates, checkpoint=path, **options)


def die_halfway(name: str, path: Path) -> None:
    """By SIGKILL, just after a save, and inside a replicate if it has several levels."""
    looks = 0

    def watch(progress) -> None:
        nonlocal looks
        looks += 2 * progress.replicates >= CASES[name].replicates
        if looks > 5:
            os.kill(os.getpid(), signal.SIGKILL)

    run.PROGRESS_SECONDS, store.LEAST_GAP_SECONDS, store.TIME_SHARE = 0, 0, math.inf
    solve(name, path, progress=watch)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("release", help="its commit, which names the folder")
    folder = RELEASED / parser.parse_args().release
    folder.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch, tarfile.open(folder / "stored.tar.xz", "w:xz") as archive:
        for name, case in CASES.items():
            paths = [Path(scratch, f"{name}.{ending}") for ending in ("finished.ckpt", "killed.ckpt", "json")]
            result = solve(name, paths[0])
            assert case.method is None or result.details["components"][0]["method"] == case.method, name
            result.save(paths[2])
            process = multiprocessing.Process(target=die_halfway, args=(name, paths[1]))
            process.start()
            process.join()
            assert process.exitcode == -signal.SIGKILL or result.status == "exact", name
            print(name, repr(result), flush=True)
        shares = cases.marginals(rng=1, workers=1, checkpoint=Path(scratch, "marginals.ckpt"))
        Path(scratch, "marginals.json").write_text(json.dumps(shares.to_dict()))
        for path in sorted([*Path(scratch).glob("*.ckpt"), *Path(scratch).glob("*.json")]):
            entry = tarfile.TarInfo(path.name)  # with no owner and no time
            entry.size = path.stat().st_size
            archive.addfile(entry, io.BytesIO(path.read_bytes()))
    pinned = {"signatures": interface.signatures(), "names": interface.names()}
    groups = (
        f"{json.dumps(kind)}: {{\n" + ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in group.items()) + "\n}"
        for kind, group in pinned.items()
    )
    (folder / "interface.json").write_text("{\n" + ",\n".join(groups) + "\n}\n")


if __name__ == "__main__":
    main()
