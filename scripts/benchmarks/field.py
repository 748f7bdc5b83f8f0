"""Feature models, projected circuits and Bayesian networks with known counts."""

from benchmarks.boards import Board, short
from benchmarks.public import FIELD, skipped, true_log10s

TITLE = "Feature models, circuits and networks"
SECONDS = 20
KINDS = {"features": "Feature models", "projected": "Circuits and programs", "bayes": "Bayesian networks"}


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
        ]
    )
