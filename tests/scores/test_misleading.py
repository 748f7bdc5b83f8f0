"""The probe catches scores that lead splitting away from most of the event, which would make the interval wrong."""

import math

import numpy as np
import pytest
from scipy import stats

from satsplit import probability, quantile
from satsplit.scores import CrankNicolson, Gibbs
from satsplit.splitting.bound import lower_bound
from tests.scores.laws import assert_right

sf = stats.norm.sf
FEW = {"replicates": 10, "rng": 1}
SPLITTING = {"algorithm": "fixed-effort", **FEW}


def cliff(x):
    return np.where(x[:, 1] > 5.7, 7, x[:, 0])


def late_rise(x):
    return np.maximum(x[:, 0], 6 + 10 * (x[:, 1:].sum(axis=1) / 3 - 5.7))


def corner(x):
    return np.where((x[:, 1:] > 2.7).all(axis=1), 7, x[:, 0])


each_hidden_region = pytest.mark.parametrize(
    ("score", "dimension", "hidden"),
    [(cliff, 2, sf(5.7)), (cliff, 50, sf(5.7)), (late_rise, 10, sf(5.7)), (corner, 4, sf(2.7) ** 3)],
)


@each_hidden_region
def test_a_hidden_region_becomes_a_mode_of_the_density(score, dimension, hidden):
    result = probability(score, 6, dimension, rng=1)
    assert result.status == "converged"
    assert_right(result, math.log(hidden + sf(6)))


@each_hidden_region
def test_a_hidden_region_withdraws_the_interval_of_splitting(score, dimension, hidden):
    result = probability(score, 6, dimension, **SPLITTING)
    assert result.status == "unreliable" and math.isnan(result.interval[1])
    assert result.log10_lower_bound < math.log10(hidden + sf(6))


def test_the_message_shows_an_input_of_the_hidden_region():
    message = probability(cliff, 6, 2, **SPLITTING).message
    assert float(message.partition("[")[2].partition("]")[0].split(",")[1]) >= 5.7


def test_without_the_probe_the_interval_is_confident_and_wrong():
    assert probability(cliff, 6, 2, probe=False, **SPLITTING).interval[1] < sf(5.7) / 2


def test_a_hidden_region_withdraws_the_interval_of_a_quantile():
    def score(x):
        return np.where(x[:, 1] > 5.5, 20, x[:, 0])

    assert quantile(score, 1e-9, 2, **SPLITTING).status == "unreliable"
    assert quantile(score, 1e-9, 2, **FEW).status == "unreliable"


def test_a_score_that_rises_towards_both_regions_gives_the_right_answer():
    result = probability(lambda x: np.maximum(x[:, 0], x[:, 1] + 0.3), 6, 2, rng=1)
    assert result.status == "converged"
    assert_right(result, math.log(sf(5.7) + sf(6)))


def test_a_nan_far_beyond_the_event_is_no_error():
    result = probability(lambda x: np.where(np.abs(x[:, 1]) > 7, np.nan, x[:, 0]), 6, 2, **FEW)
    assert result.status == "budget" and result.details["failures"]["share"] == pytest.approx(
        2 * sf(7) / sf(6), rel=0.7
    )


@pytest.mark.parametrize(("dimension", "max_calls"), [(80, None), (4, 40_000), (4, 5000), (400, 20_000)])
def test_a_series_system_in_mixed_units_is_caught_in_any_dimension_and_on_a_small_budget(dimension, max_calls):
    def margin(x):
        return np.minimum(2e7 * (5 - x[:, 0]), 1e-3 * (6 - x[:, 1]))

    result = probability(margin, 0, dimension, event="<=", max_calls=max_calls, **SPLITTING)
    assert result.status == "unreliable" and math.isnan(result.interval[1])
    assert sf(5) / 20 < 10**result.log10_lower_bound < sf(5) + sf(6)
    assert result.score_calls <= (max_calls or math.inf)


def test_a_hidden_direction_across_all_of_many_inputs_is_caught():
    result = probability(
        lambda x: np.where(x[:, 1:].sum(axis=1) > 5 * 9, 7, x[:, 0]), 6, 82, max_calls=60_000, **SPLITTING
    )
    assert sf(5) / 20 < 10**result.log10_lower_bound < sf(5) + sf(6)


def unreachable_normals(count, rng):
    """Draw normals from a generator of its own, so that the probe cannot widen them."""
    return np.random.Generator(rng.bit_generator).standard_normal((count, 1))


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"max_calls": 1000}, "max_calls is too small"),
        ({"algorithm": "subset", "particles": 200}, "no pilot"),
        ({"inputs": unreachable_normals, "move": CrankNicolson()}, "cannot be widened"),
        ({"threshold": 0}, "plain draws"),
        ({"probe": False}, "probe=False"),
    ],
)
def test_the_printed_result_says_when_no_probe_ran(options, reason):
    result = probability(lambda x: x[:, 0], **{"threshold": 4, "inputs": 1, **FEW, **options})
    (row,) = (row for row in str(result).splitlines() if row.startswith("probe"))
    assert "not run" in row and reason in row
    if reason in ("max_calls is too small", "cannot be widened"):
        assert math.isnan(result.interval[0])


def test_a_probe_that_finds_nothing_is_not_printed():
    result = probability(lambda x: x[:, 0], 4, 1, **FEW)
    assert result.details["probe"] == "ran" and "probe" not in str(result)


def test_the_lower_bound_holds_for_skewed_weights_and_is_close():
    logs = np.random.default_rng(1).normal(-2, 2, (100, 200))  # These are the logarithms of weights with mean 1.
    bounds = np.array([lower_bound(row, 0.05) for row in logs])
    most = stats.binom.isf(1e-4, len(logs), 0.05)
    assert np.sum(bounds > 0) <= most < np.sum(np.exp(logs).mean(axis=1) > 1)
    assert np.median(bounds) > math.log(0.4)


def test_a_cliff_is_found_behind_an_own_sampler():
    def normals(count, rng):
        return rng.standard_normal((count, 2))

    result = probability(lambda x: np.where(x[:, 1] > 4, 7, x[:, 0]), 6, normals, move=CrankNicolson(), rng=1)
    assert result.details["probe"] == "ran"
    assert_right(result, math.log(sf(4) + sf(6)))


def test_gibbs_moves_do_not_cut_off_the_tail_of_an_own_sampler():
    def exponentials(count, rng):
        return rng.exponential(size=(count, 3))

    result = probability(lambda x: x.sum(axis=1), 25, exponentials, move=Gibbs(), rng=1)
    assert_right(result, stats.gamma.logsf(25, 3))
