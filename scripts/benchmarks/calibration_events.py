"""The coverage of intervals on smooth, tied and many-mode scores, and on paths."""

from benchmarks import path_problems, score_problems
from benchmarks.coverage import summary


def run(quick: bool = False) -> str:
    problems = score_problems.PROBLEMS | path_problems.PROBLEMS
    kinds = "Smooth and tied scores, several modes, tails down to 1e-350, a queue and Brownian motion."
    return f"### Scores and paths\n\n{kinds} {summary(problems, quick)}"
