"""Processes and arguments that cannot be used get an error that names the cause, or an honest status."""

import math

import numpy as np
import pytest

from satsplit import InputError, hitting_probability, probability
from satsplit.paths import BirthDeathQueue, BrownianMotion, Diffusion, SelfAvoidingWalk
from satsplit.paths import segments as segments
from tests.paths.ruin import Ruin


def ruin_with(**methods):
    """Return the gambler's ruin, with these functions in place of its methods."""
    process = Ruin()
    vars(process).update(methods)
    return process


def endless():
    """Return a process that never moves, and so never stops."""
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
        ({"algorithm": "ams", "estimator": "strict"}, "belongs to algorithm='walks'"),
        ({"algorithm": "ams", "levels": [2]}, "levels belongs to .* not to 'ams'"),
        ({"algorithm": "walks", "branching": 2}, "belongs to algorithm='branching'"),
        ({"algorithm": "ensemble", "p0": 0.5}, "p0 belongs to .* not to 'ensemble'"),
        ({"algorithm": "ensemble", "probe": False}, "cannot run with probe=False"),
        ({"levels": [3, 2]}, "must rise"),
        ({"levels": [2, 7]}, "beyond the threshold"),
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
    "keywords",
    [
        {"levels": 3},
        {"levels": [3, 2]},
        {"levels": [2, 7]},
        {"levels": [2, math.nan]},
        {"levels": ["2"]},
        {"levels": [[1, 2]]},
        {"branching": [2, 2]},
        {"levels": [2, 3], "branching": [2]},
        {"levels": [2, 3], "branching": [2, 0]},
        {"levels": [2, 3], "branching": 2, "estimator": "strict"},
        {"algorithm": "walks", "branching": 2},
        {"algorithm": "last-particle", "k": 2},
        {"algorithm": "ams", "k": 0},
        {"algorithm": "ams", "k": 20, "particles": 20},
        {"algorithm": "ams", "estimator": "strict"},
        {"p0": 1},
        {"probe": "no"},
    ],
    ids=str,
)
def test_a_mistake_gets_the_same_message_for_paths_and_for_scores(keywords):
    with pytest.raises(InputError) as for_paths:
        hitting_probability(Ruin(), 6, **keywords)
    with pytest.raises(InputError) as for_scores:
        probability(lambda x: x[:, 0], 6, 1, **keywords)
    assert str(for_paths.value) == str(for_scores.value)


@pytest.mark.parametrize(
    ("keywords", "algorithm"),
    [
        ({"k": 5}, "ams"),
        ({"estimator": "strict", "p0": 0.3}, "walks"),
        ({"branching": 3, "p0": 0.3}, "branching"),
        ({"levels": np.array([2, 4, 6]), "branching": np.array([3, 4])}, "branching"),
    ],
    ids=str,
)
def test_a_keyword_selects_the_algorithm_that_takes_it(keywords, algorithm):
    assert hitting_probability(Ruin(), 6, replicates=3, rng=1, **keywords).details["algorithm"] == algorithm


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
    monkeypatch.setattr(segments, "MAX_BYTES", 1 << 20)
    with pytest.raises(InputError, match="still running"):
        hitting_probability(endless(), 6, paths=True, levels=[], particles=100)
    with pytest.raises(InputError, match="less branching"):
        hitting_probability(Ruin(), 20, levels=range(2, 20), branching=10, particles=100, rng=1)
