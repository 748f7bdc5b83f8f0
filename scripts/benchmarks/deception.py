"""The audit: how it does on deceptive formulas, and what it costs on those that need no mending."""

import io
import json
import math
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple

import satsplit
from benchmarks.public import COMPETITION, FORMULAS, is_near, marked, verdict
from deceptive import FAMILIES, trap
from satsplit.runs.run import cores

# The audit was developed on seeds below this one.
FIRST_SEED, EACH, SECONDS = 20_000, 17, 20
SPLIT_EACH, SPLIT_SECONDS = 5, 2
COST_SECONDS, COST_SEEDS, MOST_SHARE, MOST_COST = 6, 3, 0.15, 0.05

# One count in a fresh process, with a stopwatch on the audit. The solver's import is the audit's unless
# simplification needs it too.
TIMED = """
import time
started = time.perf_counter()
import json, sys, warnings
import satsplit
from satsplit.sat.plan.audit.auditor import Auditor
spent = {"audit": 0.0, "import": 0.0}
def timed(step):
    def run(*arguments):
        before = time.perf_counter()
        import pysat.solvers
        loaded = time.perf_counter()
        try:
            return step(*arguments)
        finally:
            spent["import"] += loaded - before
            spent["audit"] += time.perf_counter() - loaded
    return run
for name in ("find_witness", "finds_mixed", "examine"):
    setattr(Auditor, name, timed(getattr(Auditor, name)))
warnings.simplefilter("ignore")
result = satsplit.count(sys.argv[1], rng=int(sys.argv[2]), workers=1, time_limit=float(sys.argv[3]))
cost = spent["audit"] + spent["import"] * ("satsplit.sat.simplify.deep" not in sys.modules)
plain = result.status in ("exact", "converged") and not result.details.get("audit", {}).get("cases")
print(json.dumps([cost, time.perf_counter() - started - cost] if plain else None))
"""


class Trial(NamedTuple):
    family: str
    answered: bool  # exact or with an interval, and within 20%
    wrong: bool  # exact or with an interval, and off by a factor 2
    held: bool
    seconds: float


def trial(seed: int, method: str = "auto", seconds: float = SECONDS) -> Trial | None:
    """None if the method refuses a projection."""
    made = trap(seed)
    if method == "split" and "p show" in made.text:
        return None
    result = satsplit.count(io.StringIO(made.text), method, rng=seed, workers=1, time_limit=seconds)
    low, high = result.log10_interval
    sure, wrong = not math.isnan(low), abs(result.log10 - made.log10) > math.log10(2)
    held = low - 1e-9 <= made.log10 <= high + 1e-9
    return Trial(made.family, sure and is_near(result.log10, made.log10), sure and wrong, held, result.seconds)


def _traps(quick: bool) -> list[str]:
    seeds = range(FIRST_SEED, FIRST_SEED + len(FAMILIES) * (1 if quick else EACH))
    with ProcessPoolExecutor(cores()) as workers:
        trials = [found for found in workers.map(trial, seeds) if found]
        by_split = partial(trial, method="split", seconds=SPLIT_SECONDS)
        plain = [found for found in workers.map(by_split, seeds[: SPLIT_EACH * len(FAMILIES)]) if found]
    rows = []
    for family in (*FAMILIES, "**All**"):
        own = [t for t in trials if family in (t.family, "**All**")]
        times = [t.seconds for t in own]
        rows.append(
            f"| {family} | {len(own)} | {sum(t.answered for t in own)} | {sum(t.wrong for t in own)} | "
            f"{median(times):.1f} | {max(times):.1f} |"
        )
    met = not any(t.wrong for t in trials) and sum(t.answered for t in trials) >= 0.95 * len(trials)
    return [
        "Formulas from `scripts/deceptive.py`, in which half of the count or more hides from the score. The audit was "
        f"developed on other seeds of the same generator. Each gets one core and {SECONDS} s. An answer is exact or "
        "has an interval.",
        "",
        "| Selector | Formulas | Answered within 20% | Answered and off by a factor 2 | Median seconds | Most |",
        "|---|---:|---:|---:|---:|---:|",
        *rows,
        "",
        f"Target, none off by a factor 2 and 95% within 20%: {verdict(met)}. The answer held the truth on "
        f"{sum(t.held for t in trials)}. With `--method split` and {SPLIT_SECONDS} s, on {len(plain)} of them with no "
        f"projection, {sum(t.answered for t in plain)} are answered within 20% and {sum(t.wrong for t in plain)} are "
        "answered and off by a factor 2.",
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
    loads = {name: audit / max(MOST_SHARE * rest, MOST_COST) for name, (audit, rest) in costs.items()}
    dearest = ", ".join(
        f"{name.partition('.cnf')[0]} ({1000 * costs[name][0]:.0f} ms on {costs[name][1]:.2f} s)"
        for name in sorted(loads, key=lambda name: -loads[name])[:3]
    )
    share = sum(audit for audit, _ in costs.values()) / sum(rest for _, rest in costs.values())
    return [
        f"On the {len(costs)} files of the two scoreboards that end within {COST_SECONDS} s without cases, the audit "
        f"adds {share:.1%} to the total time. That is by a stopwatch inside a fresh process, the solver's import "
        f"included (median of {COST_SEEDS} seeds). It weighs most on {dearest}. Target, at most {MOST_SHARE:.0%} or "
        f"{1000 * MOST_COST:.0f} ms on each: {verdict(max(loads.values()) <= 1)}."
    ]


def run(quick: bool = False) -> str:
    return "\n".join(["## The audit", "", *_traps(quick), "", *_costs(quick)])
