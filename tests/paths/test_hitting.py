"""`hitting_probability` is right for every kind of process that the protocol allows."""

import math
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

import numpy as np
import pytest

from satsplit import InputError, hitting_probability
from satsplit.paths import BirthDeathQueue
from satsplit.paths.models import TrajectoryModel
from satsplit.paths.segments import Limits
from satsplit.splitting.context import Context
from satsplit.splitting.stage import Stage
from tests.paths.ruin import Ruin, agrees, unbiased

# The keywords that select each of the three ways in which a path is stored.
STORES = {"entrances": {}, "records": {"algorithm": "ams"}, "whole paths": {"paths": True}}
each_store = pytest.mark.parametrize("store", STORES.values(), ids=STORES)
QUICK = {"particles": 100, "replicates": 20, "rng": 1}


@pytest.mark.parametrize("algorithm", ["auto", "walks", "branching", "ams"])
def test_needs_no_settings(algorithm):
    result = hitting_probability(Ruin(up=0.25), 8, algorithm=algorithm, rng=1)
    assert result.status == "converged"
    assert unbiased(result, Ruin(up=0.25).probability(8))


def test_a_coarse_score_gets_the_paths_that_it_needs():
    ruin = Ruin(up=0.1, grain=4)
    result = hitting_probability(ruin, 4, rng=1)
    assert result.status == "converged"
    assert unbiased(result, ruin.probability(4))


def test_a_score_that_ignores_the_horizon_gets_more_paths():
    ruin = Ruin(up=0.45)
    result = hitting_probability(ruin, 16, horizon=19, rng=1)
    assert result.status == "converged"
    assert unbiased(result, ruin.probability_by_step(16, 19).sum())


@each_store
def test_the_horizon_counts_steps_from_the_start(store):
    result = hitting_probability(Ruin(), 6, horizon=7, **store, **{**QUICK, "particles": 300})
    assert unbiased(result, Ruin().probability_by_step(6, 7).sum())
    assert not unbiased(result, Ruin().probability_by_step(6, 6).sum())
    assert not unbiased(result, Ruin().probability(6))


@pytest.mark.parametrize("algorithm", ["fixed-effort", "walks", "branching", "ams"])
def test_whole_paths_are_paths_of_the_process(algorithm):
    result = hitting_probability(Ruin(), 7, algorithm=algorithm, paths=True, particles=50, replicates=3, rng=1)
    assert result.samples.states.dtype == object
    for path in result.samples.states:
        assert (path[0], path[-1]) == (1, 7)
        assert (abs(np.diff(path)) == 1).all()
        assert ((path[:-1] > 0) & (path[:-1] < 7)).all()


def test_mean_of_a_function_of_the_path():
    arrivals = Ruin().probability_by_step(6, 500)
    steps = np.average(np.arange(1, 501), weights=arrivals)
    runs = [
        hitting_probability(Ruin(), 6, paths=True, levels=[3], particles=400, replicates=2, rng=s) for s in range(25)
    ]
    lengths = [run.mean(len) for run in runs]
    assert agrees(lengths, steps + 1)
    assert not agrees(lengths, steps - 1)


def test_without_paths_only_records_above_the_floor_are_kept():
    model, context = TrajectoryModel(Ruin(up=0.5), Limits(None, 10**6)), Context(np.random.default_rng(1))
    first = model.sample(500, Stage(-math.inf, 12, 500), context)
    children = model.move(first.take(first.scores >= 5), Stage(5, 12, 500), context)
    for (_, _, states), best in zip(children.states, children.scores, strict=True):
        assert states.tolist() == list(range(5, int(best) + 1))


@pytest.mark.parametrize("algorithm", ["fixed-effort", "ams"])
def test_without_paths_samples_are_the_last_states(algorithm):
    result = hitting_probability(Ruin(), 5, algorithm=algorithm, particles=50, replicates=3, rng=1)
    assert set(result.samples.states.tolist()) == {5}


class Grid(Ruin):
    """A ruin whose states are 8-bit integers in a three-dimensional array."""

    def start(self, n, rng):
        return np.ones((n, 2, 3), np.int8)

    def step(self, states, rng):
        super().step(states[:, 1, 2], rng)
        return states

    def score(self, states):
        return states[:, 1, 2]

    def stopped(self, states):
        return (self.score(states) <= 0).astype(int)


class Records(Grid):
    """A ruin whose states are structured records, with a field that is NaN from the start."""

    def start(self, n, rng):
        return np.array([(1, np.nan)] * n, [("money", "i2"), ("unused", "f4")])

    def step(self, states, rng):
        Ruin.step(self, states["money"], rng)
        return states

    def score(self, states):
        return states["money"]


class Objects(Grid):
    """A ruin whose states are mutable Python objects, and whose `start` returns a list."""

    def start(self, n, rng):
        return [{"money": 1}] * n

    def step(self, states, rng):
        for state, draw in zip(states, rng.random(len(states)), strict=True):
            state["money"] += 1 if draw < self.up else -1
        return states

    def score(self, states):
        return np.array([state["money"] for state in states], dtype=object)


class Widening(Ruin):
    """A ruin whose first states are read-only integers, and whose later states are floats."""

    def start(self, n, rng):
        return np.broadcast_to(0, n)

    def step(self, states, rng):
        return states + (rng.random(len(states)) < self.up) - 0.5

    def score(self, states):
        return 2 * states + 1

    def stopped(self, states):
        return states < 0


@each_store
@pytest.mark.parametrize("kind", [Grid, Records, Objects, Widening])
def test_states_of_any_shape_and_dtype(kind, store):
    assert unbiased(hitting_probability(kind(), 5, **store, **{**QUICK, "particles": 50}), Ruin().probability(5))


class Scattered(Ruin):
    """A ruin with a random start. Some paths start stopped, and some beyond the threshold."""

    probabilities = np.array([0.5, 0.3, 0.1, 0.05, 0.02, 0.01, 0.01, 0.01])

    def start(self, n, rng):
        return rng.choice(8, n, p=self.probabilities)


@each_store
def test_random_starts(store):
    truth = sum(
        probability * min(Ruin(first=i).probability(6), 1) for i, probability in enumerate(Scattered.probabilities)
    )
    assert unbiased(hitting_probability(Scattered(), 6, **store, **QUICK), truth)


class Leaps:
    """A process with exponential jumps, which can pass several levels at once. Each jump is the last half the time."""

    def start(self, n, rng):
        return np.zeros((n, 2))

    def step(self, states, rng):
        assert not states[:, 1].any()
        return np.column_stack((states[:, 0] + rng.exponential(size=len(states)), rng.random(len(states)) < 0.5))

    def score(self, states):
        return states[:, 0]

    def stopped(self, states):
        return states[:, 1] == 1


@pytest.mark.parametrize("keywords", [*STORES.values(), {"levels": np.arange(0.5, 10, 0.5)}, {"algorithm": "walks"}])
def test_a_state_that_reaches_and_stops_has_reached(keywords):
    result = hitting_probability(Leaps(), 10, **keywords, **{**QUICK, "particles": 400})
    assert unbiased(result, math.exp(-5))
    assert not unbiased(result, math.exp(-5) / 2)


class UndefinedAtTheTop(Ruin):
    """A ruin that cannot say whether a path has stopped once it has reached 12."""

    def stopped(self, states):
        assert (states < 12).all()
        return super().stopped(states)


@pytest.mark.parametrize("algorithm", ["auto", "ams", "ensemble"])
def test_stopped_is_not_asked_of_a_state_that_has_reached_the_threshold(algorithm):
    result = hitting_probability(UndefinedAtTheTop(), 12, algorithm=algorithm, replicates=20, rng=1)
    assert unbiased(result, Ruin().probability(12))


@pytest.mark.parametrize("algorithm", ["fixed-effort", "walks", "branching", "ams"])
def test_a_certain_event(algorithm):
    result = hitting_probability(Ruin(first=5), 5, algorithm=algorithm, rng=1)
    assert result.status == "converged"
    assert result.interval[0] < 1
    assert result.value == pytest.approx(1) == result.interval[1]


def test_a_nearly_certain_event_keeps_an_interval():
    ruin = Ruin(up=0.9999)
    assert hitting_probability(ruin, 2, rng=1).interval[0] < ruin.probability(2)


@pytest.mark.parametrize(
    ("process", "keywords"),
    [
        (Ruin(first=0), {}),
        (Ruin(up=0.0), {"algorithm": "ams", "particles": 20}),
        (Ruin(up=0.0), {"levels": [2]}),
        (Ruin(up=0.0), {"algorithm": "walks", "levels": [2], "particles": 2}),
        (Ruin(), {"horizon": 0}),
    ],
)
def test_an_impossible_event_is_not_reached(process, keywords):
    result = hitting_probability(process, 4, rng=1, **keywords)
    assert result.status == "not-reached"
    assert math.isnan(result.log10)
    assert "give a horizon" not in result.message


@dataclass
class Counted(Ruin):
    """A ruin that counts the states that it has scored."""

    calls: int = 0

    def score(self, states):
        self.calls += len(states)
        return states


@pytest.mark.parametrize("max_calls", [100, 50_000])
def test_max_calls_bounds_the_states_scored(max_calls):
    process = Counted()
    result = hitting_probability(process, 10, max_calls=max_calls, rng=1)
    assert result.status != "converged"
    assert result.score_calls == process.calls <= max_calls


def test_a_seed_repeats_on_any_workers():
    def run(**keywords):
        return hitting_probability(BirthDeathQueue(1, 2), 8, replicates=4, **keywords).log10_replicates

    with ProcessPoolExecutor(1) as executor:
        assert run(rng=5) == run(rng=5, workers=2) == run(rng=5, executor=executor) != run(rng=6)


@each_store
def test_a_checkpoint_resumes_its_own_problem_only(store, tmp_path):
    keywords = {"particles": 50, "rng": 1, **store}
    saved = {"checkpoint": tmp_path / "run", **keywords}
    hitting_probability(Ruin(), 6, replicates=3, **saved)
    resumed = hitting_probability(Ruin(), 6, replicates=6, **saved)
    straight = hitting_probability(Ruin(), 6, replicates=6, **keywords)
    assert resumed.log10_replicates == straight.log10_replicates
    assert all(map(np.array_equal, resumed.samples.states, straight.samples.states))
    for process, threshold, more in ((Ruin(up=0.334), 6, {}), (Ruin(), 7, {}), (Ruin(), 6, {"horizon": 50})):
        with pytest.raises(InputError, match="checkpoint"):
            hitting_probability(process, threshold, replicates=6, **saved, **more)
