"""The coverage of intervals on smooth, tied and many-mode scores, and on paths."""

from benchmarks import path_problems, score_problems
from benchmarks.coverage import table


def run(quick: bool = False) -> str:
    problems = score_problems.PROBLEMS | path_problems.PROBLEMS
    return f"### Scores and paths\n\n{table(problems, quick)}"
