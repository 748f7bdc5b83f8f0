"""Loose random formulas, on which the peers are slow."""

from statistics import median

from benchmarks.public import FORMULAS, path_of, skipped, true_log10s, verdict
from benchmarks.scoreboard import measure

TITLE = "Loose random formulas"
FILES = ("wff.3.100.150", "wff.3.150.525", "wff.4.100.500", "mc2024_track1_029")
PEERS = ("Ganak", "ApproxMC")
TARGET = 100


def run(quick: bool = False) -> str:
    if not FORMULAS.is_dir():
        return skipped(TITLE)
    limit, truths = 2 if quick else 120, true_log10s()
    rows, gains = [], []
    for name in FILES:
        ours = [measure("satsplit", path_of(name), limit, seed) for seed in range(3)]
        log10, seconds = ours[0][0], median(seconds for _, seconds in ours)
        peers = [measure(peer, path_of(name), limit) for peer in PEERS]
        gains.append(0 if log10 is None else min(took for _, took in peers) / seconds)
        cells = [
            name,
            "none" if log10 is None else f"{log10:.3f}",
            f"{truths[f'{name}.cnf']:.3f}" if f"{name}.cnf" in truths else "unknown",
            f"{seconds:.2f}",
            *(f"over {took:.0f}" if answer is None else f"{took:.1f}" for answer, took in peers),
            "over " * all(answer is None for answer, _ in peers) + f"{gains[-1]:.0f}",
        ]
        rows.append(f"| {' | '.join(cells)} |")
    return "\n".join(
        [
            f"## {TITLE}",
            "",
            f"Seconds for a whole process on one core, at default settings (ours is the median of 3 seeds). The "
            f"peers get {limit} s, so a time-out gives a bound.",
            "",
            f"| Formula | Our log10 | True log10 | satsplit | {' | '.join(PEERS)} | Times faster than both |",
            "|---|" + "---:|" * 6,
            *rows,
            "",
            f"Target, {TARGET} times faster than both on each: {verdict(min(gains) >= TARGET)}.",
        ]
    )
