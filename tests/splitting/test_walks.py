"""Walter's three estimators and the distributions of their counts, on models with exact conditional draws."""

import math
from itertools import pairwise

import numpy as np
import pytest
from scipy import stats

from satsplit.splitting import estimators, walks
from satsplit.splitting.experiment import Experiment
from satsplit.splitting.schemes import Adaptive, Ladder
from satsplit.splitting.stage import Stage

from .exact_laws import Sticky, Terraces, mean_agrees, run, variance_agrees

WALKS = 12
THRESHOLD = 4.0  # The event has probability exp(-4).
MODEL = Terraces((0.5, 1.5), (2.0, 3.5))
JUMPS = MODEL.jumps()
CONTINUOUS = THRESHOLD + np.log(JUMPS).sum()
STRICT, NON_STRICT, POISSON = range(3)


def ladder(*levels, particles=WALKS, **extras):
    stages = (Stage(floor, goal, particles, "walks", **extras) for floor, goal in pairwise([-math.inf, *levels]))
    return Ladder(tuple(stages))


def ratios(replicates, log_truth=-THRESHOLD):
    return np.exp(np.array([r.log_estimates for r in replicates]) - log_truth)


def counts(replicates):
    return np.array([np.sum([level.counts for level in r.levels], axis=0) for r in replicates])


@pytest.fixture(scope="module")
def replicates():
    return run(Experiment(MODEL, ladder(2.0, THRESHOLD)), 4000)


def distribution(column):
    """Return the distribution of an estimator's count, by Walter's Propositions 2.7 and 2.6 and Theorem 2.13."""
    values = np.arange(400)
    if column == POISSON:
        return stats.poisson.pmf(values, WALKS * THRESHOLD)
    result = stats.poisson.pmf(values, WALKS * CONTINUOUS)
    for jump in JUMPS:
        atom = stats.binom(WALKS, 1 - jump) if column == STRICT else stats.nbinom(WALKS, jump)
        result = np.convolve(result, atom.pmf(values))[: len(values)]
    return result


def follows(sample, probabilities):
    """Return whether the sample fits the distribution.

    By the Dvoretzky-Kiefer-Wolfowitz bound, the true distribution fails this test at most once in 10^5 times.
    """
    empirical = np.bincount(sample, minlength=len(probabilities))[: len(probabilities)].cumsum() / len(sample)
    return np.abs(empirical - probabilities.cumsum()).max() < math.sqrt(math.log(2e5) / (2 * len(sample)))


@pytest.mark.parametrize("column", range(3))
def test_each_count_follows_its_own_distribution_and_no_other(replicates, column):
    assert [follows(counts(replicates)[:, column], distribution(other)) for other in range(3)] == [
        other == column for other in range(3)
    ]


@pytest.mark.parametrize("column", range(3))
def test_estimators_are_unbiased(replicates, column):
    assert mean_agrees(ratios(replicates)[:, column], 1)


@pytest.mark.parametrize("column", [STRICT, NON_STRICT])
def test_ignoring_ties_is_biased(replicates, column):
    assert not mean_agrees((1 - 1 / WALKS) ** counts(replicates)[:, column] * math.exp(THRESHOLD), 1)


def test_variances_are_the_papers(replicates):
    strict, non_strict, poisson = ratios(replicates).T
    assert variance_agrees(strict, estimators.strict_variance(-THRESHOLD, JUMPS, WALKS))
    assert variance_agrees(poisson, estimators.pure_poisson_variance(-THRESHOLD, WALKS))
    low, high = estimators.non_strict_variance_bounds(-THRESHOLD, JUMPS, WALKS)
    assert low < non_strict.var() < high
    assert non_strict.var() < poisson.var() < strict.var()


def test_true_strict_walks():
    stage = Stage(-math.inf, THRESHOLD, WALKS, "replacement", survival=1.0)
    done = run(Experiment(MODEL, Adaptive(stage)), 1500)
    assert mean_agrees(ratios(done)[:, STRICT], 1)
    assert variance_agrees(ratios(done)[:, STRICT], estimators.strict_variance(-THRESHOLD, JUMPS, WALKS))
    assert follows(counts([r for r in done if r.log_estimates.strict > -math.inf])[:, STRICT], distribution(STRICT))


def test_estimators_coincide_without_ties():
    for replicate in run(Experiment(Terraces(), ladder(2.0, THRESHOLD)), 5):
        assert replicate.log_estimates == pytest.approx([replicate.log_estimates.strict] * 3)


def test_unbiased_when_most_moves_are_rejected():
    done = run(Experiment(Sticky(), ladder(1.0, 2.0, max_draws=3000)), 2500)
    assert all(mean_agrees(column, 1) for column in ratios(done, -2).T)
    assert not mean_agrees((1 - 1 / WALKS) ** counts(done)[:, NON_STRICT] * math.exp(2), 1)


def test_walks_carry_across_batches(monkeypatch):
    monkeypatch.setattr(walks, "LARGEST_BATCH", 5)
    done = run(Experiment(MODEL, ladder(THRESHOLD, particles=3)), 300)
    assert mean_agrees(counts(done)[:, POISSON], 3 * THRESHOLD)


def test_a_limit_on_draws_keeps_the_estimate_unbiased():
    done = run(Experiment(Terraces((0.0, 2.0)), ladder(2.0, particles=4, max_draws=25)), 3000)
    assert max(r.levels[0].draws for r in done) == 25
    assert (ratios(done, -2) == 0).any()
    assert mean_agrees(ratios(done, -2)[:, NON_STRICT], 1)
