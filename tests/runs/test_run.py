"""A run gives the same result on any number of threads, and keeps what it has when a limit ends it."""

import math
import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

from satsplit import InputError
from satsplit.runs import pooling, seeds
from satsplit.runs.run import Run
from satsplit.runs.settings import Settings
from satsplit.splitting.experiment import Experiment
from satsplit.splitting.schemes import Ladder
from satsplit.splitting.stage import Stage
from tests.conftest import ROOT
from tests.runs.toy import THRESHOLD, Exponential, Watched, ladder, outcome, solve


def test_workers_change_neither_the_result_nor_the_calls_made():
    alone = solve(rel_error=0.07)
    assert alone.status == "converged"
    assert abs(alone.value / math.exp(-THRESHOLD) - 1) < 4 * 0.07 / 1.96
    for workers in (2, 7):
        model = Watched()
        assert outcome(solve(model, rel_error=0.07, workers=workers)) == outcome(alone)
        assert sum(model.draws) == alone.score_calls


@pytest.mark.parametrize("limit", [1, 200, 1000, 5321])
def test_max_calls_is_never_exceeded(limit):
    model = Watched()
    result = solve(model, max_calls=limit, workers=3)
    assert limit - 50 < sum(model.draws) == result.score_calls <= limit
    assert "max_calls" in result.message


@pytest.mark.parametrize("workers", [1, 2])
def test_a_signal_ends_a_slow_call_and_keeps_the_replicates_so_far(workers):
    number, released, returned = signal.SIGINT, threading.Event(), []

    def hang():
        os.kill(os.getpid(), number)
        returned.append(released.wait(30))

    before = signal.getsignal(number)
    result = solve(Watched(150, hang), replicates=500, workers=workers)
    assert not returned
    released.set()
    assert result.interrupted
    assert signal.getsignal(number) == before
    done = len(result.log10_replicates)
    assert done >= 3
    assert result.log10_replicates == solve(replicates=done).log10_replicates


@pytest.mark.parametrize("workers", [1, 2])
def test_the_time_limit_ends_a_slow_call(workers):
    released, returned = threading.Event(), []
    result = solve(Watched(3, lambda: returned.append(released.wait(30))), time_limit=0.2, workers=workers)
    assert not returned
    released.set()
    assert not result.interrupted
    assert "time limit" in result.message


def test_a_thread_that_is_stuck_in_the_model_does_not_hold_up_the_exit():
    program = (
        "import time; from tests.runs.toy import Watched, solve\n"
        "assert 'time limit' in solve(Watched(3, lambda: time.sleep(600)), time_limit=0.5, workers=2).message"
    )
    subprocess.run([sys.executable, "-c", program], check=True, cwd=ROOT, timeout=60)


def test_replicates_come_in_order_however_long_they_take():
    class SlowWhenLow(Exponential):
        def move(self, parents, stage, context):
            time.sleep(0.003 * (len(np.unique(parents.scores)) < 18))
            return super().move(parents, stage, context)

    assert outcome(solve(SlowWhenLow(), replicates=20, workers=4)) == outcome(solve(replicates=20))


@pytest.mark.parametrize("workers", [1, 2])
def test_an_error_in_the_model_reaches_the_caller(workers):
    with pytest.raises(ZeroDivisionError):
        solve(Watched(40, lambda: 1 / 0), workers=workers)


def test_not_reached_tells_the_best_level_and_its_probability():
    result = solve(scheme=Ladder((*ladder().stages, Stage(6.0, 100.0, 50))))
    level, log10 = result.details["best_level"], result.details["log10_best_level"]
    assert result.status == "not-reached"
    assert math.isnan(result.value)
    # The best level rests on one particle, so the true tail probability over the estimate is roughly exponential.
    assert 6 < level < 100 and abs(log10 + level / math.log(10)) < 3
    assert f"{level:.10g}" in result.message


def test_a_first_replicate_that_is_cut_short_still_tells_its_best_level():
    assert solve(max_calls=100).details["best_level"] == 3


def test_pooling_keeps_the_estimates_and_the_mean_curve(monkeypatch):
    count = pooling.KEPT_WHOLE + 2 * pooling.BLOCK + 5
    pooled = solve(scheme=ladder(threshold=2), replicates=count)
    monkeypatch.setattr(pooling, "BLOCK", 10**9)
    whole = solve(scheme=ladder(threshold=2), replicates=count)
    assert pooled.log10_replicates == whole.log10_replicates
    assert len(pooled.samples.weights) < len(whole.samples.weights) / 3
    assert pooled.tail.log10[-1] == pytest.approx(whole.log10)
    assert pooled.tail.log10_high[-1] == pytest.approx(whole.tail.log10_high[-1])
    standard_error = (whole.tail.log10_high[-1] - whole.log10) / 1.96
    assert np.abs(pooled.tail.log10 - whole.tail.log10).max() < standard_error
    # Each block holds its share of the weight.
    first = 3 * pooling.KEPT_WHOLE
    assert pooled.samples.weights[:first] == pytest.approx(whole.samples.weights[:first])


def test_progress_ends_on_the_result():
    seen = []
    result = solve(progress=seen.append)
    assert seen[0].phase == "preparing"
    assert (seen[-1].fraction, seen[-1].replicates) == (1, len(result.log10_replicates))
    assert seen[-1].log10 == pytest.approx(result.log10)


def test_a_batch_may_be_left_early():
    with Run(Settings(rng=1, workers=2)) as run:
        first = next(run.batch("endless", Experiment(Exponential(), ladder()), None))
        assert run.work == first.work


def test_an_error_in_a_replicate_that_is_never_taken_does_not_reach_the_next_batch():
    failed = threading.Event()

    class SecondFails(Exponential):
        def sample(self, count, stage, context):
            if context.rng.random() == seeds.stream(1, "early", 1).random():
                started.set()
                left.wait(30)
                failed.set()
                raise ZeroDivisionError
            started.wait(30)
            return super().sample(count, stage, context)

    started, left = threading.Event(), threading.Event()
    with Run(Settings(rng=1, workers=2)) as run:
        early = run.batch("early", Experiment(SecondFails(), ladder(threshold=1)), 2)
        next(early)
        early.close()
        left.set()
        assert failed.wait(30)
        assert len(list(run.batch("later", Experiment(Exponential(pause=0.002), ladder()), 6))) == 6


def test_streams_are_distinct_and_can_spawn():
    streams = [seeds.stream(1, "a", 1, 12), seeds.stream(1, "a", 11, 2), seeds.stream(1, "b", 1, 12)]
    streams += [*streams[0].spawn(2), *streams[0].spawn(1)]
    assert len({stream.random() for stream in streams}) == 6


@pytest.mark.parametrize("name", ["rel_error", "workers", "executor", "checkpoint", "progress", "time_limit"])
def test_bad_settings_are_named(name):
    with pytest.raises(InputError, match=name):
        Settings(**{name: -1})
