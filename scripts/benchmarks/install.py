"""How long an install from source takes."""

import os
import shutil
import tempfile
import time
from pathlib import Path

from check_install import copy_of_source, environment
from check_install import run as run_command
from satsplit.runs.run import cores

COMPILERS = {"gcc": "g++", "clang": "clang++"}


def seconds(compiler: str) -> float:
    os.environ.update(CC=compiler, CXX=COMPILERS[compiler])
    with tempfile.TemporaryDirectory() as folder:
        source, python = copy_of_source(Path(folder)), environment(Path(folder, "environment"))
        started = time.perf_counter()
        run_command(python, "-m", "pip", "install", source, cwd=Path(folder))
        return time.perf_counter() - started


def run(quick: bool = False) -> str:
    times = [
        f"{seconds(name):.0f} s with {name}" for name in list(filter(shutil.which, COMPILERS))[: 1 if quick else 2]
    ]
    return (
        f"## Installing\n\n`pip install .` into a new environment takes {' and '.join(times)}, on {cores()} cores. "
        "That includes the dependencies, from a nearby package cache."
    )
