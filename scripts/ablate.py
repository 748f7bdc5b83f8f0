"""What a number of the counting policy is worth: the seconds on public formulas with it changed, over those without.

    python scripts/ablate.py "sat.OPENING_PER_LITERAL=0" "pilots.ROUGH=inf; pilots.CREDIBLE=0.2"

Each argument is one variant, as Python on the modules `sat` and `pilots` of policy. Tune on the scoreboards, and
judge on the other files with `--held-out`. A file is run again only if its first run read a number that is changed.
"""

import argparse
import math
import multiprocessing
import re
import time
import types
import warnings
from statistics import geometric_mean
from typing import Any, NamedTuple

from benchmarks.public import COMPETITION, FORMULAS, is_near, marked, true_log10s
from satsplit import count
from satsplit.pilots import policy as pilots
from satsplit.runs.run import cores
from satsplit.sat import policy as sat

SECONDS = 20
START_UP = 0.2  # added to each time, as a command would take it


class Trace(NamedTuple):
    seconds: float  # a run that has not finished near the truth counts as the limit
    near: bool
    read: set[str]


def measure(variant: str, path: Any, truth: float, seed: int) -> Trace:
    """In a process of its own, since it changes the policy."""
    read: set[str] = set()

    class Watched(types.ModuleType):
        def __getattribute__(self, name: str) -> Any:
            read.add(name)
            return super().__getattribute__(name)

    exec(variant, {"sat": sat, "pilots": pilots, "inf": math.inf})
    sat.__class__ = pilots.__class__ = Watched
    warnings.simplefilter("ignore")
    started = time.process_time()
    result = count(path, rng=seed, workers=1, time_limit=SECONDS)
    near = is_near(result.log10, truth)
    return Trace(START_UP + (time.process_time() - started if near else SECONDS), near, read)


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

        # Runs that the limit ends show nothing of a change, and would take most of the time.
        first = {case: trace for case, trace in traces("", cases).items() if trace.seconds < SECONDS}
        print(f"{len(first)} of {len(cases)} runs finish, in {sum(t.seconds for t in first.values()):.0f} s")
        print("| Variant | Runs | Lost | Total | Geometric mean | Most changed |\n|---|---:|---:|---:|---:|---|")
        for variant in arguments.variants:
            changed = set(re.findall(r"\.([A-Z_]+)", variant))
            again = traces(variant, [case for case, trace in first.items() if trace.read & changed])
            print(_row(variant, again, first), flush=True)


def _row(variant: str, again: dict[Any, Trace], first: dict[Any, Trace]) -> str:
    if not again:
        return f"| `{variant}` | 0 | | | | |"
    ratios = {case: trace.seconds / first[case].seconds for case, trace in again.items()}
    total = sum(trace.seconds for trace in again.values()) / sum(first[case].seconds for case in again)
    most = sorted(ratios, key=lambda case: -abs(math.log(ratios[case])))[:4]
    named = ", ".join(f"{case[0].name.partition('.cnf')[0]} {ratios[case]:.2f}" for case in most)
    lost = sum(not trace.near for trace in again.values())
    return f"| `{variant}` | {len(again)} | {lost} | {total:.2f} | {geometric_mean(ratios.values()):.2f} | {named} |"


if __name__ == "__main__":
    main()
