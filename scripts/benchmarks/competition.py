"""satsplit, Ganak, ApproxMC and d4 on the public files of the Model Counting Competition 2022."""

from statistics import geometric_mean

from benchmarks.boards import Board, short
from benchmarks.public import COMPETITION, aside, marked, skipped, tasks, true_log10s
from benchmarks.tools import PEERS

TITLE = "The competition's formulas"
SECONDS = 20
KINDS = {"mc": "Plain", "wmc": "Weighted", "pmc": "Projected"}
QUICK_FILES = ("mc2022_track1_001.cnf.gz", "mc2022_track3_081.cnf.gz")


def run(quick: bool = False) -> str:
    if not COMPETITION.is_dir():
        return skipped(TITLE)
    listed = marked(COMPETITION)
    listed = [name for name in listed if short(name) in map(short, QUICK_FILES)] if quick else listed
    board = Board(COMPETITION, SECONDS, listed if quick else true_log10s(COMPETITION), listed, PEERS)
    aside(*board.table())
    return "\n".join(
        [
            f"## {TITLE}",
            "",
            "The public files of the Model Counting Competition 2022 (Johannes Fichte and Markus Hecher, and those who "
            "submitted them) whose counts are known. Track 1 is plain, 2 weighted and 3 projected. The competition "
            f"allows an hour a file. Here each tool has {SECONDS} s as a whole process on one core, at default "
            "settings, to come within 20%. An `unreliable` value of ours is no answer. The peers run on a scoreboard "
            "of the files. ApproxMC takes no weights, and d4 no projection.",
            "",
            "The peers promise more: Ganak's and d4's counts are exact, and ApproxMC's carry a proved guarantee. They "
            f"ran through their Python bindings ({board.versions}) and our reader; their own programs, with their "
            "preprocessors, may be quicker. Ganak's binding returns a weighted count as a float, so one below the "
            "range of floats comes back as 0, which is no answer. Nearly all these files were at hand in development.",
            "",
            *([] if quick else [board.plot("competition.png"), ""]),
            *_by_kind(board),
            "",
            *board.duels(),
            _on_projections(board),
            board.misses(),
            board.honesty(),
        ]
    )


def _by_kind(board: Board) -> list[str]:
    task, near = tasks(COMPETITION), board.seconds(board.own)
    lines = [
        f"| Kind | On the scoreboard | {' | '.join(board.solved)} | All files | satsplit | Of those, exact |",
        "|---|" + "---:|" * (len(board.solved) + 4),
    ]
    exact = [name for name in near if board.own[name].status == "exact"]
    for kinds, title in (*(((kind,), title) for kind, title in KINDS.items()), (tuple(KINDS), "**All**")):
        columns = (board.listed, *board.solved.values(), board.own, near, exact)
        lines.append(f"| {title} | {' | '.join(str(sum(task[n] in kinds for n in names)) for names in columns)} |")
    return lines


def _on_projections(board: Board) -> str:
    """A miss of ours counts as the time limit."""
    task, ratios = tasks(COMPETITION), []
    for name in board.listed:
        times = [board.solved[peer][name] for peer in board.peers if name in board.solved[peer]]
        if task[name] == "pmc" and times:
            ratios.append(board.solved["satsplit"].get(name, SECONDS) / min(times))
    if not ratios:
        return "- No peer answered a projected file."
    mean = geometric_mean(ratios)
    return (
        f"- On the {len(ratios)} projected files that a peer answers, our time over the quicker peer's has a geometric "
        f"mean of {mean:.2f}."
    )
