"""Workers compute what the caller would, or the run says that they do not."""

import os
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

from satsplit import InputError, hitting_probability, probability
from satsplit.paths import BirthDeathQueue
from satsplit.scores import Gibbs
from satsplit.scores.calls import pool
from tests.runs.toy import outcome

pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")

MODULE = sys.modules[__name__]
SHIFT, EDGE, TABLE, WORKERS_OWN = 0.0, np.inf, np.zeros(1), None
LOCK = threading.Lock()
FEW = {"rng": 1, "replicates": 3}


def helper(x):
    return np.where(x[..., 1] > EDGE, 9, x[..., 0] + SHIFT)


def score(x):
    return helper(x) + TABLE[-1]


def coins(count, rng):
    return rng.random((count, 6)) < 0.1 + SHIFT / 10


def locked(x):
    with LOCK:
        return x[..., 0] + SHIFT


class Model:
    def __call__(self, x):
        return helper(x)


class Queue(BirthDeathQueue):
    def step(self, states, rng):
        return states + 2 * (rng.random(len(states)) < 0.3 + SHIFT / 50 * (states > 22)) - 1


@pytest.fixture
def used_pool():
    """Yield a process pool that has already started, so its workers keep this module's globals as they are now."""
    with ProcessPoolExecutor(2, get_context("fork")) as executor:
        executor.submit(os.getpid).result()
        yield executor


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize(("name", "value"), [("SHIFT", 2.5), ("EDGE", 3.5), ("TABLE", np.ones(50_000))])
def test_a_function_brings_the_globals_that_it_has_now(used_pool, monkeypatch, vectorized, name, value):
    # Only one task carries the large parcel, so the other worker lacks it at first.
    monkeypatch.setattr(pool, "TASKS_WITH_PARCEL", 1)
    before = probability(score, 4, 2, vectorized=vectorized, executor=used_pool, max_calls=3000, **FEW)
    monkeypatch.setattr(MODULE, name, value)
    after = probability(score, 4, 2, vectorized=vectorized, executor=used_pool, max_calls=3000, **FEW)
    assert outcome(after) == outcome(probability(score, 4, 2, vectorized=vectorized, max_calls=3000, **FEW))
    assert after.value > 2 * before.value


def test_a_sampler_brings_the_globals_that_it_has_now(used_pool, monkeypatch):
    monkeypatch.setattr(MODULE, "SHIFT", 1.0)
    runs = [probability(lambda x: x.sum(axis=1), 5, coins, move=Gibbs(), executor=e, **FEW) for e in (used_pool, None)]
    assert outcome(runs[0]) == outcome(runs[1])


@pytest.mark.parametrize(
    "solve",
    [
        lambda **more: probability(locked, 3, 2, vectorized=False, max_calls=2000, **more),
        lambda **more: probability(locked, 3, 2, **more),
        lambda **more: hitting_probability(Queue(1, 2), 26, particles=200, **more),
    ],
    ids=["a lock, point by point", "a lock", "a process"],
)
def test_a_model_that_must_be_pickled_by_name_is_checked_on_the_workers(used_pool, monkeypatch, solve):
    assert outcome(solve(executor=used_pool, **FEW)) == outcome(solve(**FEW))
    monkeypatch.setattr(MODULE, "SHIFT", 2.5)
    with pytest.raises(InputError, match=r"workers do not compute what this process does.*start a new pool"):
        solve(executor=used_pool, **FEW)


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_difference_far_out_is_found(used_pool, monkeypatch, vectorized):
    monkeypatch.setattr(pool, "TRIAL_SECONDS", np.inf)
    monkeypatch.setattr(MODULE, "EDGE", 5.5)
    with pytest.raises(InputError, match="workers do not compute"):
        probability(Model(), 6, 2, vectorized=vectorized, executor=used_pool, **FEW)


def test_a_sampler_with_a_generator_of_its_own_is_not_taken_for_stale(used_pool):
    def sampler(count, rng):
        return np.random.default_rng().normal(size=(count, 1))

    assert probability(lambda x: x[:, 0], 1, sampler, move=Gibbs(), executor=used_pool, **FEW).status == "budget"


def start_worker():
    global WORKERS_OWN
    WORKERS_OWN = 1.0


def needs_a_worker(x):
    return x[0] * WORKERS_OWN


def test_a_score_may_rely_on_what_an_initializer_has_set():
    options = {"vectorized": False, "max_calls": 600, **FEW}
    with ProcessPoolExecutor(1, get_context("fork"), start_worker) as executor:
        result = probability(needs_a_worker, 2, 1, executor=executor, **options)
    assert outcome(result) == outcome(probability(lambda x: x[0], 2, 1, **options))


def keeps_its_process(x):
    global WORKERS_OWN
    WORKERS_OWN = WORKERS_OWN or os.getpid()
    return x[0] if os.getpid() == WORKERS_OWN else np.nan


def test_a_score_may_keep_a_state_in_each_worker(used_pool, monkeypatch):
    monkeypatch.setattr(MODULE, "WORKERS_OWN", None)
    options = {"vectorized": False, "max_calls": 600, **FEW}
    for _ in range(2):
        result = probability(keeps_its_process, 2, 1, executor=used_pool, **options)
        assert outcome(result) == outcome(probability(lambda x: x[0], 2, 1, **options))


NOTEBOOK = """
import functools, numpy as np, satsplit
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

class Load:
    def __init__(self, value):
        self.value = value
    def stress(self):
        return self.value + SHIFT

def loads(count, rng):
    return np.array([Load(value) for value in rng.standard_normal(count)])

def jiggle(states, rng):
    for state in states:
        state.value = 0.8 * state.value + 0.6 * rng.standard_normal()
    return states

@functools.cache
def shift(steps):
    return SHIFT if not steps else shift(steps - 1)

def point(x):
    return x[0] + shift(2)

runs = [
    dict(score=point, inputs=1, vectorized=False),
    dict(score=lambda x: point(x.T), inputs=1),
    dict(score=Load.stress, inputs=loads, move=jiggle, vectorized=False),
    dict(score=lambda states: [state.stress() for state in states], inputs=loads, move=jiggle),
]
with ProcessPoolExecutor(1, get_context("spawn")) as pool:
    for SHIFT in (0, 1):
        shift.cache_clear()
        for run in runs:
            run |= dict(threshold=2.5, max_calls=1500, rng=1)
            shared, own = satsplit.probability(**run, executor=pool), satsplit.probability(**run)
            assert shared.log10 == own.log10 and (own.value > 0.02) == SHIFT, (shared, own)
"""


def test_what_a_notebook_defines_runs_on_a_spawned_pool():
    """Like a notebook, `python -c` has no file that a worker could import."""
    done = subprocess.run([sys.executable, "-c", NOTEBOOK], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
