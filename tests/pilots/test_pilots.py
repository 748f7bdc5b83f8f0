"""The loop of pilots, the estimate that a run falls back on, and the allocation of work among stages."""

import logging
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from satsplit.errors import Stopped
from satsplit.pilots.pilot import Pilot
from satsplit.pilots.profile import Profile
from satsplit.pilots.task import TuningTask
from satsplit.pilots.tuner import Tuner
from satsplit.runs.estimate import Problem, estimate
from satsplit.runs.run import Run
from satsplit.runs.settings import Settings
from satsplit.splitting.experiment import Experiment
from tests.runs.toy import THRESHOLD, Exponential, ladder

SETTINGS = Settings(rng=0, workers=1)


class Doubling(Tuner):
    """A tuner that starts with too few particles to survive, and doubles them until the variance is small."""

    def __init__(self, task):
        super().__init__(task)
        self.deaths, self.particles = 0, 1
        self.pilot = self.doubled()

    def doubled(self):
        self.particles *= 2
        return Pilot(Experiment(Exponential(), ladder(self.particles), trace=True), 2)

    def enlarged(self, statistics):
        self.deaths += 1
        return self.doubled()

    def refined(self, statistics):
        return self.doubled() if statistics.variance > 0.01 else None


def test_a_tuner_grows_until_the_variance_is_as_theory_says():
    with Run(SETTINGS) as run:
        tuner = Doubling(TuningTask(run=run, name="test"))
        tuner.finish()
    statistics = tuner.statistics
    assert tuner.deaths and tuner.pilot is None
    assert statistics.coalescence == pytest.approx(THRESHOLD * (math.e - 1) / tuner.particles, rel=0.3)
    assert statistics.log_estimate == pytest.approx(-THRESHOLD, abs=4 * math.sqrt(0.01 / 2))


def test_the_debug_log_says_what_each_pilot_showed(caplog):
    with caplog.at_level(logging.DEBUG, "satsplit.pilots"), Run(SETTINGS) as run:
        tuner = Doubling(TuningTask(run=run, name="test"))
        tuner.finish()
    assert len(caplog.messages) == tuner.rounds
    assert sum("died out on the way to level" in line for line in caplog.messages) == tuner.deaths
    assert caplog.messages[-1].startswith(f"test pilot {tuner.rounds} estimates ")
    assert f"relative variance {tuner.statistics.variance:.2g} " in caplog.messages[-1]


def test_a_tuner_ends_at_its_most_rounds():
    with Run(SETTINGS) as run:
        tuner = Doubling(TuningTask(run=run, name="test"))
        tuner.most_rounds = 3
        tuner.finish()
    assert (tuner.rounds, tuner.pilot) == (3, None)


def test_a_stopped_run_reports_its_most_precise_pilot_of_the_whole_on_that_pilots_scale():
    def plan(run):
        whole = Pilot(Experiment(Exponential(), ladder(2000), trace=True, log_scale=50.0))
        whole.execute(TuningTask(run=run, name="whole", log_rest=4.0), "whole")
        rough = Pilot(Experiment(Exponential(), ladder(30), trace=True, log_scale=0.0))
        rough.execute(TuningTask(run=run, name="rough"), "rough")
        part = Pilot(Experiment(Exponential(), ladder(20_000), trace=True, log_scale=-90.0))
        part.execute(TuningTask(run=run, name="part", log_rest=None), "part")
        raise Stopped("time_limit")

    result = estimate(Problem("count", plan), Run(SETTINGS))[0]
    assert result.status == "unreliable"
    assert math.log(result.value) == pytest.approx(54 - THRESHOLD, abs=4 * math.sqrt(THRESHOLD * (math.e - 1) / 2000))


@given(st.lists(st.tuples(*[st.floats(0.01, 100)] * 3), min_size=1, max_size=8))
def test_no_other_sizes_give_the_variance_for_less(stages):
    unit_variances, costs, others = np.array(stages).T
    profile = Profile(unit_variances, costs)
    sizes = profile.sizes(0.1)
    assert ((unit_variances / sizes).sum(), sizes @ costs) == pytest.approx((0.1, profile.variance_times_cost / 0.1))
    assert (unit_variances / others).sum() * (others @ costs) >= profile.variance_times_cost * (1 - 1e-9)
