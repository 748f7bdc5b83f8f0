"""The audit: how it does on deceptive formulas, and what it costs on those that need no mending."""

import io
import json
import math
import subprocess
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple

import satsplit
from benchmarks.boards import short
from benchmarks.public import COMPETITION, FORMULAS, aside, is_near, marked
from deceptive import FAMILIES, trap
from satsplit.runs.run import cores

# The audit was developed on seeds below this one.
FIRST_SEED, EACH, SECONDS = 22_000, 17, 20
SPLIT_EACH = 5
COST_SECONDS, COST_SEEDS = 6, 3
MOST_SHARE, MOST_SECONDS = 0.15, 0.05

# One count in a fresh process, with a stopwatch on the audit.
TIMED = """
import time
started = time.perf_counter()
import json, sys, warnings
import satsplit
from satsplit.sat.audit.auditor import Auditor
spent = []
def timed(step):
    def run(*arguments, **keywords):
        before, earlier = time.perf_counter(), len(spent)
        try:
            return step(*arguments, **keywords)
        finally:  # in place of the steps within it
            spent[earlier:] = [time.perf_counter() - before]
    return run
for name in ("find_witness", "reaches_both_values", "usable_cut_sets", "find_missed_models"):
    setattr(Auditor, name, timed(getattr(Auditor, name)))
warnings.simplefilter("ignore")
result = satsplit.count(sys.argv[1], rng=int(sys.argv[2]), workers=1, time_limit=float(sys.argv[3]))
plain = result.status in ("exact", "converged") and not result.details.get("audit", {}).get("cases")
print(json.dumps([sum(spent), time.perf_counter() - started - sum(spent)] if plain else None))
"""


class Trial(NamedTuple):
    family: str
    answered: bool  # exact or with an interval
    near: bool  # answered, and within 20%
    wrong: bool  # answered, and off by a factor 2
    held: bool
    seconds: float


def trial(seed: int, method: str = "auto") -> Trial | None:
    """None if the method refuses a projection."""
    made = trap(seed)
    if method == "split" and "p show" in made.text:
        return None
    result = satsplit.count(io.StringIO(made.text), method, rng=seed, workers=1, time_limit=SECONDS)
    low, high = result.log10_interval
    answered, wrong = not math.isnan(low), abs(result.log10 - made.log10) > math.log10(2)
    held = low - 1e-9 <= made.log10 <= high + 1e-9
    return Trial(
        made.family, answered, answered and is_near(result.log10, made.log10), answered and wrong, held, result.seconds
    )


def _traps(quick: bool) -> list[str]:
    seeds = range(FIRST_SEED, FIRST_SEED + len(FAMILIES) * (1 if quick else EACH))
    with ProcessPoolExecutor(cores()) as workers:
        trials = [found for found in workers.map(trial, seeds) if found]
        by_split = partial(trial, method="split")
        plain = [found for found in workers.map(by_split, seeds[: SPLIT_EACH * len(FAMILIES)]) if found]
    rows = []
    for family in (*FAMILIES, "**All**"):
        own = [t for t in trials if family in (t.family, "**All**")]
        times = [t.seconds for t in own]
        rows.append(
            f"| {family} | {len(own)} | {sum(t.near for t in own)} | {sum(t.wrong for t in own)} | "
            f"{median(times):.1f} | {max(times):.1f} |"
        )
    aside("| Selector | Formulas | Within 20% | Off by a factor 2 | Median seconds | Most |", *rows)
    unanswered = Counter(t.family for t in trials if not t.near)
    return [
        f"`scripts/deceptive.py` makes formulas of {len(FAMILIES)} kinds, in which half of the count or more hides "
        f"from the score. The audit was developed on other seeds of it. Each gets one core and {SECONDS} s. An answer "
        "is exact or has an interval.",
        "",
        "| Method | Formulas | Answered | Of those, within 20% | Off by a factor 2 | Median seconds |",
        "|---|---:|---:|---:|---:|---:|",
        *(
            f"| {label} | {len(own)} | {sum(t.answered for t in own)} | {sum(t.near for t in own)} | "
            f"{sum(t.wrong for t in own)} | {median(t.seconds for t in own):.1f} |"
            for label, own in (("`auto`", trials), ("`split`, without projections", plain))
        ),
        "",
        f"The answer of `auto` held the truth on {sum(t.held for t in trials)}. Not answered within 20%: "
        f"{'; '.join(f'{number} of the kind {kind!r}' for kind, number in unanswered.most_common()) or 'none'}.",
    ]


def _cost(path: Path, seeds: int) -> tuple[float, float] | None:
    """The median seconds of the audit, and of the rest of the process. None for a file that is slow or is mended."""
    runs = []
    for seed in range(1, seeds + 1):
        command = [sys.executable, "-c", TIMED, str(path), str(seed), str(COST_SECONDS)]
        if (times := json.loads(subprocess.run(command, capture_output=True, check=True).stdout)) is None:
            return None
        runs.append(times)
    return median(audit for audit, _ in runs), median(rest for _, rest in runs)


def _costs(quick: bool) -> list[str]:
    if not FORMULAS.is_dir() or not COMPETITION.is_dir():
        return ["Its cost was not measured: set `SATSPLIT_FORMULAS` to the folder of the public formulas."]
    paths = [folder / name for folder in (FORMULAS, COMPETITION) for name in marked(folder)[: 2 if quick else None]]
    costs = {path.name: cost for path in paths if (cost := _cost(path, 1 if quick else COST_SEEDS))}
    worst = max(costs, key=lambda name: costs[name][0] / costs[name][1])
    share = sum(audit for audit, _ in costs.values()) / sum(rest for _, rest in costs.values())
    dear = [name for name, (audit, rest) in costs.items() if audit > max(MOST_SHARE * rest, MOST_SECONDS)]
    aside(*(f"{name}: {1000 * audit:.0f} ms on {rest:.2f} s" for name, (audit, rest) in costs.items() if audit))
    return [
        f"On the {len(costs)} files of the two scoreboards that end within {COST_SECONDS} s without cases, the audit "
        f"adds {share:.1%} to the total time. That is by a stopwatch inside a fresh process (median of "
        f"{COST_SEEDS} seeds). It weighs most on {short(worst)}: {1000 * costs[worst][0]:.0f} ms on "
        f"{costs[worst][1]:.2f} s. It takes more than both {MOST_SHARE:.0%} and {1000 * MOST_SECONDS:.0f} ms on "
        f"{', '.join(map(short, dear)) or 'none'}."
    ]


def run(quick: bool = False) -> str:
    return "\n".join(["## The audit", "", *_traps(quick), "", *_costs(quick)])
