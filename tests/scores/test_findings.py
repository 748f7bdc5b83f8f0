"""The reliability index, design points and importance factors of a result, in its table, its JSON and its plot."""

import json
import math

import numpy as np
import pytest
from scipy import stats

from satsplit import Result, count, probability, quantile
from satsplit.results.reliability import reliability_index
from tests.scores.laws import assert_right, first

BEAM = {"R": stats.norm(10, 0.6), "S": stats.norm(3, 0.4), "k": 2.0}


def margin(beam):
    return beam["R"] - beam["k"] * beam["S"]


@pytest.fixture(scope="module", params=["auto", "fixed-effort"])
def beam(request):
    """Return a result for the margin N(4, 1), whose index is 4 and whose design point is 4 x (-0.6, 0.8) in normals."""
    return probability(margin, 0, BEAM, event="<=", algorithm=request.param, rng=1)


def test_the_figures_of_a_linear_margin(beam):
    assert_right(beam, stats.norm.logsf(4))
    assert beam.reliability_index == pytest.approx(stats.norm.isf(beam.value))
    ratios = 10 ** np.array(beam.log10_replicates) / beam.value
    assert beam.coefficient_of_variation == pytest.approx(stats.sem(ratios))
    assert beam.details["design_points"] == [pytest.approx({"R": 8.56, "S": 4.28, "k": 2}, abs=1e-3)]
    assert beam.details["importance_factors"] == pytest.approx({"R": 0.36, "S": 0.64, "k": 0}, abs=1e-3)


def test_means_take_names(beam):
    assert beam.mean(margin) == pytest.approx(stats.truncnorm(-np.inf, -4, 4).mean(), abs=0.03)
    assert margin(beam.mean()) == pytest.approx(beam.mean(margin))


def test_the_figures_are_in_the_table_the_json_and_a_saved_result(beam, tmp_path):
    text, data = str(beam), json.loads(json.dumps(beam.to_dict(), allow_nan=False))
    assert f"{beam.reliability_index:.3f}" in text and "S = 4.28, R = 8.56" in text and "S 64.0%, R 36.0%" in text
    assert data["reliability_index"] == beam.reliability_index
    assert data["coefficient_of_variation"] == beam.coefficient_of_variation
    beam.save(tmp_path / "beam.json")
    loaded = Result.load(tmp_path / "beam.json")
    assert str(loaded) == text and loaded.mean(margin) == beam.mean(margin)


@pytest.mark.parametrize("index", [-2, 0.5, 8, 37, 38, 200])
def test_the_index_at_any_depth(index):
    assert reliability_index(stats.norm.logsf(index) / math.log(10)) == pytest.approx(index, rel=1e-9)


def test_only_a_probability_has_an_index():
    for result in (count([[1, 2]]), quantile(first, 0.01, 1, rng=1)):
        assert math.isnan(result.reliability_index) and "design_points" not in result.details


def test_each_mode_has_its_point_and_the_likeliest_comes_first():
    # The parabola x1 = 5 - x0^2 / 4 has two design points, at x1 = 2. The plane x1 = -4.1 lies a little further out.
    def score(x):
        return np.maximum(x[:, 1] + 0.25 * x[:, 0] ** 2, 0.9 - x[:, 1])

    details = probability(score, 5, 2, rng=1).details
    *pair, last = details["design_points"]
    assert np.array(sorted(pair)) == pytest.approx(np.array([[-(12**0.5), 2], [12**0.5, 2]]), abs=1e-3)
    assert last == pytest.approx([0, -4.1], abs=1e-3)
    assert details["mode_shares"] == sorted(details["mode_shares"], reverse=True)
    assert sum(details["importance_factors"]) == pytest.approx(1)


def test_a_curved_surface_in_many_dimensions():
    result = probability(lambda x: x[:, 0] - 0.02 * np.square(x[:, 1:]).sum(axis=1), 3, 30, rng=1)
    assert result.details["design_points"] == [pytest.approx([3] + [0] * 29, abs=0.02)]


def test_an_event_all_around_the_origin_favours_no_input():
    result = probability(lambda x: np.linalg.norm(x, axis=1), 6, 8, rng=1)
    assert result.details["importance_factors"] == pytest.approx([1 / 8] * 8, abs=0.05)


def test_value_correlation_is_converted_to_that_of_the_normals():
    inputs = [stats.lognorm(1)] * 2
    # The values have this correlation if the underlying normals have 0.5.
    correlation = math.expm1(0.5) / math.expm1(1)
    result = probability(
        lambda x: x.prod(axis=1), 1000, inputs, value_correlation=[[1, correlation], [correlation, 1]], rng=1
    )
    assert_right(result, stats.norm.logsf(math.log(1000) / math.sqrt(3)))


def test_the_plot_has_the_inputs_by_name(beam, tmp_path):
    titles = [axes.get_title() for axes in beam.plot(tmp_path / "beam.svg").axes]
    assert titles[-3:] == ["Importance factors", "S in the event", "R in the event"]


@pytest.mark.parametrize(
    ("distribution", "threshold", "event", "scale"),
    [
        (stats.norm(), 5, ">=", "linear"),
        (stats.norm(5), 1e-9, "<=", "linear"),
        (stats.lognorm(2), 1e4, ">=", "log"),
        (stats.lognorm(2), 1e-4, "<=", "log"),
        (stats.cauchy(), 1e6, ">=", "symlog"),
        (stats.poisson(2), 12, ">=", "linear"),
    ],
)
def test_an_axis_is_logarithmic_where_the_score_spans_decades(distribution, threshold, event, scale, tmp_path):
    figure = probability(first, threshold, [distribution], event=event, rng=1).plot(tmp_path / "tail.svg")
    assert figure.axes[0].get_xscale() == figure.axes[-1].get_xscale() == scale


def test_each_of_many_equal_modes_has_its_point_on_the_boundary():
    details = probability(lambda x: x.max(axis=1), 5.6, 64, rng=1).details
    points = np.array(details["design_points"])
    assert points[points.argmax(axis=1).argsort()] == pytest.approx(5.6 * np.eye(64), abs=1e-3)
    assert details["mode_shares"] == pytest.approx([1 / 64] * 64, rel=0.01)


@pytest.mark.parametrize(
    ("score", "point"),
    [
        (lambda x: 3.0 * (x[:, 0] + x[:, 1] > 6), [3, 3, 0]),  # a cliff
        (lambda x: x[:, :2].min(axis=1), [3, 3, 0]),  # a corner
    ],
)
def test_a_point_is_exact_where_the_score_has_no_gradient(score, point):
    (found,) = probability(score, 3, 3, rng=1).details["design_points"]
    assert found == pytest.approx(point, abs=0.03) and score(np.array([found])) >= 3
