"""Intervals for means given the event, and the samples beyond a quantile."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from satsplit import InputError, Result, probability, quantile
from tests.scores.laws import first

NORMAL = stats.norm()


def beyond(level):
    """Return the mean of a standard normal, given that it exceeds the level."""
    return NORMAL.pdf(level) / NORMAL.sf(level)


def holds_at_twice_the_width(interval, truth):
    """Return whether the interval holds the truth at twice its width. A right 95% interval fails once in 10,000."""
    low, high = interval
    return np.all(abs((low + high) / 2 - truth) <= high - low)


def test_the_interval_of_a_mean_holds_about_as_often_as_it_says():
    runs = [probability(first, 3, 1, rng=seed) for seed in range(60)]
    lows, highs = np.array([run.mean_interval(first) for run in runs]).T
    assert stats.binom.cdf(np.count_nonzero((lows < beyond(3)) & (highs > beyond(3))), len(runs), 0.95) > 1e-3
    assert np.median(highs - lows) < 2 * 2 * 2.2 * np.std((lows + highs) / 2)


@pytest.mark.parametrize("algorithm", ["auto", "fixed-effort"])
def test_means_of_each_input_and_of_an_indicator(algorithm):
    result = probability(first, 4, 2, algorithm=algorithm, rng=1)
    low, high = result.mean_interval()
    assert holds_at_twice_the_width((low, high), [beyond(4), 0]) and (high - low < 0.4).all()
    assert (low + high) / 2 == pytest.approx(result.mean())
    assert holds_at_twice_the_width(result.mean_interval(lambda x: x[:, 1] > 1), NORMAL.sf(1))
    low, high = result.mean_interval(lambda x: x[:, 1] > 9)
    assert low == 0 < high < 0.05


@pytest.mark.parametrize(("event", "sign"), [(">=", 1), ("<=", -1)])
@pytest.mark.parametrize("algorithm", ["auto", "fixed-effort"])
def test_one_run_gives_value_at_risk_and_expected_shortfall(event, sign, algorithm):
    result = quantile(first, 1e-6, 1, event=event, algorithm=algorithm, rng=1)
    assert (sign * result.samples.scores >= sign * result.value).all()
    low, high = result.mean_interval(first)
    assert holds_at_twice_the_width((low, high), sign * beyond(NORMAL.isf(1e-6))) and high - low < 0.5


def test_named_inputs_get_intervals_by_name():
    result = probability(lambda v: v["load"], 3, {"load": NORMAL, "wind": stats.expon()}, rng=1)
    low, high = result.mean_interval()
    assert holds_at_twice_the_width((low["load"], high["load"]), beyond(3))
    assert holds_at_twice_the_width(result.mean_interval(lambda v: v["wind"]), 1)


def test_a_saved_result_keeps_its_interval_and_an_older_one_says_why_it_has_none(tmp_path):
    result = quantile(first, 1e-4, 1, rng=1)
    result.save(tmp_path / "result.json")
    assert Result.load(tmp_path / "result.json").mean_interval(first) == pytest.approx(result.mean_interval(first))
    with pytest.raises(InputError, match="saved before"):
        replace(result, samples=replace(result.samples, replicates=None)).mean_interval(first)


def test_a_result_without_an_interval_gives_none_for_a_mean():
    result = probability(first, 3, 1, replicates=1, rng=1)
    assert math.isfinite(result.mean(first)) and np.isnan(result.mean_interval(first)).all()


def test_the_plot_marks_the_quantile():
    result = quantile(first, 1e-4, 1, rng=1)
    lines = [line for axes in result.plot().axes for line in axes.lines]
    assert any(np.array_equal(np.unique(line.get_xdata()), [result.value]) for line in lines)
