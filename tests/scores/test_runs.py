"""The ways to call a score, and what long runs need: workers, checkpoints, bounded memory and a log."""

import ctypes
import logging
import multiprocessing
import re
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from scipy import LowLevelCallable, stats

from satsplit import InputError, probability, quantile
from satsplit.runs import pooling
from satsplit.scores import Faults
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
        ({"max_calls": 600}, False),  # the estimate is the adaptive pilot's, which is biased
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


def test_processes_give_the_same_result_and_pass_on_exceptions():
    problem = (total, 14, [stats.expon(), stats.poisson(2)])
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        shared = probability(*problem, replicates=3, executor=executor, rng=1)
        with pytest.raises(ZeroDivisionError, match="from the score"):
            probability(fails, 2, 1, executor=executor, **SMALL)
    assert outcome(shared) == outcome(probability(*problem, replicates=3, rng=1))


class Interrupted:
    """A score that sums the inputs, and raises `KeyboardInterrupt` at the batch with the number `at`."""

    def __init__(self, at=None):
        self.batches = 0
        self.at = at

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

    # The first run pays for the imports.
    peak(1)
    (few_bytes, few_calls), (many_bytes, many_calls) = peak(5), peak(100)
    # Keeping even the scores would take 8 bytes for each call.
    assert many_bytes - few_bytes < (many_calls - few_calls) / 4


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


def cliff(x):
    """Return a score that follows x0, although nearly all of the event `score >= 5.5` lies behind a cliff in x1."""
    return np.where(x[:, 1] > 4.5, 9, x[:, 0])


def test_the_probes_bound_is_reported_only_where_it_refutes_the_estimate():
    keywords = {"algorithm": "fixed-effort", "replicates": 20, "rng": 1}
    refuted = probability(cliff, 5.5, 2, **keywords)
    assert refuted.status == "unreliable" and refuted.log10_lower_bound > refuted.log10
    for_all_estimators = probability(first, 5.5, 2, **keywords)
    assert for_all_estimators.details["probe"] == "ran"
    assert for_all_estimators.log10_lower_bound == pytest.approx(
        for_all_estimators.log10 + np.log10(1 - for_all_estimators.confidence)
    )


def test_a_run_that_ends_before_its_first_replicate_says_so_whatever_the_probe_found(caplog):
    def score(x):
        if "the pilots are done" in caplog.text:
            raise KeyboardInterrupt
        return cliff(x)

    with caplog.at_level(logging.INFO, "satsplit"):
        result = probability(score, 5.5, 2, algorithm="fixed-effort", rng=1)
    assert result.details["probe"] == "ran" and result.message.startswith("Only a pilot had finished")
    assert np.isnan(result.log10_lower_bound)


@pytest.mark.parametrize(
    ("problem", "keywords", "lines"),
    [
        (
            (total, 9, 4),
            {},
            [
                r"the adaptive pilot reached its goal after \d+ levels and \d+ calls; its last level is 9, with an est",
                "the importance pilot starts, to fit a density",
                r"the importance pilot took \d+ calls, with the probe; it estimates \S+e-06; main modes found: 1",
                r"chose importance sampling, expected to take \d+ calls, as splitting would take \d+",
                r"the search for design points took \d+ calls, and confirmed 1",
            ],
        ),
        (
            (cliff, 5.5, 2),
            {"algorithm": "fixed-effort"},
            [
                "the importance pilot starts, to search for parts of the event",
                "the importance pilot took .* splitting would miss most of the event",
                "chose algorithm='fixed-effort'; importance sampling is not used, as the keywords call for another",
            ],
        ),
        (
            (first, -1, 1),
            {},
            [
                "the probe does not run, as plain draws see all",
                "no importance pilot runs, as plain draws are as good",
                r"chose splitting, expected to take \d+ calls; importance sampling is not used, as plain draws",
            ],
        ),
        ((total, 9, 4), {"probe": False}, ["the probe does not run, as probe=False", ".* without the probe"]),
        ((first, 2, 1), SMALL, ["no adaptive pilot runs"]),
        (
            (lambda x: x, 4, 2),
            {"system": "series"},
            [r"balancing the 2 margins of the series system took \d+ levels and \d+ calls", "the adaptive pilot"],
        ),
        (
            (lambda x: 1.0 * x[:, :2].all(axis=1), 1, Faults([1e-4] * 10)),
            {},
            ["the adaptive pilot passed no level", "chose importance sampling, .* as splitting would miss most"],
        ),
    ],
    ids=["density", "misled splitting", "likely event", "no probe", "no pilot", "system", "stalled pilot"],
)
def test_the_log_gives_the_steps_in_order_with_their_costs_and_reasons(caplog, problem, keywords, lines):
    with caplog.at_level(logging.INFO, "satsplit"):
        probability(*problem, **{"replicates": 3, "rng": 1} | keywords)
    messages = iter(caplog.messages)
    for line in lines:
        assert any(re.match(line, message) for message in messages), (line, caplog.messages)
    assert len(caplog.messages) < 15
    assert sum(message.startswith("the run ended") for message in caplog.messages) == 1


def test_the_log_accounts_for_every_call_of_the_pilots_and_changes_no_result(caplog):
    def solve():
        return probability(lambda x: x, 4, 2, system="series", algorithm="fixed-effort", replicates=3, rng=1)

    silent = solve()
    with caplog.at_level(logging.DEBUG, "satsplit"):
        logged = solve()
    assert outcome(logged) == outcome(silent)
    steps = " ".join(record.getMessage() for record in caplog.records if record.levelno == logging.INFO)
    by_pilots = sum(int(calls) for calls in re.findall(r"(\d+) (?:more )?calls", steps))
    assert by_pilots + 3 * sum(row.draws for row in logged.levels) == pytest.approx(logged.score_calls, abs=1e-6)
