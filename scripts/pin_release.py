"""Writes the checkpoints, results and interface of an installed release to tests/released/NAME/.

The tests in tests/released then check that later versions open those files and keep that interface. Run this script
with an interpreter that has the release and SciPy installed, and not this checkout:

    git worktree add /tmp/release NAME && python -m venv /tmp/venv && /tmp/venv/bin/pip install /tmp/release scipy
    /tmp/venv/bin/python scripts/pin_release.py NAME

Then delete from interface.json any parameter or key that the release's manual does not show.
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
cases = import_module("cases")
interface = import_module("interface")
CASES = cases.CASES


def solve(name: str, path: Path, **options):
    """Run the named case with a fixed seed and a checkpoint at `path`, and return its result."""
    with warnings.catch_warnings(action="ignore"):
        return CASES[name].solve(rng=1, workers=1, replicates=CASES[name].replicates, checkpoint=path, **options)


def die_halfway(name: str, path: Path) -> None:
    """Run the named case, and kill this process just after a save, once half of the replicates are finished."""
    reports = 0

    def watch(progress) -> None:
        nonlocal reports
        if 2 * progress.replicates >= CASES[name].replicates:
            reports += 1
        # Waiting for a few more reports puts the kill inside a replicate, if that has several levels.
        if reports > 5:
            os.kill(os.getpid(), signal.SIGKILL)

    # With these, every check of the run saves the checkpoint and then reports progress.
    run.PROGRESS_SECONDS = 0
    store.LEAST_GAP_SECONDS = 0
    store.TIME_SHARE = math.inf
    solve(name, path, progress=watch)


def write_stored(path: Path) -> None:
    """Write an archive with each case's result, its finished checkpoint, and a checkpoint from a killed run."""
    with tempfile.TemporaryDirectory() as scratch, tarfile.open(path, "w:xz") as archive:
        for name, case in CASES.items():
            result = solve(name, Path(scratch, f"{name}.finished.ckpt"))
            assert case.method is None or result.details["components"][0]["method"] == case.method, name
            result.save(Path(scratch, f"{name}.json"))
            process = multiprocessing.Process(target=die_halfway, args=(name, Path(scratch, f"{name}.killed.ckpt")))
            process.start()
            process.join()
            assert process.exitcode == -signal.SIGKILL or result.status == "exact", name
            print(name, repr(result), flush=True)
        shares = cases.marginals(rng=1, workers=1, checkpoint=Path(scratch, "marginals.ckpt"))
        Path(scratch, "marginals.json").write_text(json.dumps(shares.to_dict()))
        for file in sorted([*Path(scratch).glob("*.ckpt"), *Path(scratch).glob("*.json")]):
            # An entry that is made by hand records no owner and no time.
            entry = tarfile.TarInfo(file.name)
            entry.size = file.stat().st_size
            archive.addfile(entry, io.BytesIO(file.read_bytes()))


def write_interface(path: Path, pinned: dict) -> None:
    """Write the interface as JSON, with one line for each function or group of names, so that diffs are readable."""
    sections = []
    for kind, section in pinned.items():
        lines = ",\n".join(f"{json.dumps(name)}: {json.dumps(value)}" for name, value in section.items())
        sections.append(f"{json.dumps(kind)}: {{\n{lines}\n}}")
    path.write_text("{\n" + ",\n".join(sections) + "\n}\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("release", help="the release's commit, which names the folder")
    folder = RELEASED / parser.parse_args().release
    folder.mkdir(exist_ok=True)
    write_stored(folder / "stored.tar.xz")
    write_interface(folder / "interface.json", {"signatures": interface.signatures(), "names": interface.names()})


if __name__ == "__main__":
    main()
