"""Names, constants and multivariate normals among the inputs, and the Gaussian copula that joins them."""

import math
import pickle
import re

import numpy as np
import pytest
from scipy import integrate, special, stats

from satsplit import InputError
from satsplit.scores.inputs.specification import read_inputs
from tests.scores.laws import exponentials, exponentials_above, has_mean

NORMAL, UNIFORM, COIN = stats.norm(), stats.uniform(), stats.bernoulli(0.5)
JOINT = stats.multivariate_normal([1, -2], [[4, 3], [3, 9]])
STATES = np.random.default_rng(1).standard_normal((5, 4))
# The allowed error of a correlation. It covers five times the step functions' error, which is of the order of
# (1 / 128)^2 / 12, plus the 2e-5 that the power series may leave out.
NATAF_ERROR = 5e-5


def read(inputs, correlation=None, values=None):
    return read_inputs(inputs, correlation, None, None, values)


def pair(entry):
    return [[1, entry], [entry, 1]]


def frame(entries, rows, columns=None):
    return pytest.importorskip("pandas").DataFrame(entries, list(rows), list(columns or rows))


def covariance(inputs):
    """Return the covariance of the columns, for inputs that are all normal or constant."""
    slopes = inputs.to_user(np.eye(inputs.space.dimension)) - inputs.to_user(np.zeros((1, inputs.space.dimension)))
    return slopes.T @ slopes


def underlying(distributions, values):
    """Return the correlation of the underlying normals that `value_correlation=values` leads to."""
    factor = read(distributions, values=values).space.factor
    return factor @ factor.T


def test_a_constant_takes_a_column_and_no_dimension():
    inputs = read({"R": stats.norm(5, 2), "k": 2, "S": stats.expon(), "big": np.float32("inf")})
    assert (inputs.space.dimension, list(inputs.names.items())) == (2, [("R", 0), ("k", 1), ("S", 2), ("big", 3)])
    u, v = STATES[:, :2].T
    truth = np.column_stack((5 + 2 * u, np.full(5, 2), -special.log_ndtr(-v), np.full(5, np.inf)))
    assert inputs.to_user(STATES[:, :2]) == pytest.approx(truth)
    assert pickle.loads(pickle.dumps(inputs)).to_user(STATES[:, :2]) == pytest.approx(truth)
    assert read([3, NORMAL]).names is None


def test_a_series_is_a_mapping_and_not_a_sampler():
    series = pytest.importorskip("pandas").Series
    assert read(series({"support": NORMAL, "k": 2.0})).names == {"support": 0, "k": 1}
    with pytest.raises(InputError, match="'a' twice"):
        read(series([NORMAL, NORMAL], ["a", "a"]))


def test_names_and_constants_stay_with_a_conditional_sampler():
    inputs = read_inputs({"k": 2, "x": stats.expon()}, None, None, exponentials_above)
    assert inputs.names == ({"k": 0, "x": 1})
    assert inputs.to_user(inputs.example)[0, 0] == 2


@pytest.mark.parametrize(
    ("inputs", "names"),
    [
        ([7, JOINT, NORMAL], None),
        ({"k": 7, "xy": JOINT, "z": NORMAL}, {"k": 0, "xy": [1, 2], "z": 3}),
        ({"k": 7, ("x", "y"): JOINT, "z": stats.multivariate_normal()}, {"k": 0, "x": 1, "y": 2, "z": [3]}),
    ],
)
def test_a_multivariate_normal_has_its_own_columns_and_covariance(inputs, names):
    inputs = read(inputs)
    assert inputs.names == names
    assert inputs.to_user(np.zeros((1, 3))).tolist() == [[7, 1, -2, 0]]
    assert covariance(inputs) == pytest.approx(np.array([[0, 0, 0, 0], [0, 4, 3, 0], [0, 3, 9, 0], [0, 0, 0, 1]]))


def test_a_multivariate_normal_alone():
    assert covariance(read(JOINT)) == pytest.approx(JOINT.cov)


def test_inputs_may_repeat_only_if_every_random_column_is_discrete():
    assert read([COIN, 2.5, stats.poisson(3)]).space.may_repeat
    assert not any(read(inputs).space.may_repeat for inputs in ([COIN, UNIFORM], [COIN, JOINT], 2))


def test_quantiles_are_each_columns_own():
    inputs, normals = read([7, JOINT, stats.expon()]), np.array([-1.0, 0, 6])
    for column, truth in enumerate(([7] * 3, 1 + 2 * normals, -2 + 3 * normals, -special.log_ndtr(-normals))):
        assert inputs.space.quantiles(column, normals) == pytest.approx(truth)
    assert read(2, pair(0.5)).space.quantiles(1, normals) == pytest.approx(normals)


def test_importance_is_the_squared_direction_cosines():
    shares = read([NORMAL, 7, UNIFORM]).space.importance_factors(np.array([[3.0, -4], [0, 0]]))
    assert shares == pytest.approx(np.array([[0.36, 0, 0.64], [0.5, 0, 0.5]]))


@pytest.mark.parametrize("order", [[0, 1, 2], [2, 0, 1]])
def test_importance_under_correlation_is_a_linear_scores_squared_slopes_in_any_order(order):
    matrix, slopes = np.array([[1, 0.6, -0.2], [0.6, 1, 0.3], [-0.2, 0.3, 1]]), np.array([1.0, -2, 0])
    inputs = read(3, matrix[np.ix_(order, order)])
    direction = inputs.to_user(np.eye(3)) @ slopes[order]
    assert inputs.space.importance_factors(direction[np.newaxis])[0] == pytest.approx(np.array([0.2, 0.8, 0])[order])


def test_an_unverified_tail_is_blamed_on_the_input_that_needs_it():
    inputs = read({"k": 1, "a": UNIFORM, "b": UNIFORM})
    with pytest.raises(InputError, match=r"inputs\['b'\] \(uniform\) is needed beyond"):
        inputs.space.require_verified_tails(np.array([[0.0, -200]]), None)


@pytest.mark.parametrize("keyword", ["correlation", "values"])
def test_a_matrix_covers_all_columns_or_the_random_ones(keyword):
    truth = np.array([[1, 0, 0.5], [0, 0, 0], [0.5, 0, 1]])
    for matrix in (pair(0.5), truth + np.diag([0, 1, 0])):
        assert covariance(read([NORMAL, 7, NORMAL], **{keyword: matrix})) == pytest.approx(truth, abs=1e-15)


@pytest.mark.parametrize("keyword", ["correlation", "values"])
def test_a_frame_is_matched_by_name(keyword):
    given = frame([[0.2, 0, 1], [0.4, 1, 0], [1, 0.4, 0.2]], "cxa", "axc")
    inputs = read({"a": NORMAL, "b": NORMAL, "c": NORMAL, ("x", "y"): JOINT}, **{keyword: given})
    truth = [[1, 0, 0.2, 0.8, 0], [0, 1, 0, 0, 0], [0.2, 0, 1, 0, 0], [0.8, 0, 0, 4, 3], [0, 0, 0, 3, 9]]
    assert covariance(inputs) == pytest.approx(np.array(truth))
    assert covariance(read(2, **{keyword: frame(pair(0.3), "pq")})) == pytest.approx(np.array(pair(0.3)))


@pytest.mark.parametrize(
    ("rows", "columns", "message"),
    [
        (["load", "strenght"], None, "'strenght', which is not an input: did you mean 'strength'?"),
        (["load", 0], None, "names 0, which is not an input: the inputs are 'load', "),
        (["load", "load"], None, "'load' twice"),
        (["load", "strength"], ["load", "k"], "'k' is only in one"),
        (["load", "xy"], None, "'xy', which has 2 columns"),
        (["load", "k"], None, "inputs['k'], which is a constant, to inputs['load']"),
    ],
)
def test_mistakes_in_a_frame_are_named(rows, columns, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read({"load": NORMAL, "strength": NORMAL, "k": 1, "xy": JOINT}, frame(pair(0.5), rows, columns))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (({},), "empty mapping"),
        (([1, 2.0],), "all constants"),
        (({3: NORMAL},), "must be strings, not 3"),
        (({"x": NORMAL, ("x", "y"): JOINT},), "'x' twice"),
        (({("x", "y", "z"): JOINT},), "3 name(s) for 2 column(s)"),
        (({"R": NORMAL, "k": math.nan},), "inputs['k'] is NaN"),
        (({"R": "normal"},), "inputs['R'] must be"),
        (([JOINT, 1, stats.gamma],), "inputs[2] lacks its parameters"),
        ((stats.multivariate_normal,), "inputs lacks its parameters"),
        (([NORMAL, stats.dirichlet([1, 2])],), "inputs[1] is a dirichlet"),
        ((stats.multivariate_t([0, 0]),), "inputs is a multivariate_t"),
        (([stats.multivariate_normal(None, np.ones((2, 2)), allow_singular=True)],), "inputs[0] has a singular"),
        (([stats.multivariate_normal(None, np.diag([1, 0]), allow_singular=True)],), "inputs[0] has a singular"),
        (([stats.multivariate_normal([0, math.nan])],), "finite mean"),
        (([NORMAL, 1], pair(0.5)), "inputs[1], which is a constant"),
        (([NORMAL, 1], np.eye(3)), "2 inputs, of which 1 are random"),
        (({("x", "y"): JOINT}, np.eye(2)), "0 for inputs['x'] and inputs['y'], but their multivariate normal has 0.5"),
        ((2, pair(math.nan)), "must be finite"),
        ((2, pair(0.1), pair(0.1)), "not both"),
        ((exponentials, None, pair(0.1)), "value_correlation applies to"),
        ((2, None, pair(2)), "value_correlation must be positive definite"),
        (([stats.lognorm(1)] * 2, None, pair(-0.5)), f"reach only from {-1 / math.e:.4g} to 1,"),
        (([NORMAL, COIN], None, pair(0.9)), f"to {math.sqrt(2 / math.pi):.4g},"),
        (([COIN, stats.bernoulli(0.1)], None, pair(0.34)), "from -0.3333 to 0.3333"),
        (([NORMAL, stats.t(2)], None, pair(0.1)), "inputs[1] (t), which has no finite variance"),
        (([NORMAL, stats.cauchy()], None, pair(0.1)), "no finite variance"),
        (([NORMAL, stats.bernoulli(0)], None, pair(0.1)), "only one value"),
        (([stats.lognorm(1)] * 3, None, 1.3 * np.eye(3) - 0.3), "underlying normals is not positive definite"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(*arguments)


@pytest.mark.parametrize("rho", [-0.999, -0.6, 1e-4, 0.3, 0.95, 0.9999])
@pytest.mark.parametrize(
    ("distributions", "of_values"),
    [
        ((UNIFORM, stats.uniform(1e3, 5)), lambda rho: 6 / math.pi * math.asin(rho / 2)),
        (
            (stats.lognorm(0.5), stats.lognorm(1.2, scale=1e6)),
            lambda rho: math.expm1(0.6 * rho) / math.sqrt(math.expm1(0.25) * math.expm1(1.44)),
        ),
        ((NORMAL, UNIFORM), lambda rho: rho * math.sqrt(3 / math.pi)),
        ((COIN, COIN), lambda rho: 2 / math.pi * math.asin(rho)),
        ((NORMAL, stats.bernoulli(0.01)), lambda rho: rho * NORMAL.pdf(NORMAL.isf(0.01)) / math.sqrt(0.0099)),
        ((COIN, UNIFORM), lambda rho: 2 * math.sqrt(3) / math.pi * math.asin(rho / math.sqrt(2))),
    ],
    ids=["uniforms", "lognormals", "normal-uniform", "coins", "normal-bernoulli", "coin-uniform"],
)
def test_value_correlation_meets_the_closed_forms(distributions, of_values, rho):
    found = underlying(distributions, pair(of_values(rho)))[0, 1]
    assert of_values(found) == pytest.approx(of_values(rho), rel=NATAF_ERROR)


def test_value_correlation_with_a_heavy_tail():
    distribution = stats.t(3)
    slope = (
        2
        * integrate.quad(lambda x: x * NORMAL.isf(distribution.sf(x)) * distribution.pdf(x), 0, np.inf)[0]
        / distribution.std()
    )
    assert underlying([NORMAL, distribution], pair(0.5))[0, 1] == pytest.approx(0.5 / slope, rel=NATAF_ERROR)


@pytest.mark.parametrize("wanted", [-0.5, 0.76])
def test_value_correlation_of_a_discrete_pair_by_sampling(wanted):
    distributions = [stats.bernoulli(0.3), stats.poisson(2)]

    def is_met(inputs):
        values = inputs.to_user(inputs.sample(200_000, np.random.default_rng(1)))
        return has_mean(((values - [0.3, 2]) / np.sqrt([0.21, 2])).prod(axis=1), wanted)

    assert is_met(read(distributions, values=pair(wanted)))
    assert not is_met(read(distributions, pair(wanted)))


def test_value_correlation_of_many_inputs():
    sigmas = np.tile([0.2, 0.5, 0.8], 40)
    truth = 0.9 ** np.abs(np.subtract.outer(np.arange(120), np.arange(120)))
    spreads = np.sqrt(np.expm1(sigmas**2))
    values = np.expm1(truth * np.outer(sigmas, sigmas)) / np.outer(spreads, spreads)
    distributions = [stats.lognorm(sigma) for sigma in sigmas[:3]] * 40
    assert underlying(distributions, values) == pytest.approx(truth, abs=NATAF_ERROR)


def test_a_distribution_without_variance_may_stay_uncorrelated():
    values = [[1, 0, 0], [0, 1, 0.5], [0, 0.5, 1]]
    truth = 2 * math.sin(math.pi / 12)
    assert underlying([stats.cauchy(), UNIFORM, UNIFORM], values)[1] == pytest.approx([0, 1, truth], abs=NATAF_ERROR)
