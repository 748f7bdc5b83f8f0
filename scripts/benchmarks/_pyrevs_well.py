"""A double well as a pyREVS model. It needs no satsplit, so that it can run under another interpreter.

pyREVS 1.1.0 works on Python 3.13, and fails on 3.11.7 and 3.12.1.
"""

import json
import math
import os
import random
import tempfile
from contextlib import chdir
from importlib.metadata import version
from pathlib import Path

from double_well import DT, GOAL, NOISE, START, WELL
from pyrevs.core import ForwardModelBaseClass
from pyrevs.sampler import build_sampler

INPUT = """
[sampler]
strategy = "ams"
[runtime]
loglevel = "ERROR"
[ams]
ntrajectories = {paths}
nsplititer = 100000
variant = "ams"
min_score = 0.0
[runner]
type = "asyncio"
nworkers = 1
[trajectory]
step_size = {dt}
targetscore = 1.0
[database]
archive_discarded = false
"""


class DoubleWell(ForwardModelBaseClass):
    def _init_model(self, m_id, params):
        self.x = START

    def _advance(self, step, time, dt, noise, need_end_state):
        self.x += (self.x - self.x**3) * dt + NOISE * math.sqrt(dt) * noise
        return dt

    def get_current_state(self):
        return self.x

    def set_current_state(self, state):
        self.x = state

    def score(self):
        # pyREVS takes scores to be positive.
        return (self.x - WELL) / (GOAL - WELL)

    def make_noise(self):
        # Python's generator is seeded afresh in each worker, so they do not repeat each other.
        return random.gauss()


def run_once(paths: int) -> tuple[float, float]:
    """An estimate, and the CPU-seconds that it took, workers included."""
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        Path("input.toml").write_text(INPUT.format(paths=paths, dt=DT))
        started = sum(os.times()[:4])
        sampler = build_sampler(DoubleWell, [])
        sampler.run()
        return sampler.database.get_event_probability(), sum(os.times()[:4]) - started


def main(paths: int, seconds: float) -> None:
    runs = [run_once(paths)]
    while sum(spent for _, spent in runs) + runs[-1][1] < seconds:
        runs.append(run_once(paths))
    print(json.dumps([version("pyREVS"), runs]))
