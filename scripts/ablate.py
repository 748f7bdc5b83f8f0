"""Measures what a number of the counting policy is worth, by the work on public formulas with and without a change.

    python scripts/ablate.py "FIRST_EXACT_PER_LITERAL=0" "SMALL_BUDGET=0.2; SMALL_COST_LIMIT=2" "without gates"

Each argument is one variant, and names numbers of any policy.py in satsplit/sat or satsplit/pilots, or a method to
take out of the portfolio. Tune on the scoreboards, and judge on the other files with `--held-out`. A file is run again
only if its first run read a number that the variant changes, or was estimated by that method. Costs are in work units,
which repeat exactly, while the clock varies more than most gains.
"""

import argparse
import math
import multiprocessing
import re
import types
import warnings
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from benchmarks.public import COMPETITION, FORMULAS, PUBLIC, ROOT, is_near, marked, true_log10s
from satsplit import count
from satsplit.runs.run import cores
from satsplit.sat.methods.protocol import Method
from satsplit.sat.plan.tree import Estimated
from satsplit.sat.planner.planner import Planner
from satsplit.sat.portfolio.methods import METHODS
from satsplit.sat.simplify import deep
from satsplit.sat.solver.oracle import WORK_PER_TICK

# Seconds for each run.
TIME_LIMIT = 20
# Work units that stand for the start-up, so that no ratio is of two tiny numbers.
START_UP = 0.1
POLICIES = [
    import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))
    for package in ("sat", "pilots")
    for path in sorted((ROOT / "satsplit" / package).rglob("policy.py"))
]


@dataclass(frozen=True)
class Trace:
    """What one run cost, whether it answered within 20% and exactly, and which numbers of the policy it read."""

    work: float
    seconds: float
    near: bool
    exact: bool
    read: set[str]


def changes(variant: str) -> dict[str, Any]:
    """Return the new values that a variant assigns, by name."""
    if variant.startswith("without "):
        return {variant: None}
    values: dict[str, Any] = {}
    exec(variant, {"inf": math.inf}, values)
    for name in values:
        if (owners := sum(hasattr(policy, name) for policy in POLICIES)) != 1:
            raise SystemExit(f"{name} must be in exactly one policy.py, but is in {owners}")
    return values


def instances(kind: type) -> list[Any]:
    """Return a list that gets every instance of a class that is made from now on."""
    made, initialise = [], kind.__init__

    def noted(self: Any, *arguments: Any) -> None:
        made.append(self)
        initialise(self, *arguments)

    kind.__init__ = noted
    return made


def measure(variant: str, path: Path, truth: float, seed: int) -> Trace:
    """Count one file under a variant. This changes the policy for good, so it needs a process of its own."""
    read: set[str] = set()

    class Watched(types.ModuleType):
        def __getattribute__(self, name: str) -> Any:
            read.add(name)
            return super().__getattribute__(name)

    values = changes(variant)
    for policy in POLICIES:
        vars(policy).update({name: value for name, value in values.items() if hasattr(policy, name)})
        policy.__class__ = Watched
    METHODS[:] = [entry for entry in METHODS if f"without {entry.name}" not in values]
    deep.Store = type("Store", (deep.Store,), {})  # A compiled class cannot be watched, but a subclass can.
    methods, stores, planners = instances(Method), instances(deep.Store), instances(Planner)
    warnings.simplefilter("ignore")
    result = count(path, allow_short=True, rng=seed, workers=1, time_limit=TIME_LIMIT)
    planning = sum(method.status.spent for method in methods) + WORK_PER_TICK * sum(store.work for store in stores)
    replicate = sum(end.leaf.tuned.cost for end in planners[0].root.ends() if isinstance(end.leaf, Estimated))
    work = START_UP + planning + len(result.log10_replicates) * replicate
    near = result.status in ("exact", "converged") and is_near(result.log10, truth)
    read |= {f"without {name}" for name in result.details.get("estimated_by", ())}
    return Trace(work, result.seconds, near, result.status == "exact", read)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("variants", nargs="+")
    parser.add_argument("--held-out", action="store_true", help="the files that are on no scoreboard")
    parser.add_argument("--files", default="", help="a regular expression that their names must match")
    parser.add_argument("--seeds", type=int, default=1)
    arguments = parser.parse_args()
    changed = {variant: set(changes(variant)) for variant in arguments.variants}
    boards = {*marked(FORMULAS), *marked(COMPETITION)}
    cases = [
        (folder / name, truth, seed)
        for folder in (FORMULAS, COMPETITION, PUBLIC / "mixed")
        for name, truth in true_log10s(folder).items()
        if (name in boards) != arguments.held_out and re.search(arguments.files, name)
        for seed in range(1, arguments.seeds + 1)
    ]
    with multiprocessing.get_context("fork").Pool(cores(), maxtasksperchild=1) as pool:

        def traces(variant: str, chosen: list[Any]) -> dict[Any, Trace]:
            return dict(zip(chosen, pool.starmap(measure, [(variant, *case) for case in chosen], 1), strict=True))

        # Runs near the limit would show nothing of a change, and would take most of the time.
        first = {case: run for case, run in traces("", cases).items() if run.near and run.seconds < TIME_LIMIT / 2}
        seconds, work = sum(run.seconds for run in first.values()), sum(run.work for run in first.values())
        print(f"{len(first)} of {len(cases)} runs finish early, in {seconds:.0f} s and {work:.0f} work units")
        print("| Variant | Runs | Lost | More exact | Total | Geometric mean | Most changed |")
        print("|---|---:|---:|---:|---:|---:|---|")
        for variant, names in changed.items():
            again = traces(variant, [case for case, run in first.items() if run.read & names])
            print(_row(variant, again, first), flush=True)


def _row(variant: str, again: dict[Any, Trace], first: dict[Any, Trace]) -> str:
    if not again:
        return f"| `{variant}` | 0 | | | | | |"
    ratios = {case: trace.work / first[case].work for case, trace in again.items()}
    total = sum(trace.work for trace in again.values()) / sum(first[case].work for case in again)
    most = sorted(ratios, key=lambda case: -abs(math.log(ratios[case])))[:4]
    named = ", ".join(f"{case[0].name.partition('.cnf')[0]} {ratios[case]:.2f}" for case in most)
    lost = sum(not trace.near for trace in again.values())
    exact, mean = sum(trace.exact - first[case].exact for case, trace in again.items()), geometric_mean(ratios.values())
    return f"| `{variant}` | {len(again)} | {lost} | {exact:+d} | {total:.2f} | {mean:.2f} | {named} |"


if __name__ == "__main__":
    main()
