"""Feature models, projected circuits and Bayesian networks with known counts."""

import math
import sys

import numpy as np

from benchmarks.boards import Board, short
from benchmarks.public import FIELD, aside, skipped, true_log10s
from benchmarks.tools import own_answer

TITLE = "Feature models, circuits and networks"
SECONDS = 20
KINDS = {"features": "Feature models", "projected": "Circuits and programs", "bayes": "Bayesian networks"}
LINUX = FIELD / "features-linux-2.6.33.3.cnf.xz"
LINUX_RUNS = ((), ("--assume=3000",), ("--assume=-3000",))


def run(quick: bool = False) -> str:
    if not FIELD.is_dir():
        return skipped(TITLE)
    board = Board(FIELD, SECONDS, list(true_log10s(FIELD))[: 2 if quick else None], (), ())
    near, rows = board.seconds(board.own), []
    statuses = {name: answer.status if name in near else None for name, answer in board.own.items()}
    for kind, title in KINDS.items():
        if names := [name for name in board.own if name.startswith(kind)]:
            slowest, seen = max(names, key=lambda name: board.own[name].seconds), [statuses[name] for name in names]
            rows.append(
                f"| {title} | {len(names)} | {seen.count('exact')} | {seen.count('converged')} | "
                f"{board.own[slowest].seconds:.1f}, on {short(slowest).removeprefix(kind + '-')} |"
            )
    return "\n".join(
        [
            f"## {TITLE}",
            "",
            "Public formulas from product lines, from sampling benchmarks and from probabilistic inference, measured "
            f"as above with a limit of {SECONDS} s.",
            "",
            "| Kind | Files | `exact` | `converged`, within 20% | Most seconds |",
            "|---|---:|---:|---:|---|",
            *rows,
            "",
            board.honesty(),
            *([] if quick else [_linux()]),
        ]
    )


def _linux() -> str:
    """No count is published, so the two counts with and without one feature must add up to the whole."""
    whole, *parts = (own_answer(sys.executable, LINUX, 600, seed, flags) for seed, flags in enumerate(LINUX_RUNS))
    aside(*map(str, (whole, *parts)))
    if whole.low is None or whole.high is None or any(part.low is None for part in parts):
        return "- The Linux 2.6.33.3 model, or one of the two cases that check it, has no interval in 600 s."
    total = np.logaddexp.reduce(math.log(10) * np.array([part.log10 for part in parts])) / math.log(10)
    return (
        f"- The Linux 2.6.33.3 model, whose count is unknown, is `{whole.status}` in {whole.seconds:.0f} s. Its log10 "
        f"is {whole.log10:.2f} ({whole.low:.2f} to {whole.high:.2f}). Counted apart with other seeds, the two values "
        f"of one feature add up to {total:.2f}."
    )
