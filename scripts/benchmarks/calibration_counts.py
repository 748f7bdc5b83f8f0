"""The coverage of intervals on random, structured and weighted formulas."""

from functools import partial

import satsplit
from benchmarks.coverage import SEEDS, Problem, table
from benchmarks.public import FORMULAS, ROOT, path_of, true_log10s

# `auto` would count these small formulas exactly.
BY_SPLIT = ("random-75", "random-150", "weighted-50", "pigeons-8-12", "latin-6")
BY_DEFAULT = ("wff.3.150.525", "uf250-01", "2bitmax_6", "fphp-010-020", "ls8-normalized")


def problems() -> dict[str, Problem]:
    found, data = {}, ROOT / "data"
    ours = true_log10s(data)
    for name in BY_SPLIT:
        found[f"{name}, by split"] = partial(satsplit.count, data / f"{name}.cnf", "split"), ours[f"{name}.cnf"]
    for name in BY_DEFAULT if FORMULAS.is_dir() else ():
        found[name] = partial(satsplit.count, path_of(name)), true_log10s()[f"{name}.cnf"]
    return found


def run(quick: bool = False) -> str:
    return (
        f"## Calibration\n\nSeeds 0 to {SEEDS - 1} on each problem, at the default settings, sequential stopping "
        f"included. A run that gives no interval counts as a miss.\n\n### Counts\n\n{table(problems(), quick)}"
    )
