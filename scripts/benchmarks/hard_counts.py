"""Underconstrained random formulas, on which the peers are slow."""

from statistics import median

from benchmarks.public import FORMULAS, path_of, skipped, true_log10s
from benchmarks.tools import answer

TITLE = "Underconstrained random formulas"
FILES = ("wff.3.100.150", "wff.3.150.525", "wff.4.100.500", "mc2024_track1_029")
PEERS = ("Ganak", "ApproxMC")


def run(quick: bool = False) -> str:
    if not FORMULAS.is_dir():
        return skipped(TITLE)
    limit, truths = 2 if quick else 120, true_log10s()
    rows, gains = [], []
    for name in FILES:
        ours = [answer("satsplit", path_of(name), limit, seed) for seed in range(3)]
        log10, seconds = ours[0].log10, median(own.seconds for own in ours)
        peers = [answer(peer, path_of(name), limit) for peer in PEERS]
        gains.append(0 if log10 is None else min(peer.seconds for peer in peers) / seconds)
        cells = [
            name,
            "none" if log10 is None else f"{log10:.3f}",
            f"{truths[f'{name}.cnf']:.3f}" if f"{name}.cnf" in truths else "unknown",
            f"{seconds:.2f}",
            *(f"over {peer.seconds:.0f}" if peer.log10 is None else f"{peer.seconds:.1f}" for peer in peers),
            "over " * all(peer.log10 is None for peer in peers) + f"{gains[-1]:.0f}",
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
        ]
    )
