"""satsplit and Ganak on formulas of later competitions and of other collections."""

from benchmarks.boards import Board
from benchmarks.public import MIXED, aside, skipped, true_log10s

TITLE = "Other collections"
SECONDS = 20


def run(quick: bool = False) -> str:
    if not MIXED.is_dir():
        return skipped(TITLE)
    names = list(true_log10s(MIXED))[: 2 if quick else None]
    board = Board(MIXED, SECONDS, names, names, ("Ganak",))
    aside(*board.table())
    answered = ", ".join(f"{tool} **{len(solved)}**" for tool, solved in board.solved.items())
    return "\n".join(
        [
            f"## {TITLE}",
            "",
            "Projected files of the competitions of 2023 and 2024, and formulas from the benchmarks of sharpSAT (Marc "
            "Thurley), SymGanak (Timothy van Bremen, Vincent Derkinderen and others) and Daniel Fremont, measured as "
            f"above. Answered, of {len(names)}: {answered}.",
            "",
            *board.duels(),
            board.misses(),
            board.honesty(),
        ]
    )
