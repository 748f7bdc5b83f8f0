"""What a run gives besides its estimate: the curve, samples, the table of levels, and quantiles."""

import math

import numpy as np
import pytest
from scipy import stats

from satsplit import probability, quantile
from tests.scores.laws import EXACT_EXPONENTIAL, TOLERANCE, first, floored, has_mean

NORMAL = stats.norm(10, 2)


@pytest.fixture(scope="module", params=["importance", "fixed-effort"])
def lower_tail(request):
    return probability(first, 1, [NORMAL], event="<=", algorithm=request.param, rng=1)


def test_the_whole_tail_curve(lower_tail):
    tail = lower_tail.tail
    inside = tail.levels < 11
    # The band is about two standard errors wide on each side.
    allowed = TOLERANCE / 2 * (tail.log10_high - tail.log10)[inside]
    assert inside.sum() > 50 and tail.levels.min() == 1
    assert (np.abs(tail.log10 - np.log10(NORMAL.cdf(tail.levels)))[inside] <= allowed).all()
    assert not (np.abs(tail.log10 - np.log10(NORMAL.cdf(tail.levels + 0.1)))[inside] <= allowed).all()


def test_samples_are_in_the_users_units(lower_tail):
    samples = lower_tail.samples
    assert (samples.scores <= 1).all()
    assert (samples.scores == samples.states[:, 0]).all()
    assert samples.weights.sum() == pytest.approx(1)


def test_the_conditional_mean(lower_tail):
    # Samples are correlated within a replicate only.
    means = lower_tail.samples.scores.reshape(len(lower_tail.log10_replicates), -1).mean(axis=1)
    truth = stats.truncnorm(-np.inf, -4.5, 10, 2).mean()
    assert abs(lower_tail.mean(first) - truth) < TOLERANCE * stats.sem(means)
    assert not has_mean(means, stats.truncnorm(-np.inf, -4.4, 10, 2).mean())


def test_the_table_of_levels(lower_tail):
    levels = [row.level for row in lower_tail.levels]
    assert levels == sorted(levels, reverse=True) and levels[-1] == 1
    assert all(0.2 < row.acceptance <= 1 for row in lower_tail.levels[1:])


def test_the_step_size_is_steered_to_its_target():
    result = probability(first, 10, 1, algorithm="subset", particles=2000, replicates=3, rng=1)
    assert all(0.3 < row.acceptance < 0.6 for row in result.levels[5:])


@pytest.mark.parametrize(
    ("p", "keywords", "truth"),
    [
        (1e-9, {}, stats.norm.isf(1e-9)),
        (1e-5, {"event": "<="}, stats.norm.ppf(1e-5)),
        (1 - 1e-5, {}, stats.norm.ppf(1e-5)),
        (1e-4, {"algorithm": "subset"}, stats.norm.isf(1e-4)),
        (1e-3, {"algorithm": "last-particle"}, stats.norm.isf(1e-3)),
    ],
    ids=str,
)
def test_quantiles(p, keywords, truth):
    result = quantile(first, p, 1, rng=1, **keywords)
    low, high = result.interval
    assert result.status == "converged" and low < result.value < high
    assert abs(result.value - truth) < TOLERANCE / 2 * (high - low) / 2 < 0.1


def test_the_quantile_of_a_tied_score_is_one_of_its_values():
    result = quantile(floored, 1e-4, 1, rng=1)
    assert (result.value, result.interval, result.status) == (3, (3, 3), "converged")


def test_a_quantile_at_the_top_of_a_bounded_score():
    assert quantile(lambda x: np.minimum(x[:, 0], 1), 1e-3, 1, max_calls=10**6, rng=1).value == 1


def test_a_quantile_at_zero_ends():
    result = quantile(first, 0.5, 1, rng=1)
    assert result.status == "budget" and abs(result.value) < result.interval[1] - result.interval[0]


def test_the_last_particle_quantile_interval_covers():
    keywords = {"algorithm": "last-particle", "particles": 100, "replicates": 1, **EXACT_EXPONENTIAL}
    lows, highs = np.array([quantile(first, math.exp(-3), rng=seed, **keywords).interval for seed in range(60)]).T
    fewest, third = stats.binom.ppf(1e-4, len(lows), 0.95), (highs - lows) / 3
    assert np.sum((lows <= 3) & (highs >= 3)) >= fewest > np.sum((lows + third <= 3) & (highs - third >= 3))
