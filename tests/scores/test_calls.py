"""Calls of an expensive score: those that fail, those that the cache saves, and those made in another process."""

import math
import multiprocessing
from collections import Counter
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

from satsplit import InputError, probability, quantile
from satsplit.scores import Gibbs, Move
from satsplit.scores.calls import cache
from tests.runs.toy import outcome
from tests.scores.laws import TOLERANCE, assert_right, first

sf = stats.norm.sf


class Fragile:
    """A score that returns the first input, except where `breaks` is true. There it gives NaN or raises, as `how` says.

    It counts its calls, and its failures. An exception counts only if the call had a single point.
    """

    def __init__(self, breaks, how):
        self.breaks, self.how, self.calls, self.failures = breaks, how, 0, 0

    def __call__(self, x):
        self.calls += len(x) if x.ndim == 2 else 1
        broken = self.breaks(x)
        if self.how == "nan":
            self.failures += broken.sum()
            return np.where(broken, np.nan, x[..., 0])
        if broken.any():
            self.failures += broken.size == 1
            raise ArithmeticError("diverged")
        return x[..., 0]


@pytest.mark.parametrize("algorithm", ["auto", "fixed-effort"])
@pytest.mark.parametrize(("how", "vectorized"), [("nan", True), ("raise", True), ("raise", False)])
def test_a_failure_may_count_as_the_event(how, vectorized, algorithm):
    score, truth = Fragile(lambda x: x[..., 1] > 2.4, how), 1 - (1 - sf(2.2)) * (1 - sf(2.4))
    result = probability(score, 2.2, 2, vectorized=vectorized, algorithm=algorithm, on_error="event", rng=1)
    assert_right(result, math.log(truth))
    failures = result.details["failures"]
    assert (failures["calls"], result.score_calls) == (score.failures, score.calls)
    assert failures["share"] == pytest.approx(sf(2.4) / truth, abs=0.08)
    assert f"{score.failures:,}, counted as the event" in str(result)


def test_a_failure_may_count_as_a_miss():
    result = probability(Fragile(lambda x: x[..., 0] > 4.2, "nan"), 4, 2, on_error="miss", rng=1)
    assert_right(result, math.log(sf(4) - sf(4.2)))
    assert result.details["failures"]["share"] == pytest.approx(sf(4.2) / sf(4), abs=0.08)


def test_a_quantile_counts_failures_on_the_side_of_its_event():
    score = Fragile(lambda x: x[..., 1] > 2.5, "nan")
    for p, tail in ((0.02, (0.02 - sf(2.5)) / sf(-2.5)), (0.98, (0.98 - sf(2.5)) / sf(-2.5))):
        result = quantile(score, p, 2, on_error="event", replicates=1000, rng=1)
        assert abs(result.value - stats.norm.isf(tail)) < TOLERANCE / 2 * np.ptp(result.interval) / 2 < 0.1
        assert result.details["failures"]["counted_as"] == "event"


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("vectorized", [True, False])
def test_a_model_that_breaks_only_far_from_the_event_loses_no_run(vectorized, seed):
    def score(x):
        if np.linalg.norm(x, axis=-1).max() > 7.5:
            broken.append(x)
            raise ArithmeticError
        return x.sum(axis=-1)

    for probe in (True, False):
        broken = []
        result = probability(score, 6, 2, vectorized=vectorized, probe=probe, rng=seed)
        assert_right(result, stats.norm.logsf(6 / math.sqrt(2)))
        assert bool(broken) == probe == ("failures" in result.details)


def test_a_score_that_always_fails_is_a_mistake():
    with pytest.raises(InputError, match=r"every one of .* KeyError"):
        probability(lambda x: x["typo"], 3, {"load": stats.norm()}, on_error="miss")


def test_failures_are_counted_once_across_a_checkpoint_and_workers(tmp_path):
    def solve(**more):
        return probability(Fragile(lambda x: x[..., 1] > 3, "nan"), 3, 2, on_error="event", rng=1, **more)

    solve(replicates=5, checkpoint=tmp_path / "run")
    with ThreadPoolExecutor(2) as pool:
        expected = solve(replicates=5).details["failures"]
        assert solve(replicates=5, checkpoint=tmp_path / "run").details["failures"] == expected
        assert solve(replicates=5, executor=pool).details["failures"] == expected
    with pytest.raises(InputError, match="on_error was"):
        probability(Fragile(lambda x: x[..., 1] > 3, "nan"), 3, 2, on_error="miss", checkpoint=tmp_path / "run")


def coins(count, rng):
    return rng.random((count, 12)) < 0.1


@pytest.mark.parametrize(
    "keywords",
    [{}, {"algorithm": "fixed-effort", "workers": 2}, {"inputs": coins, "move": Gibbs()}],
    ids=["distributions", "threads", "own sampler"],
)
def test_no_discrete_input_is_asked_for_twice(keywords):
    asked = []
    keywords = {"inputs": [stats.bernoulli(0.1)] * 12, "replicates": 10, "rng": 1} | keywords
    result = probability(lambda x: asked.append(tuple(x)) or x.sum(), 6, vectorized=False, **keywords)
    assert len(set(asked)) == len(asked) == result.score_calls
    assert result.value == pytest.approx(stats.binom.sf(5, 12, 0.1), rel=0.3)
    assert result.log10_replicates == probability(lambda x: x.sum(axis=1), 6, **keywords).log10_replicates


def test_the_cache_is_bounded(monkeypatch):
    monkeypatch.setattr(cache, "CACHE_BYTES", 3000)
    asked = Counter()
    probability(lambda x: asked.update([tuple(x)]) or x.sum(), 4, coins, move=Gibbs(), vectorized=False, replicates=2)
    assert max(asked.values()) > 1


def test_a_lambda_with_named_inputs_runs_on_a_process_pool():
    shift, keywords = 1.0, {"inputs": {"x": stats.norm()}, "vectorized": False, "max_calls": 600, "rng": 1}
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        shared = probability(lambda v: v["x"] + shift, 3, executor=pool, **keywords)
    assert outcome(shared) == outcome(probability(lambda v: v["x"] + shift, 3, **keywords))


@pytest.mark.parametrize("keywords", [{"on_error": "ignore"}, {"probe": "no"}], ids=str)
def test_mistakes_are_named(keywords):
    with pytest.raises(InputError, match=f"{next(iter(keywords))} must be"):
        probability(lambda x: x[:, 0], 3, 1, **keywords)


def test_a_complex_or_masked_value_is_a_failure():
    rooted = probability(lambda x: x[0] + 1e-9 * (-float(x[1])) ** 0.5, 3, 2, vectorized=False, on_error="miss", rng=1)
    assert_right(rooted, math.log(sf(3) / 2))
    masked = probability(lambda x: np.ma.masked_greater(x[:, 0], 3.1), 3, 1, on_error="miss", rng=1)
    assert_right(masked, math.log(sf(3) - sf(3.1)))


def test_a_score_may_hand_back_the_same_array_every_time():
    def margins(x):
        row[:] = x
        return row

    row = np.zeros(2)
    result = probability(margins, 10, [stats.poisson(3)] * 2, system="series", vectorized=False, rng=1)
    assert_right(result, math.log(1 - stats.poisson.cdf(9, 3) ** 2))


def test_a_cap_counts_the_calls_that_the_cache_leaves():
    result = probability(lambda x: x[0], 20, [stats.poisson(3)], vectorized=False, max_calls=500, rng=1)
    assert result.status == "converged"
    assert_right(result, stats.poisson.logsf(19, 3))


def test_failures_that_bar_the_way_are_reported():
    result = probability(
        Fragile(lambda x: abs(x[..., 0] - 4) < 2, "nan"), 7, 1, on_error="miss", max_calls=20_000, rng=1
    )
    assert result.status == "not-reached"
    assert result.details["failures"]["probability"] == pytest.approx(sf(2), rel=0.7)


@pytest.mark.parametrize(("dimension", "max_calls"), [(2, None), (2, 6000), (10, None), (50, None)])
@pytest.mark.parametrize("algorithm", ["auto", "fixed-effort"])
def test_failures_that_only_the_probe_meets_are_weighed(dimension, max_calls, algorithm):
    score, options = (
        Fragile(lambda x: x[..., 1] < -5.3, "nan"),
        {"max_calls": max_calls, "algorithm": algorithm, "rng": 1},
    )
    with pytest.raises(InputError, match=r"NaN at the input .*probability of about \d\.\de-0[78].*on_error"):
        probability(score, 7, dimension, **options)
    failures = probability(score, 7, dimension, on_error="miss", replicates=3, **options).details["failures"]
    assert 1 / 3 < failures["probability"] / sf(5.3) < 3 and failures["share"] > 0.999


@pytest.mark.parametrize("dimension", [2, 20])
def test_failures_are_ignored_if_negligible_at_the_error_asked_for(dimension):
    score = Fragile(lambda x: x[..., 1] < -6.1, "nan")  # It fails with 0.2% of the event's probability.
    result = probability(score, 5, dimension, rng=1)
    assert_right(result, math.log(sf(5)))
    assert 1 / 3 < result.details["failures"]["probability"] / sf(6.1) < 3
    with pytest.raises(InputError, match="Such inputs"):
        probability(score, 5, dimension, rel_error=0.002, rng=1)


def test_a_quantile_weighs_the_failures_of_the_probe_too():
    with pytest.raises(InputError, match="Such inputs"):
        quantile(Fragile(lambda x: x[..., 1] < -5.3, "raise"), 1e-12, 2, rng=1)


def boxes(count, rng):
    return np.fromiter(({"x": row} for row in rng.standard_normal((count, 2))), object, count)


def stir(states, rng):
    for box in states:
        box["x"][:] = 0.8 * box["x"] + 0.6 * rng.standard_normal(2)
    return states


class Stir(Move):
    def propose(self, states, step_size, rng):
        return stir(states.copy(), rng)


def spoiling(states):
    """Score states that are objects, and then overwrite them."""
    values = [box["x"].sum() for box in states]
    for box in states:
        box["x"][:] = 0
    return values


@pytest.mark.parametrize("move", [stir, Stir()], ids=["function", "class"])
def test_a_move_and_a_score_may_change_object_states_in_place(move):
    result = probability(spoiling, 4, boxes, move=move, replicates=8, rng=1)
    assert_right(result, math.log(sf(4 / math.sqrt(2))))
    assert min(box["x"].sum() for box in result.samples.states) >= 4


def test_a_move_may_work_in_its_argument_or_in_an_array_of_its_own():
    class InPlace(Move):
        def propose(self, states, step_size, rng):
            states *= 0.8
            states += 0.6 * rng.standard_normal(states.shape)
            return states

    def reusing(states, rng):
        room[: len(states)] = 0.8 * states + 0.6 * rng.standard_normal(states.shape)
        return room[: len(states)]

    room = np.empty((100_000, 1))
    runs = [probability(first, 3, lambda n, rng: rng.normal(size=(n, 1)), move=m, rng=1) for m in (InPlace(), reusing)]
    assert_right(runs[0], math.log(sf(3)))
    assert runs[0].log10 == runs[1].log10
