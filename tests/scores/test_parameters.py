"""Laws are told apart by every bit of their parameters, and very many inputs go by pieces."""

import math
import time

import numpy as np
import pytest
from scipy import stats

from satsplit import InputError, probability, quantile
from satsplit.scores import Gibbs
from satsplit.scores.inputs import inputs
from satsplit.scores.inputs.distributions import marginals
from tests.scores.laws import assert_right, first, total


@pytest.mark.parametrize("kind", [np.array, np.float64, float])
def test_laws_that_print_alike_are_two_laws(kind):
    with np.printoptions(precision=3, legacy="1.13"):
        laws = [
            stats.uniform(kind(2e9), 1),
            stats.uniform(loc=kind(2e9 + 0.8), scale=1),
            stats.uniform(kind(2e9 + 0.8), 1),
        ]
        for other in (1, 2):
            assert_right(probability(lambda x, other=other: x[:, 0] - x[:, other], 0, laws, rng=1), math.log(0.02))


@pytest.mark.parametrize(
    ("law", "unshifted", "loc", "count"),
    [
        (stats.poisson(3, loc=0.1), stats.poisson(3), 0.1, 20),
        (stats.poisson(3, -7.3), stats.poisson(3), -7.3, 20),
        (stats.binom(30, 0.1, loc=1 / 3), stats.binom(30, 0.1), 1 / 3, 15),
        (stats.geom(p=0.5, loc=1e6 + 0.7), stats.geom(0.5), 1e6 + 0.7, 25),
        (stats.bernoulli(1e-4, loc=0.1), stats.bernoulli(1e-4), 0.1, 1),
    ],
)
def test_a_discrete_law_may_be_shifted_by_any_number(law, unshifted, loc, count):
    result = probability(first, count + loc, [law], rng=1)
    assert_right(result, unshifted.logsf(count - 1))
    assert result.samples.states.min() == count + loc


@pytest.mark.parametrize("algorithm", ["auto", "fixed-effort", "walks", "last-particle", "importance"])
def test_the_score_gets_large_populations_in_pieces(monkeypatch, algorithm):
    monkeypatch.setattr(inputs, "PIECE_BYTES", 64 * 50)
    sizes = []
    result = probability(lambda x: sizes.append(len(x)) or total(x), 6, 4, algorithm=algorithm, replicates=20, rng=1)
    assert_right(result, stats.norm.logsf(3))
    assert max(sizes) == 50 and sum(sizes) == result.score_calls


def test_a_stop_comes_between_two_pieces_of_very_many_inputs():
    def stopping(x):
        sizes.append(x.nbytes)
        raise KeyboardInterrupt

    sizes = []
    assert probability(stopping, 3, 200_000).interrupted and 0 < sizes[0] <= inputs.PIECE_BYTES


@pytest.mark.parametrize("function", [probability, quantile])
def test_preparing_the_distributions_heeds_the_time_limit_and_ctrl_c(function, monkeypatch):
    def slowly(*arguments):
        prepared.append(time.sleep(0.05))
        return marginal(*arguments)

    def interrupted(*arguments):
        raise KeyboardInterrupt

    prepared, marginal, laws = [], marginals.marginal, [stats.norm(mean) for mean in range(200)]
    monkeypatch.setattr(marginals, "marginal", slowly)
    result = function(pytest.fail, 0.1, laws, time_limit=0.1)
    assert (result.kind, result.status) == (function.__name__, "not-reached") and len(prepared) <= 3
    assert "still being prepared when the time limit" in str(result)
    assert function(first, 0.1, laws[:4], replicates=1, particles=10).seconds > 0.2
    monkeypatch.setattr(marginals, "marginal", interrupted)
    assert function(pytest.fail, 0.1, laws).interrupted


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
