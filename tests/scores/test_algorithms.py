"""Each algorithm for scores gives the right probability, with the bias and the variance that its paper states."""

import math

import numpy as np
import pytest
from scipy import stats

from satsplit import probability
from satsplit.scores import CrankNicolson
from satsplit.splitting import adaptive
from satsplit.splitting.model import cut_chains
from satsplit.splitting.rules import RULES
from satsplit.splitting.stage import for_all_estimators
from tests.scores.laws import EXACT_EXPONENTIAL, TOLERANCE, agrees, assert_right, first, floored, has_mean, ratios

ALGORITHMS = {
    "auto": {},
    "importance": {"algorithm": "importance"},
    "walks": {"algorithm": "walks"},
    "strict": {"estimator": "strict"},
    "pure Poisson": {"estimator": "pure-poisson"},
    "fixed effort": {"algorithm": "fixed-effort", "levels": [1, 2]},
    "fixed branching": {"levels": [1, 2], "branching": [6, 6.5]},
    "branching from a pilot": {"algorithm": "branching"},
    "subset": {"algorithm": "subset", "p0": 0.2},
    "subset with a pilot": {"algorithm": "subset", "pilot": True},
    "ams": {"algorithm": "ams", "k": 100},
    "last particle": {"algorithm": "last-particle"},
    "Monte Carlo": {"algorithm": "monte-carlo"},
}
LOG_TAIL = stats.norm.logsf(3)


@pytest.mark.parametrize("score", [first, floored])
@pytest.mark.parametrize("keywords", ALGORITHMS.values(), ids=ALGORITHMS)
def test_right_with_and_without_ties(keywords, score):
    assert_right(probability(score, 3, 1, replicates=20, rng=1, **keywords), LOG_TAIL)


def test_subset_simulation_that_ignores_ties_is_wrong(monkeypatch):
    def with_nominal_rate(model, pool, stage, context):
        visited, parents = model.chains(pool, stage, context)
        crossing = cut_chains(visited, parents, adaptive.quantile_level(visited.scores, stage))
        return crossing.__class__(**vars(crossing) | {"log_pass": for_all_estimators(math.log(stage.survival))})

    monkeypatch.setitem(RULES, "quantile", with_nominal_rate)
    result = probability(floored, 3, 1, algorithm="subset", p0=0.4, particles=5000, replicates=20, rng=1)
    assert not agrees(result, LOG_TAIL)


class Sticky(CrankNicolson):
    """A move that leaves four states in five where they are, so that most scores repeat."""

    def propose(self, states, step_size, rng):
        return np.where(rng.random((len(states), 1)) < 0.8, states, super().propose(states, step_size, rng))


@pytest.mark.parametrize("algorithm", ["walks", "fixed-effort"])
def test_fixed_levels_are_unbiased_at_low_acceptance(algorithm):
    keywords = {"levels": [0.5, 1, 1.5], "particles": 10, "sweeps": 2, "replicates": 250, "rng": 1}
    assert_right(probability(first, 2, 1, move=Sticky(), algorithm=algorithm, **keywords), stats.norm.logsf(2))


def test_walks_give_three_estimators_from_one_run():
    result = probability(floored, 3, 1, estimator="strict", replicates=3, rng=1)
    assert len(set(result.estimators.values())) == 3
    assert result.log10 == pytest.approx(result.estimators["strict"])


def exact_ams(threshold, n, k, runs, **keywords):
    """Return the estimates of AMS(n, k) with exact draws for an exponential tail, as ratios to the truth."""
    keywords = keywords or {"algorithm": "ams", "k": k}
    result = probability(first, threshold, **EXACT_EXPONENTIAL, particles=n, replicates=runs, rng=1, **keywords)
    return ratios(result, -threshold)


@pytest.mark.parametrize(("n", "k"), [(4, 1), (5, 3)])
def test_ams_is_unbiased_for_small_n(n, k):
    estimates = exact_ams(1.5, n, k, 400)
    assert has_mean(estimates, 1)
    # An estimator that counted one round too many must be rejected.
    assert not has_mean(estimates * (1 - k / n), 1)


@pytest.mark.parametrize(
    ("n", "k", "keywords"),
    [(200, 1, {"algorithm": "last-particle"}), (30, 1, {}), (200, 10, {}), (2000, 100, {})],
    ids=["last particle", "k=1", "k=10", "k=100"],
)
def test_ams_is_normal_with_variance_minus_p_squared_log_p(n, k, keywords):
    threshold = 1.0 if n < 100 else 1.5
    errors = (exact_ams(threshold, n, k, 200, **keywords) - 1) * math.sqrt(n / threshold)
    assert has_mean(errors, 0)
    assert has_mean(errors**2, 1)
    # The variance of plain Monte Carlo at a threshold of 1.5, on this scale, must be rejected.
    assert not has_mean(errors**2, 2.3)
    # For k = 1 the estimate takes discrete values. The likeliest has about this probability, which the test allows for.
    lattice = 1 / math.sqrt(2 * math.pi * n * threshold)
    assert stats.kstest(errors, "norm").statistic < stats.kstwo.isf(1e-4, len(errors)) + lattice / 2


@pytest.mark.parametrize("keywords", [{"algorithm": "last-particle"}, {"algorithm": "ams", "k": 20}], ids=str)
def test_one_run_with_exact_draws_has_the_papers_interval(keywords):
    runs = [
        probability(first, 3, **EXACT_EXPONENTIAL, particles=100, replicates=1, rng=s, **keywords) for s in range(60)
    ]
    lows, highs = np.log([run.interval for run in runs]).T
    fewest = stats.binom.ppf(1e-4, len(runs), 0.95)
    assert np.sum((lows <= -3) & (highs >= -3)) >= fewest
    third = (highs - lows) / 3
    assert np.sum((lows + third <= -3) & (highs - third >= -3)) < fewest


def test_intervals_from_replicates_cover():
    runs = [probability(first, 2.5, 1, rng=seed) for seed in range(40)]
    errors = np.array([(r.log10 - math.log10(stats.norm.sf(2.5))) / (r.log10_interval[1] - r.log10) for r in runs])
    fewest = stats.binom.ppf(1e-4, len(runs), 0.95)
    assert np.sum(np.abs(errors) <= 1) >= fewest > np.sum(np.abs(errors) <= 1 / 3)


def test_the_variance_formula_of_subset_simulation():
    result = probability(first, 3, 1, algorithm="subset", pilot=True, particles=2000, sweeps=40, replicates=150, rng=1)
    assert result.levels[0].autocorrelation == 1
    assert all(row.autocorrelation > 1.5 for row in result.levels[1:])
    logs = np.log(ratios(result, LOG_TAIL))
    squares, formula = (logs - logs.mean()) ** 2, result.details["formula_variance"]
    assert abs(squares.mean() - formula) < TOLERANCE * stats.sem(squares)
    assert not has_mean(squares, sum((1 / row.pass_rate - 1) / row.draws for row in result.levels))
