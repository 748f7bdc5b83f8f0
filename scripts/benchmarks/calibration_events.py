"""The coverage of intervals on smooth, tied and many-mode scores, and on paths."""

from benchmarks import path_problems, score_problems
from benchmarks.coverage import table

# It would take over an hour, and differs from `normal >= 16.5` only in depth.
TOO_SLOW = "normal >= 40"


def run(quick: bool = False) -> str:
    problems = score_problems.PROBLEMS | path_problems.PROBLEMS
    del problems[TOO_SLOW]
    return f"### Scores and paths\n\n{table(problems, quick)}"
