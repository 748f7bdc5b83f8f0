"""Runs satsplit on a reliability problem. As a program it does so for whichever release its interpreter has."""

import json
import sys
import time
from pathlib import Path
from typing import NamedTuple

import satsplit

sys.path.insert(0, str(Path(__file__).parent.parent))
from benchmarks import harder_problems, reliability_problems

PROBLEMS = reliability_problems.PROBLEMS | harder_problems.TUNED_ON | harder_problems.HELD_OUT


class Trial(NamedTuple):
    status: str
    held: bool
    ratio: float
    calls: int
    seconds: float
    algorithm: str


def trial(name: str, seed: int, turn: bool = False, **keywords) -> Trial:
    problem = harder_problems.turned(PROBLEMS[name]) if turn else PROBLEMS[name]
    started = time.process_time()
    result = satsplit.probability(problem.margin, 0, problem.inputs, event="<=", rng=seed, **keywords)
    seconds, held = time.process_time() - started, bool(result.interval[0] <= problem.truth <= result.interval[1])
    ratio = float(result.value / problem.truth)
    return Trial(result.status, held, ratio, int(result.score_calls), seconds, result.details["algorithm"])


if __name__ == "__main__":
    name, seeds = sys.argv[1], int(sys.argv[2])
    trial("R-S", 0)  # the imports
    print(json.dumps([trial(name, seed) for seed in range(seeds)]))
