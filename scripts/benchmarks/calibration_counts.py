"""The coverage of intervals on random, structured, weighted and projected formulas."""

from functools import partial

import satsplit
from benchmarks.coverage import SEEDS, Problem, summary
from benchmarks.public import COMPETITION, FORMULAS, ROOT, path_of, true_log10s

# `auto` would count these small formulas exactly.
BY_SPLIT = ("random-75", "random-150", "weighted-50", "pigeons-8-12", "latin-6")
BY_DEFAULT = ("wff.3.150.525", "uf250-01", "2bitmax_6", "fphp-010-020", "ls8-normalized")
# Track 3 is projected.
OF_COMPETITION = ("track1_139", "track3_031", "track3_047", "track3_053", "track3_095", "track3_157")


def problems() -> dict[str, Problem]:
    found, data = {}, ROOT / "data"
    ours = true_log10s(data)
    for name in BY_SPLIT:
        found[f"{name}, by split"] = partial(satsplit.count, data / f"{name}.cnf", "split"), ours[f"{name}.cnf"]
    for name in BY_DEFAULT if FORMULAS.is_dir() else ():
        found[name] = partial(satsplit.count, path_of(name)), true_log10s()[f"{name}.cnf"]
    for name in OF_COMPETITION if COMPETITION.is_dir() else ():
        path = next(COMPETITION.glob(f"mc2022_{name}.*"))
        found[name] = partial(satsplit.count, path), true_log10s(COMPETITION)[path.name]
    return found


def run(quick: bool = False) -> str:
    return (
        f"## Calibration\n\nSeeds 0 to {SEEDS - 1} on each problem, at the default settings, sequential stopping "
        f"included. A run that gives no interval counts as a miss.\n\n### Counts\n\nRandom, structured, weighted and "
        f"projected formulas, five by `split` and the rest by the default method. {summary(problems(), quick)}"
    )
