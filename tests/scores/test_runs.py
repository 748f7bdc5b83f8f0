"""The ways to call a score, and long runs: workers, checkpoints and memory."""

import ctypes
import multiprocessing
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from scipy import LowLevelCallable, stats

from satsplit import InputError, probability, quantile
from satsplit.runs import pooling
from tests.runs.toy import outcome
from tests.scores.laws import EXACT_EXPONENTIAL, first, first_of_point, total

SMALL = {"algorithm": "subset", "particles": 100, "replicates": 3, "rng": 1}
DOUBLES = ctypes.POINTER(ctypes.c_double)


def test_every_form_of_a_score_gives_the_same_result():
    expected = outcome(probability(first, 2, 2, **SMALL))
    plain = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int, DOUBLES)(lambda n, x: x[n - 2])
    with_data = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int, DOUBLES, ctypes.c_void_p)(
        lambda n, x, data: x[0] * ctypes.cast(data, DOUBLES)[0]
    )
    one = ctypes.c_double(1)
    for score in (LowLevelCallable(plain), LowLevelCallable(with_data, ctypes.c_void_p(ctypes.addressof(one)))):
        assert outcome(probability(score, 2, 2, workers=1, **SMALL)) == expected
    assert outcome(probability(lambda x: x[:, :1], 2, 2, **SMALL)) == expected
    assert outcome(probability(first_of_point, 2, 2, vectorized=False, **SMALL)) == expected
    with ThreadPoolExecutor(2) as executor:
        assert outcome(probability(first_of_point, 2, 2, vectorized=False, executor=executor, **SMALL)) == expected


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("threads", [0, 2])
def test_a_run_that_is_cut_short_reports_the_calls_that_were_made(vectorized, threads):
    calls = []

    def slow(x):
        calls.append(len(x) if vectorized else 1)
        time.sleep(0.002)
        return x[..., 0]

    with ThreadPoolExecutor(2) as pool:
        options = {
            "vectorized": vectorized,
            "executor": pool if threads else None,
            "algorithm": "ams",
            "particles": 300,
        }
        result = probability(slow, 9, 1, time_limit=0.15, rng=1, **options)
    assert result.score_calls == sum(calls) > 0


@pytest.mark.parametrize(
    ("options", "claimed"),
    [
        ({}, True),
        ({"algorithm": "subset", "pilot": True}, True),
        ({"algorithm": "ams", **EXACT_EXPONENTIAL}, True),
        ({"algorithm": "subset"}, False),
        ({"algorithm": "ams"}, False),
        ({"algorithm": "last-particle"}, False),
        ({"max_calls": 600}, False),  # the pilot, which chose its own levels, stands in
    ],
)
def test_only_an_unbiased_estimate_has_a_lower_bound(options, claimed):
    result = probability(first, 2, **{"inputs": 1, "replicates": 3, "particles": 200, "rng": 1} | options)
    assert np.isfinite(result.log10) and np.isfinite(result.log10_lower_bound) == claimed


def test_a_compiled_score_of_another_signature_is_refused():
    with pytest.raises(InputError, match="compiled score must be"):
        probability(LowLevelCallable(ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(abs)), 2, 1)


@pytest.mark.parametrize("keywords", [{}, {"algorithm": "walks"}, {"algorithm": "ams", "k": 50}], ids=str)
def test_a_seed_gives_one_result_for_any_workers(keywords):
    def solve(**more):
        return outcome(probability(total, 5, 3, replicates=3, **{"rng": 1} | keywords | more))

    with ThreadPoolExecutor(2) as executor:
        assert solve() == solve(workers=3) == solve(executor=executor) != solve(rng=2)


def fails(x):
    raise ZeroDivisionError("from the score")


def test_processes_give_the_same_result_and_hand_back_exceptions():
    problem = (total, 14, [stats.expon(), stats.poisson(2)])
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        shared = probability(*problem, replicates=3, executor=executor, rng=1)
        with pytest.raises(ZeroDivisionError, match="from the score"):
            probability(fails, 2, 1, executor=executor, **SMALL)
    assert outcome(shared) == outcome(probability(*problem, replicates=3, rng=1))


class Interrupted:
    """A sum, which Ctrl-C breaks off at the given batch."""

    def __init__(self, at=None):
        self.batches, self.at = 0, at

    def __call__(self, x):
        self.batches += 1
        if self.batches == self.at:
            raise KeyboardInterrupt
        return x.sum(axis=1)


@pytest.mark.parametrize("share", [0.1, 0.7])
@pytest.mark.parametrize(
    ("solve", "target", "keywords"),
    [
        (probability, 7, {}),
        (probability, 7, {"algorithm": "fixed-effort"}),
        (probability, 6, {"algorithm": "last-particle"}),
        (quantile, 1e-3, {}),
    ],
    ids=["importance", "splitting", "last particle", "quantile"],
)
def test_a_resumed_run_is_the_uninterrupted_one(tmp_path, solve, target, keywords, share):
    keywords = {"replicates": 4, "rng": 1, **keywords}
    whole, rest, path = Interrupted(), Interrupted(), tmp_path / "run.ckpt"
    expected = solve(whole, target, 3, **keywords)
    assert solve(Interrupted(int(share * whole.batches)), target, 3, checkpoint=path, **keywords).interrupted
    assert outcome(solve(rest, target, 3, checkpoint=path, **keywords)) == outcome(expected)
    assert rest.batches < (1 - share / 2) * whole.batches + 10


@pytest.mark.parametrize(
    "changes",
    [{"score": total}, {"threshold": 2.5}, {"inputs": [stats.expon()] * 2}, {"event": "<="}],
    ids=lambda c: next(iter(c)),
)
def test_a_checkpoint_of_another_problem_is_refused(tmp_path, changes):
    keywords = {"score": first, "threshold": 2, "inputs": 2, "checkpoint": tmp_path / "run.ckpt", **SMALL}
    probability(**keywords)
    with pytest.raises(InputError):
        probability(**keywords | changes)


def test_memory_does_not_grow_with_the_calls():
    def peak(sweeps):
        tracemalloc.start()
        try:
            result = probability(
                total, 8, 20, algorithm="ams", k=500, particles=1000, sweeps=sweeps, replicates=2, rng=1
            )
            return tracemalloc.get_traced_memory()[1], result.score_calls
        finally:
            tracemalloc.stop()

    peak(1)  # imports
    (few_bytes, few_calls), (many_bytes, many_calls) = peak(5), peak(100)
    assert many_bytes - few_bytes < (many_calls - few_calls) / 4  # keeping even the scores would take 8 bytes a call


def test_memory_grows_with_replicates_by_their_record_only():
    def peak(replicates):
        tracemalloc.start()
        try:
            result = probability(first, 2, 1, algorithm="monte-carlo", replicates=replicates, rng=1)
            return np.array([tracemalloc.get_traced_memory()[1], result.score_calls])
        finally:
            tracemalloc.stop()

    # The first run pays for imports. Samples pile up until their block is pooled, so the others differ by whole blocks.
    _, few, many = peak(2), peak(200), peak(200 + 2 * pooling.BLOCK)
    grown_bytes, calls = many - few
    assert grown_bytes < calls / 2
