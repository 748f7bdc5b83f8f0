"""Processes and arguments that cannot be used get an error that names the cause, or an honest status."""

import math

import numpy as np
import pytest

from satsplit import InputError, hitting_probability
from satsplit.paths import BirthDeathQueue, BrownianMotion, Diffusion, SelfAvoidingWalk, legs
from tests.paths.ruin import Ruin


def ruin_with(**methods):
    process = Ruin()
    vars(process).update(methods)
    return process


def endless():
    return ruin_with(step=lambda states, rng: states)


@pytest.mark.parametrize(
    ("methods", "message"),
    [
        ({"start": lambda n, rng: 1}, "start.* not a single int"),
        ({"start": lambda n, rng: np.ones((2, n))}, "one to a row"),
        ({"start": lambda n, rng: [[1] * i for i in range(n)]}, "rows of equal shape"),
        ({"step": lambda states, rng: None}, "step.* not a single NoneType"),
        ({"step": lambda states, rng: states[:, None]}, "step must return the shape"),
        ({"step": lambda states, rng: states * np.nan, "score": lambda states: states > 9}, "step.*NaN"),
        ({"score": lambda states: states[:, None]}, "score must return one value for each"),
        ({"score": lambda states: np.where(states == 4, np.nan, states)}, "NaN for the state 4"),
        ({"score": lambda states: states * 1j}, "real numbers"),
        ({"score": lambda states: [None] * len(states)}, "real numbers"),
        ({"stopped": lambda states: False}, "stopped must return one value for each"),
        ({"stopped": lambda states: states * np.nan}, "True or False"),
        ({"stopped": None}, "lacks stopped"),
    ],
)
def test_broken_processes(methods, message):
    with pytest.raises(InputError, match=message):
        hitting_probability(ruin_with(**methods), 6, rng=1)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"process": Ruin}, "instance"),
        ({"threshold": math.nan}, "threshold"),
        ({"threshold": "6"}, "threshold"),
        ({"algorithm": "best"}, "fixed-effort"),
        ({"algorithm": "ams", "estimator": "strict"}, "needs algorithm='walks'"),
        ({"algorithm": "ams", "levels": [2]}, "its own levels"),
        ({"algorithm": "walks", "branching": 2}, "needs algorithm='branching'"),
        ({"levels": [3, 2]}, "must rise"),
        ({"levels": [2, 7]}, "must rise"),
        ({"levels": 3}, "list of scores"),
        ({"levels": [math.nan]}, "levels"),
        ({"levels": [2], "p0": 0.5}, "either"),
        ({"p0": 1}, "p0"),
        ({"k": 20, "particles": 20}, "less than particles"),
        ({"branching": 0}, "branching"),
        ({"branching": [2, 2], "levels": [3]}, "one for each"),
        ({"horizon": 2.5}, "horizon"),
        ({"max_steps": 0}, "max_steps"),
    ],
)
def test_bad_arguments(keywords, message):
    with pytest.raises(InputError, match=message):
        hitting_probability(**{"process": Ruin(), "threshold": 6, **keywords})


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: BirthDeathQueue(-1, 2), "arrival"),
        (lambda: BrownianMotion(math.nan), "drift"),
        (lambda: BrownianMotion(-1, dt=0), "dt"),
        (lambda: SelfAvoidingWalk(0), "length"),
        (lambda: Diffusion(1.0, 1.0, start=0, dt=0.1), "drift must be a function"),
        (lambda: Diffusion(np.negative, [1, 1, 1], start=[0, 0], dt=0.1), "does not fit"),
        (lambda: hitting_probability(Diffusion(lambda x: x[:, 0], 1, start=[0, 0], dt=0.1), 1), "drift must return"),
    ],
)
def test_bad_parameters(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_a_process_that_never_stops_is_an_error():
    with pytest.raises(InputError, match="200 steps without stopping"):
        hitting_probability(endless(), 6, max_steps=200)


@pytest.mark.parametrize("limit", [{"max_calls": 10**5}, {"time_limit": 0.05}])
def test_a_process_that_never_stops_ends_within_its_budget(limit):
    result = hitting_probability(endless(), 6, **limit)
    assert result.status == "not-reached"
    assert "horizon" in result.message


def test_memory_is_bounded(monkeypatch):
    monkeypatch.setattr(legs, "MAX_BYTES", 1 << 20)
    with pytest.raises(InputError, match="still running"):
        hitting_probability(endless(), 6, paths=True, levels=[], particles=100)
    with pytest.raises(InputError, match="less branching"):
        hitting_probability(Ruin(), 20, levels=range(2, 20), branching=10, particles=100, rng=1)
