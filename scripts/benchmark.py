"""Run the benchmarks and write docs/benchmarks.md. All of them take about five hours, on an otherwise idle machine."""

import argparse
import compileall
import platform
import re
import time
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module, metadata
from pathlib import Path

import satsplit
from satsplit.runs.run import cores
from satsplit.sat.methods.bitslice import backend

PAGE = Path(__file__).resolve().parent.parent / "docs" / "benchmarks.md"
SECTIONS = (
    "unseen",
    "competition",
    "mixed",
    "scoreboard",
    "release",
    "hard_counts",
    "field",
    "graphical",
    "diagrams",
    "guarantee",
    "marginals",
    "bulk",
    "size",
    "annealing",
    "linear",
    "long_constraints",
    "chains",
    "weighted_models",
    "deception",
    "calibration_counts",
    "early_stops",
    "calibration_events",
    "reliability",
    "openturns_comparison",
    "probe",
    "rare_faults",
    "tails",
    "paths",
    "kernel",
    "annealing_kernel",
    "scaling",
    "reader",
)
# These serve developers, and are only printed.
STUDIES = ("variance", "solvers")
PACKAGES = ("numpy", "python-sat", "pyganak", "pyapproxmc", "d4solver", "openturns", "distributed")
INTRODUCTION = """# Benchmarks

```sh
python -m pip install ".[benchmark]"
python scripts/fetch_formulas.py ../formulas                 # the public formulas, which are not part of the project
SATSPLIT_FORMULAS=../formulas python scripts/benchmark.py    # writes this page, and prints the rows behind it
```

`scripts/benchmarks/formulas.tsv` lists each public formula with its source, its count, and what counted it. The
graphical models, the fault trees and the other collections are not among them: put those in the subfolders `graphical`,
`fault-trees` and `mixed`, each with a table `counts.tsv` of `file` and `log10`. Each comparison is made within one run,
since times on a shared virtual machine vary by tens of per cent.
"""
NEEDS = """
SATSPLIT_FORMULAS names the folder that fetch_formulas.py has filled. pyREVS and the last release run under the
interpreters that SATSPLIT_PYREVS_PYTHON and SATSPLIT_RELEASE_PYTHON name. The scoreboards keep a journal in build/,
so a run that was stopped goes on where it was.
"""


def machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    fields = dict(re.findall(r"^(.+?)\s*: (.*)", cpuinfo.read_text(), re.MULTILINE)) if cpuinfo.exists() else {}
    name = fields.get("model name", platform.machine())
    if "cpu family" in fields:
        name += f" (family {fields['cpu family']}, model {fields['model']})"
    installed = {package.name.lower().replace("_", "-"): package.version for package in metadata.distributions()}
    versions = ", ".join(f"{package} {installed[package]}" for package in PACKAGES if package in installed)
    return (
        f"{name}, {cores()} cores, kernel builds {' and '.join(backend.available())}; "
        f"{platform.system()}, Python {platform.python_version()}, {versions}."
    )


def write_section(name: str, text: str) -> None:
    """The other sections stay, each credited to the machine that measured it."""
    page = PAGE.read_text(encoding="utf-8") if PAGE.exists() else ""
    parts = re.split(r"^<!-- (\w+) -->\n", page, flags=re.MULTILINE)
    sections = dict(zip(parts[1::2], parts[2::2], strict=True)) | {name: text}
    credits = re.findall(r"^\*\*Machine\*\* for (.*?): (.*)", page, re.MULTILINE)
    machines = {section: where for names, where in credits for section in names.split(", ")} | {name: machine()}
    present = [section for section in SECTIONS if section in sections]
    places = {where: [section for section in present if machines[section] == where] for where in machines.values()}
    lines = [f"**Machine** for {', '.join(own)}: {where}\n" for where, own in places.items() if own]
    bodies = [f"<!-- {section} -->\n{sections[section].strip()}\n" for section in present]
    PAGE.write_text("\n".join([INTRODUCTION, *bodies, "<!-- machines -->\n## Machines\n", *lines]), encoding="utf-8")


def in_own_process(name: str, quick: bool) -> str:
    """A section may hold itself to one core."""
    with ProcessPoolExecutor(1) as process:
        return process.submit(import_module(f"benchmarks.{name}").run, quick).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog=NEEDS)
    parser.add_argument(
        "sections",
        nargs="*",
        metavar="section",
        help=f"of {', '.join(SECTIONS)} (the default), or the studies {', '.join(STUDIES)}",
    )
    parser.add_argument("--quick", action="store_true", help="run small versions, and leave the page as it is")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.sections if name not in SECTIONS + STUDIES]:
        parser.error(f"no section is called {unknown[0]}; see --help")
    # An install has its bytecode; a checkout under PYTHONDONTWRITEBYTECODE would compile it in every process.
    compileall.compile_dir(Path(satsplit.__file__).parent, quiet=1)
    for name in arguments.sections or SECTIONS:
        started = time.monotonic()
        text = in_own_process(name, arguments.quick)
        print(f"{text}\n\n({name} took {time.monotonic() - started:.0f} s)\n", flush=True)
        if name in SECTIONS and not arguments.quick:
            write_section(name, text)


if __name__ == "__main__":
    main()
