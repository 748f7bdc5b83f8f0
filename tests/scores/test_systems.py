"""Series and parallel systems, whose score returns a column for each margin."""

import math

import numpy as np
import pytest
from scipy import stats

from satsplit import InputError, probability
from satsplit.scores import Gibbs
from tests.runs.toy import outcome
from tests.scores.laws import EXACT_EXPONENTIAL, TOLERANCE, assert_right

sf = stats.norm.sf
FAILS = {"threshold": 0, "event": "<=", "rng": 1}


def mixed_units(x):
    return np.column_stack([2e7 * (5 - x[:, 0]), 1e-3 * (6 - x[:, 1])])


def mixed_shapes(x):
    """Return three margins. The first falls only near failure, the second mostly early on, and the third never to 0."""
    return np.exp(3 * 4.0) - np.exp(3 * x[:, 0]), 1e30 * (np.exp(-x[:, 1]) - np.exp(-4.2)), 2 + np.tanh(x[:, 2])


def test_a_series_in_mixed_units():
    result = probability(mixed_units, inputs=2, system="series", **FAILS)
    assert_right(result, math.log(sf(5) + sf(6)))
    lesser = sf(6) / sf(5)
    error = math.sqrt(lesser / len(result.samples.scores))
    assert result.details["margin_shares"][1] == pytest.approx(lesser, abs=TOLERANCE * error)
    assert "column 0 decides 99." in str(result) and result.samples.scores.min() >= 0


def test_balancing_alone_leads_splitting_to_every_margin():
    keywords = {"inputs": 3, "algorithm": "fixed-effort", "probe": False, "replicates": 20, **FAILS}
    result, truth = probability(mixed_shapes, system="series", **keywords), sf(4) + sf(4.2)
    assert_right(result, math.log(truth))
    assert result.details["margin_shares"] == pytest.approx([sf(4) / truth, sf(4.2) / truth, 0], abs=0.08)
    assert probability(lambda x: np.min(mixed_shapes(x), axis=0), **keywords).status == "not-reached"


def test_a_parallel_system_needs_all():
    result = probability(lambda x: (2e7 * (3 - x[:, 0]), 1e-3 * (2 - x[:, 1])), inputs=2, system="parallel", **FAILS)
    assert_right(result, math.log(sf(3) * sf(2)))
    assert sum(result.details["margin_shares"]) == pytest.approx(1)
    assert result.details["design_points"] == [pytest.approx([3, 2], abs=0.1)]


@pytest.mark.parametrize(("event", "least"), [(">=", 8), (">", 9)])
def test_ties_at_the_threshold_with_the_users_own_sampler(event, least):
    def coins(count, rng):
        return rng.random((count, 2, 10)) < [[0.3], [0.4]]

    result = probability(lambda x: x.sum(axis=2), 8, coins, move=Gibbs(), event=event, system="series", rng=1)
    assert_right(result, math.log(1 - stats.binom.cdf(least - 1, 10, [0.3, 0.4]).prod()))


def test_every_form_gives_the_same_result_and_a_checkpoint_too(tmp_path):
    keywords = {"inputs": 2, "system": "series", "replicates": 3, **FAILS}
    expected = outcome(probability(mixed_units, **keywords))
    assert outcome(probability(lambda x: tuple(mixed_units(x).T), **keywords)) == expected
    assert (
        outcome(probability(lambda x: [2e7 * (5 - x[0]), 1e-3 * (6 - x[1])], vectorized=False, **keywords)) == expected
    )
    for _ in range(2):
        assert outcome(probability(mixed_units, checkpoint=tmp_path / "run", **keywords)) == expected
    with pytest.raises(InputError, match="system was"):
        probability(mixed_units, checkpoint=tmp_path / "run", **keywords | {"system": "parallel"})


def test_a_failed_call_has_no_margin():
    def margins(x):
        if x[2] > 3.2:
            raise RuntimeError
        return 3 - x[0], 3 - x[1]

    result = probability(margins, inputs=3, system="series", vectorized=False, on_error="event", **FAILS)
    assert_right(result, math.log(2 * sf(3) + sf(3.2)))
    assert sum(result.details["margin_shares"]) + result.details["failures"]["share"] == pytest.approx(1)


@pytest.mark.parametrize("system", ["series", "parallel"])
def test_constant_and_infinite_margins(system):
    idle = np.inf if system == "series" else -np.inf
    result = probability(
        lambda x: (3 - x[:, 0], np.full(len(x), idle), np.full(len(x), np.sign(idle))), inputs=1, system=system, **FAILS
    )
    assert_right(result, math.log(sf(3)))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"system": "serial"}, "system must be one of"),
        ({"system": None}, "needs system="),
        ({"score": lambda x: x[:, 0]}, "a column for each margin"),
        ({"score": lambda x: x.T}, "a column for each margin"),
        ({"score": lambda x: x[:, : 1 + (len(x) > 100)]}, "1 margins, after 2 before"),
        ({"levels": [1]}, "no levels"),
        ({"threshold": math.inf}, "finite threshold"),
        (EXACT_EXPONENTIAL, "conditional sampler"),
    ],
)
def test_mistakes_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        probability(**{"score": lambda x: x, "threshold": 4, "inputs": 2, "system": "series", "rng": 1} | changes)
