"""What a number of the counting policy is worth: the work on public formulas with it changed, over that without.

    python scripts/ablate.py "sat.OPENING_PER_LITERAL=0" "pilots.ROUGH=inf; pilots.CREDIBLE=0.2"

Each argument is one variant, as Python on the modules `sat` and `pilots` of policy. Tune on the scoreboards, and
judge on the other files with `--held-out`. A file is run again only if its first run read a number that is changed.
Work is in nominal seconds, which repeat exactly, where the clock's vary by more than most changes are worth.
"""

import argparse
import math
import multiprocessing
import re
import types
import warnings
from statistics import geometric_mean
from typing import Any, NamedTuple

from satsplit.sat.portfolio.turns import Turns

from benchmarks.public import COMPETITION, FORMULAS, is_near, marked, true_log10s
from satsplit import count
from satsplit.pilots import policy as pilots
from satsplit.runs.run import cores
from satsplit.sat import policy as sat
from satsplit.sat.methods.protocol import Method
from satsplit.sat.plan.tree import Estimated
from satsplit.sat.simplify import deep
from satsplit.sat.solver.oracle import SECONDS_PER_WORK

SECONDS = 20
START_UP = 0.1


class Trace(NamedTuple):
    work: float
    seconds: float
    near: bool
    exact: bool
    read: set[str]


def instances(kind: type) -> list[Any]:
    """A list that gets every instance made from now on."""
    made, initialise = [], kind.__init__

    def noted(self: Any, *arguments: Any) -> None:
        made.append(self)
        initialise(self, *arguments)

    kind.__init__ = noted
    return made


def measure(variant: str, path: Any, truth: float, seed: int) -> Trace:
    """In a process of its own, since it changes the policy."""
    read: set[str] = set()

    class Watched(types.ModuleType):
        def __getattribute__(self, name: str) -> Any:
            read.add(name)
            return super().__getattribute__(name)

    exec(variant, {"sat": sat, "pilots": pilots, "inf": math.inf})
    sat.__class__ = pilots.__class__ = Watched
    deep.Store = type("Store", (deep.Store,), {})  # a compiled class cannot be watched
    methods, turns = instances(Method), instances(Turns)
    stores, estimated = instances(deep.Store), instances(Estimated)
    warnings.simplefilter("ignore")
    result = count(path, allow_short=True, rng=seed, workers=1, time_limit=SECONDS)
    work = START_UP + sum(each.method.spent for each in turns) + SECONDS_PER_WORK * sum(store.work for store in stores)
    work += sum(method.spent for method in methods)  # those of the audit, which advance outside any contest
    work += len(result.log10_replicates) * sum(leaf.tuned.cost for leaf in estimated)
    finished = result.status in ("exact", "converged") and is_near(result.log10, truth)
    return Trace(work, result.seconds, finished, result.status == "exact", read)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("variants", nargs="+")
    parser.add_argument("--held-out", action="store_true", help="the files that are on no scoreboard")
    parser.add_argument("--files", default="", help="a regular expression that their names must match")
    parser.add_argument("--seeds", type=int, default=1)
    arguments = parser.parse_args()
    cases = [
        (folder / name, truth, seed)
        for folder in (FORMULAS, COMPETITION)
        for name, truth in true_log10s(folder).items()
        if (name in marked(folder)) != arguments.held_out and re.search(arguments.files, name)
        for seed in range(1, arguments.seeds + 1)
    ]
    with multiprocessing.get_context("fork").Pool(cores(), maxtasksperchild=1) as pool:

        def traces(variant: str, chosen: list[Any]) -> dict[Any, Trace]:
            return dict(zip(chosen, pool.starmap(measure, [(variant, *case) for case in chosen], 1), strict=True))

        # Runs near the limit would show nothing of a change, and take most of the time.
        first = {case: trace for case, trace in traces("", cases).items() if trace.near and trace.seconds < SECONDS / 2}
        work, seconds = (sum(trace[field] for trace in first.values()) for field in (0, 1))
        print(f"{len(first)} of {len(cases)} runs finish early, in {seconds:.0f} s and {work:.0f} nominal ones")
        print("| Variant | Runs | Lost | More exact | Total | Geometric mean | Most changed |")
        print("|---|---:|---:|---:|---:|---:|---|")
        for variant in arguments.variants:
            changed = set(re.findall(r"\.([A-Z_]+)", variant))
            again = traces(variant, [case for case, trace in first.items() if trace.read & changed])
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
