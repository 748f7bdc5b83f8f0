"""satsplit, Ganak and ApproxMC on the marked classic formulas."""

from benchmarks.boards import Board
from benchmarks.public import FORMULAS, aside, marked, skipped, true_log10s

TITLE = "Classic formulas"
SECONDS = 30
QUICK_FILES = ("uf75-01.cnf", "axTLS.cnf", "tire-1.cnf")


def run(quick: bool = False) -> str:
    if not FORMULAS.is_dir():
        return skipped(TITLE)
    names, listed = (QUICK_FILES, QUICK_FILES) if quick else (true_log10s(), marked())
    board = Board(FORMULAS, SECONDS, names, listed, ("Ganak", "ApproxMC"))
    aside(*board.table())
    answered = ", ".join(f"{tool} **{len(solved)}**" for tool, solved in board.solved.items())
    return "\n".join(
        [
            f"## {TITLE}",
            "",
            f"Formulas of SATLIB and of earlier papers on counting, measured as above with a limit of {SECONDS} s. "
            f"Answered, of {len(listed)}: {answered}.",
            "",
            *board.duels(),
            board.honesty(),
        ]
    )
