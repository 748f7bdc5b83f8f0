"""Runs satsplit on a reliability problem."""

from typing import NamedTuple

import satsplit
from benchmarks import harder_problems, reliability_problems

PROBLEMS = reliability_problems.PROBLEMS | harder_problems.TUNED_ON | harder_problems.HELD_OUT


class Trial(NamedTuple):
    status: str
    held: bool
    ratio: float
    calls: int
    algorithm: str


def trial(name: str, seed: int, turn: bool = False, **keywords) -> Trial:
    problem = harder_problems.turned(PROBLEMS[name]) if turn else PROBLEMS[name]
    result = satsplit.probability(problem.margin, 0, problem.inputs, event="<=", rng=seed, **keywords)
    held = bool(result.interval[0] <= problem.truth <= result.interval[1])
    ratio = float(result.value / problem.truth)
    return Trial(result.status, held, ratio, int(result.score_calls), result.details["algorithm"])
