"""Distributions are told apart by every bit of their parameters, and large batches of states are handled in pieces."""

import math
import time

import numpy as np
import pytest
from scipy import stats

from satsplit import InputError, probability, quantile
from satsplit.scores import Gibbs
from satsplit.scores.inputs.distributions.transforms import marginal
from satsplit.scores.inputs.specification import PIECE_BYTES
from tests.scores.laws import assert_right, first, total


@pytest.mark.parametrize("kind", [np.array, np.float64, float])
def test_distributions_that_print_alike_are_told_apart(kind):
    with np.printoptions(precision=3, legacy="1.13"):
        distributions = [
            stats.uniform(kind(2e9), 1),
            stats.uniform(loc=kind(2e9 + 0.8), scale=1),
            stats.uniform(kind(2e9 + 0.8), 1),
        ]
        for other in (1, 2):
            assert_right(
                probability(lambda x, other=other: x[:, 0] - x[:, other], 0, distributions, rng=1), math.log(0.02)
            )


@pytest.mark.parametrize(
    ("distribution", "unshifted", "loc", "count"),
    [
        (stats.poisson(3, loc=0.1), stats.poisson(3), 0.1, 20),
        (stats.poisson(3, -7.3), stats.poisson(3), -7.3, 20),
        (stats.binom(30, 0.1, loc=1 / 3), stats.binom(30, 0.1), 1 / 3, 15),
        (stats.geom(p=0.5, loc=1e6 + 0.7), stats.geom(0.5), 1e6 + 0.7, 25),
        (stats.bernoulli(1e-4, loc=0.1), stats.bernoulli(1e-4), 0.1, 1),
    ],
)
def test_a_discrete_distribution_may_be_shifted_by_any_number(distribution, unshifted, loc, count):
    result = probability(first, count + loc, [distribution], rng=1)
    assert_right(result, unshifted.logsf(count - 1))
    assert result.samples.states.min() == count + loc


@pytest.mark.parametrize("algorithm", ["auto", "fixed-effort", "walks", "last-particle", "importance"])
def test_the_score_gets_large_populations_in_pieces(monkeypatch, algorithm):
    monkeypatch.setattr("satsplit.scores.inputs.specification.PIECE_BYTES", 64 * 50)
    sizes = []
    result = probability(lambda x: sizes.append(len(x)) or total(x), 6, 4, algorithm=algorithm, replicates=20, rng=1)
    assert_right(result, stats.norm.logsf(3))
    assert max(sizes) == 50 and sum(sizes) == result.score_calls


def test_a_stop_comes_between_two_pieces_of_very_many_inputs():
    def stopping(x):
        sizes.append(x.nbytes)
        raise KeyboardInterrupt

    sizes = []
    assert probability(stopping, 3, 200_000).interrupted and 0 < sizes[0] <= PIECE_BYTES


@pytest.mark.parametrize("function", [probability, quantile])
def test_preparing_the_distributions_heeds_the_time_limit_and_ctrl_c(function, monkeypatch):
    def slowly(*arguments):
        prepared.append(time.sleep(0.05))
        return marginal(*arguments)

    def interrupted(*arguments):
        raise KeyboardInterrupt

    prepared, distributions = [], [stats.norm(mean) for mean in range(200)]
    monkeypatch.setattr("satsplit.scores.inputs.distributions.transforms.marginal", slowly)
    result = function(pytest.fail, 0.1, distributions, time_limit=0.1)
    assert (result.kind, result.status) == (function.__name__, "not-reached") and len(prepared) <= 3
    assert "still being prepared when the time limit" in str(result)
    assert function(first, 0.1, distributions[:4], replicates=1, particles=10).seconds > 0.2
    monkeypatch.setattr("satsplit.scores.inputs.distributions.transforms.marginal", interrupted)
    assert function(pytest.fail, 0.1, distributions).interrupted


@pytest.mark.parametrize(
    "keywords",
    [
        {"inputs": 10**6},
        {"inputs": 10**12},
        {"inputs": [stats.norm()] * 300_000},
        {"inputs": lambda n, rng: np.zeros((n, 10**6)), "move": Gibbs()},
    ],
)
def test_too_many_inputs_are_refused_with_the_limit(keywords):
    with pytest.raises(InputError, match=r"more than the limit of (250,000|2,000,000)"):
        probability(pytest.fail, 3, **keywords)
