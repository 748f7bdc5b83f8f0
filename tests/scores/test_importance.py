"""Importance sampling from a fitted density is right where it is used, and is not used where it would be wrong."""

import logging
import math

import numpy as np
import pytest
from scipy import stats

from satsplit import InputError, probability, quantile
from satsplit.scores import CrankNicolson, Gibbs
from satsplit.scores.importance import density
from satsplit.scores.importance.mixture import Gaussian, Mixture
from satsplit.scores.importance.normal_pilot import NormalImportancePilot
from satsplit.splitting import curves
from tests.scores.laws import TOLERANCE, agrees, assert_right, exponentials, first, has_mean, total

sf = stats.norm.sf
# A fixed random rotation, so that no mode lies along a coordinate axis.
ROTATION = np.linalg.qr(np.random.default_rng(0).standard_normal((12, 12)))[0]
COMPONENTS = [
    Gaussian(2, np.array([3.0, 0, 1]), np.array([[0.6, 0.8, 0], [0, 0, 1]]), np.array([0.3, 2.0]), 0.9),
    Gaussian.isotropic(1, np.array([-1.0, 1, 0]), 1.5),
]


def any_of_twelve(x):
    return (x @ ROTATION).max(axis=1)


def test_a_mixture_has_the_density_of_its_components():
    def distribution(part):
        variance = part.other_deviation**2
        covariance = variance * np.eye(3) + part.axes.T * (part.deviations**2 - variance) @ part.axes
        return stats.multivariate_normal(part.mean, covariance)

    points = 2 * np.random.default_rng(1).standard_normal((40_000, 3))
    mixed = sum(part.share / 3 * distribution(part).pdf(points) for part in COMPONENTS)
    expected = stats.norm.logpdf(points).sum(axis=1) - np.log(mixed)
    assert Mixture(COMPONENTS).log_weights(points) == pytest.approx(expected)


def test_russian_roulette_leaves_the_weighted_draws_unbiased():
    count, thinned = 100_000, density.Density(Mixture(COMPONENTS), math.log(0.3))
    points, logs = thinned.draw(count, np.random.default_rng(1))
    assert len(points) < 0.6 * count
    for weights, right in ((np.exp(logs), True), (np.exp(thinned.mixture.log_weights(points)), False)):
        beyond = np.append(weights * (points[:, 0] > 2.5), np.zeros(count - len(points)))
        assert has_mean(beyond, sf(2.5)) == right


def test_a_weighted_curve_is_unbiased_in_the_tail_and_never_above_one():
    rng, levels = np.random.default_rng(1), np.array([-2.0, 1.5, 3.0])
    heights = []
    for _ in range(400):
        scores = rng.normal(1.5, 2, 100)
        logs = stats.norm.logpdf(scores) - stats.norm.logpdf(scores, 1.5, 2) - math.log(100)
        lost = scores < 3.5
        curve = curves.weighted(scores[lost], logs[lost], np.logaddexp.reduce(logs[~lost]))
        assert curve.log_tail.max() < 1e-12 and (np.diff(curve.log_tail) <= 0).all()
        heights.append(np.exp(curves.read(curve, levels)))
    assert all(has_mean(column, sf(level)) for column, level in zip(np.transpose(heights)[1:], levels[1:], strict=True))
    assert np.mean(heights, axis=0)[0] == pytest.approx(sf(-2), abs=0.01)


@pytest.mark.parametrize(
    ("score", "threshold", "inputs", "log_truth", "modes"),
    [
        (total, 6 * 10, 100, stats.norm.logsf(6), 1),
        (first, 20, 1, stats.norm.logsf(20), 1),
        (any_of_twelve, 5, 12, math.log(12 * sf(5)), 12),
        (lambda x: np.linalg.norm(x, axis=1), 7.5, 10, stats.chi.logsf(7.5, 10), 1),
        (lambda x: (x @ ROTATION)[:, :3].min(axis=1), 2.2, 12, 3 * stats.norm.logsf(2.2), 1),
        (first, 15, [stats.poisson(3)], stats.poisson.logsf(14, 3), 1),
    ],
    ids=["plane", "deep", "twelve modes", "sphere", "corner", "ties"],
)
def test_right_in_a_fraction_of_the_calls_of_splitting(score, threshold, inputs, log_truth, modes):
    result = probability(score, threshold, inputs, rng=1)
    assert (result.status, result.details["algorithm"]) == ("converged", "importance")
    assert_right(result, log_truth)
    assert len(result.details["design_points"]) == modes
    two = probability(score, threshold, inputs, algorithm="fixed-effort", replicates=2, probe=False, rng=1)
    assert result.score_calls < two.score_calls * 10 / 4


def test_a_density_that_has_lost_modes_is_wrong_and_is_refused(monkeypatch):
    def only_the_first(modes, *arguments):
        return defensive_mixture(modes[:1], *arguments[:2])

    defensive_mixture = density.defensive_mixture
    monkeypatch.setattr("satsplit.scores.importance.tuner.defensive_mixture", only_the_first)
    keywords = {"score": lambda x: abs(x[:, 0]), "threshold": 4, "inputs": 2, "replicates": 20, "rng": 1}
    keywords["max_calls"] = 100_000
    result = probability(**keywords)
    assert result.details["algorithm"] == "auto" and "not used" in result.details["importance"]
    assert_right(result, math.log(2 * sf(4)))
    insisted = probability(**keywords, algorithm="importance")
    assert insisted.status == "unreliable" and "in doubt" in insisted.message
    monkeypatch.setattr(NormalImportancePilot, "doubt", lambda self, log_p: "")
    unchecked = probability(**keywords, algorithm="importance")
    assert "in doubt" not in unchecked.message and not agrees(unchecked, math.log(2 * sf(4)))


def test_a_count_of_signs_is_right_although_no_gaussian_fits_it():
    result = probability(lambda x: (x > 0).sum(axis=1), 29, 30, replicates=5, rng=1)
    assert agrees(result, stats.binom.logsf(28, 30, 0.5))


def test_a_density_with_heavy_tailed_weights_does_not_displace_splitting_for_a_small_gain():
    # If a fit settles here at all, its rounds measure a relative variance near 2,000, far below the true one.
    result = probability(lambda x: (x > 0).sum(axis=1), 45, 50, rng=0, rel_error=0.5)
    assert result.details["importance"].startswith("not used")
    assert agrees(result, stats.binom.logsf(44, 50, 0.5))


def test_a_variance_that_counts_as_heavy_tailed_makes_a_density_look_expensive(monkeypatch):
    assert probability(total, 9, 3, rng=1).details["algorithm"] == "importance"
    monkeypatch.setattr("satsplit.scores.importance.policy.HIGH_VARIANCE", 1e-3)
    assert probability(total, 9, 3, rng=1).details["importance"] == "not used, as splitting is cheaper"


@pytest.mark.parametrize("keywords", [{"move": CrankNicolson()}, {"particles": 50}, {"sweeps": 5}, {"levels": [1, 2]}])
def test_a_keyword_of_splitting_keeps_splitting(keywords):
    assert len(probability(first, 3, 2, replicates=3, rng=1, **keywords).levels) > 1


def test_an_own_sampler_gets_a_density_over_the_normals_behind_its_draws():
    result = probability(first, 9, exponentials, move=Gibbs(), algorithm="importance", rng=1)
    assert result.details["algorithm"] == "importance" and result.samples.states.min() >= 9
    assert_right(result, -9)


def test_the_tail_curve_holds_on_the_way_to_a_mode_that_does_not_matter():
    # The score rises with x0, but nearly all of the event lies where x1 is large and the score jumps.
    result = probability(lambda x: np.where(x[:, 1] > 5, 9, x[:, 0]), 8, 2, replicates=60, rng=1)
    tail = result.tail
    assert result.details["algorithm"] == "importance"
    for level in (1, 2.5, 4):
        at = np.searchsorted(tail.levels, level)
        error = tail.log10[at] - math.log10(sf(tail.levels[at]) + sf(5))
        assert abs(error) < TOLERANCE / 2 * (tail.log10_high - tail.log10)[at] < 0.2


def test_a_quantile_takes_far_fewer_calls_than_by_splitting():
    sampled, split = (quantile(total, 1e-9, 9, algorithm=name, rng=1) for name in ("auto", "fixed-effort"))
    assert abs(sampled.value - 3 * stats.norm.isf(1e-9)) < TOLERANCE / 2 * np.ptp(sampled.interval) / 2 < 3 * 0.1
    assert sampled.score_calls < split.score_calls / 8


@pytest.mark.parametrize("keywords", [{}, {"algorithm": "fixed-effort"}], ids=str)
@pytest.mark.parametrize("max_calls", [2000, 8000])
def test_batches_stay_wide_on_a_small_budget(keywords, max_calls):
    batches = []
    probability(lambda x: batches.append(len(x)) or total(x), 7, 4, max_calls=max_calls, rng=1, **keywords)
    assert sum(batches) / len(batches) > 30


@pytest.mark.parametrize("seed", range(4))
def test_a_small_region_that_the_score_leads_to_only_from_nearby(seed):
    def score(x):
        return np.maximum(x[:, 0] - 4.8, 1 - np.square(x - [-3, 4, 0, 0]).sum(axis=1))

    assert_right(probability(score, 0, 4, rng=seed), math.log(sf(4.8) + stats.ncx2.cdf(1, 4, 25)))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("keywords", [{"max_calls": 1500}, {"max_calls": 3000, "probe": False}], ids=str)
def test_modes_that_a_small_pilot_lost_give_no_interval(keywords, seed):
    result = probability(lambda x: x, 4, 6, system="series", rng=seed, **keywords)
    assert result.status == "unreliable" or agrees(result, math.log(6 * sf(4)))


def test_a_run_whose_replicates_all_die_out_under_the_cap_reports_what_it_has():
    results = [probability(total, 35, [stats.expon()] * 10, max_calls=3000, rng=seed) for seed in range(4)]
    assert all(result.value > 0 for result in results)


def cliff(x):
    return np.where(x[:, 1] > 5.7, 7, x[:, 0])


def test_the_debug_log_reports_the_rounds_and_the_probes_searches(caplog):
    with caplog.at_level(logging.DEBUG, "satsplit.scores"):
        probability(cliff, 6, 10, replicates=2, rng=1)
    for text in ("cross-entropy round 1: ", "draws of widened normals", "need new modes"):
        assert text in caplog.text


def test_stored_replicates_that_missed_a_mode_are_not_mixed_in(tmp_path):
    keywords, truth = {"checkpoint": tmp_path / "run", "rng": 1}, sf(6) + sf(5.7)
    unprobed = probability(cliff, 6, 2, max_calls=1400, **keywords)
    assert "not run" in unprobed.details["probe"] and unprobed.value < truth / 2
    result = probability(cliff, 6, 2, **keywords)
    assert_right(result, math.log(truth))
    assert not set(result.log10_replicates) & set(unprobed.log10_replicates)


def test_stored_replicates_of_a_sound_density_are_kept(tmp_path):
    rough = probability(first, 4, 2, max_calls=3000, checkpoint=tmp_path / "run", rng=1)
    finer = probability(first, 4, 2, rel_error=0.03, checkpoint=tmp_path / "run")
    assert finer.log10_replicates[: len(rough.log10_replicates)] == rough.log10_replicates


def test_a_refuted_run_stays_refuted_when_it_is_reopened_with_fewer_calls(tmp_path):
    keywords = {"algorithm": "fixed-effort", "replicates": 5, "checkpoint": tmp_path / "run", "rng": 1}
    assert "missed part" in probability(cliff, 6, 2, **keywords).message
    assert "missed part" in probability(cliff, 6, 2, max_calls=3000, **keywords).message
    with pytest.raises(InputError, match="probe was"):
        probability(cliff, 6, 2, probe=False, **keywords)


def test_a_far_quantile():
    result = quantile(first, 1e-100, 1, max_calls=300_000, rng=1)
    assert abs(result.value - stats.norm.isf(1e-100)) < TOLERANCE / 2 * np.ptp(result.interval) / 2 < 0.02
