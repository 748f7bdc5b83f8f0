"""Scores and arguments that cannot be used get an error that names the cause, or an honest status."""

import math
import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

from satsplit import InputError, probability, quantile
from satsplit.scores import RandomWalk
from satsplit.scores.splitting.algorithms import ALGORITHMS
from tests.scores.laws import assert_right, exponentials, first

each_algorithm = pytest.mark.parametrize("algorithm", ALGORITHMS.keywords)


def test_a_nan_score_shows_its_input_in_the_users_units():
    with pytest.raises(InputError, match="NaN at the input") as raised:
        probability(lambda x: np.where(x[:, 0] > 103, np.nan, x[:, 0]), 105, [stats.norm(100)], rng=1)
    assert float(re.search(r"\[(.*)\]", str(raised.value))[1]) > 103


@each_algorithm
def test_infinite_scores_are_allowed(algorithm):
    def score(x):
        return np.select([x[:, 0] < 1, x[:, 0] > 2], [-np.inf, np.inf], x[:, 0])

    assert_right(probability(score, math.inf, 1, algorithm=algorithm, replicates=15, rng=1), stats.norm.logsf(2))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"score": lambda x: x}, r"returned shape \(\d+, 2\)"),
        ({"score": lambda x: x.sum()}, r"shape \(\).*vectorized=False"),
        ({"score": lambda x: None}, "real numbers"),
        ({"score": lambda x: x[:, 0] * 1j}, "real numbers"),
        ({"score": 3}, "must be a function"),
        ({"threshold": math.nan}, "threshold must be a number"),
        ({"threshold": "3"}, "threshold must be a number"),
        ({"event": "=="}, "event must be one of"),
        ({"inputs": 0}, "as a dimension"),
        ({"inputs": []}, "inputs must be"),
        ({"inputs": [stats.norm(), "3"]}, r"inputs\[1\] must be"),
        ({"inputs": [stats.gamma]}, "lacks its parameters"),
        ({"inputs": [stats.norm(0, -1)]}, "valid, scalar parameters"),
        ({"inputs": exponentials}, "needs a move"),
        ({"inputs": lambda count, rng: np.zeros((1, 2))}, "the sampler returned shape"),
        ({"move": lambda states, rng: states[:, 0]}, "the move returned shape"),
        ({"move": RandomWalk(lambda x: x[:, 0] * np.nan)}, "log_density is NaN"),
        ({"move": RandomWalk(first), "inputs": [stats.expon()]}, "standard normal space"),
        ({"conditional": lambda levels, rng: np.zeros((len(levels), 2))}, "falling short"),
        ({"correlation": np.eye(3)}, "there are 2 inputs"),
        ({"correlation": [[1, 2], [2, 1]]}, "positive definite"),
        ({"correlation": [[1, 0.5], [0, 1]]}, "symmetric"),
        ({"algorithm": "magic"}, "algorithm must be one of"),
        ({"k": 3}, "k belongs to"),
        ({"algorithm": "ams", "k": 10, "particles": 10}, "less than particles"),
        ({"algorithm": "subset", "p0": 1}, "p0 must be"),
        ({"algorithm": "subset", "estimator": "strict"}, "belongs to algorithm='walks'"),
        ({"levels": [2, 1]}, "must rise"),
        ({"levels": [4, 5], "event": "<="}, "must fall"),
        ({"levels": [1, 4]}, "beyond the threshold"),
        ({"branching": 3}, "give levels"),
        ({"levels": [1, 2], "branching": [3]}, "one for each"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_mistakes_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        probability(**{"score": first, "threshold": 3, "inputs": 2, "rng": 1} | changes)


@pytest.mark.parametrize("p", [0, 1, -0.1, math.nan])
def test_a_quantile_needs_a_probability(p):
    with pytest.raises(InputError, match="p must be"):
        quantile(first, p, 1)


@pytest.mark.parametrize("where", ["here", "threads", "executor", "points on an executor"])
def test_an_exception_in_the_score_reaches_the_caller(where):
    def score(x):
        if np.max(x) > 2:
            raise ZeroDivisionError("from the score")
        return x[..., 0]

    with ThreadPoolExecutor(2) as executor, pytest.raises(ZeroDivisionError, match="from the score"):
        keywords = {"executor": executor} if "executor" in where else {"workers": 2 if where == "threads" else 1}
        # With the particles given there is no pilot, so a worker makes the first call.
        probability(score, 3, 1, algorithm="subset", particles=200, vectorized="points" not in where, rng=1, **keywords)


@each_algorithm
@pytest.mark.parametrize("top", [-10, 1], ids=["flat", "capped"])
def test_an_unreachable_threshold_ends_with_the_best_level(algorithm, top):
    batches = []

    def score(x):
        batches.append(len(x))
        return np.minimum(x[:, 0], top)

    result = probability(score, 3, 1, algorithm=algorithm, max_calls=200_000, rng=1)
    assert result.status == "not-reached" and math.isnan(result.log10)
    assert result.details["best_level"] == top
    assert result.details["log10_best_level"] == pytest.approx(math.log10(stats.norm.sf(top)), abs=0.3)
    assert min(batches) > 0 and sum(batches) == result.score_calls <= 200_000


@pytest.mark.parametrize("keywords", [{}, {"algorithm": "ams", "particles": 50}], ids=str)
@pytest.mark.parametrize("score", [lambda x: np.zeros(len(x)), lambda x: np.tanh(x[:, 0] ** 3)], ids=["flat", "tanh"])
def test_an_unreachable_threshold_ends_without_any_limit(score, keywords):
    assert probability(score, 2, 1, time_limit=None, rng=1, **keywords).status == "not-reached"


@each_algorithm
def test_a_certain_event_gives_one(algorithm):
    result = probability(lambda x: x[:, 0] ** 2, 0, 1, algorithm=algorithm, rng=1)
    assert (result.value, result.log10, result.status) == (1, 0, "converged")
    assert 0.9 < result.interval[0] < result.interval[1] == 1


def test_a_move_that_never_moves_gives_no_empty_batch_and_no_false_interval():
    def score(x):
        assert len(x)
        return x[:, 0]

    assert probability(score, 30, exponentials, move=lambda x, rng: x, rng=1).status == "not-reached"


@pytest.mark.parametrize("max_calls", [1, 150, 700, 1500, 3000, 40_000])
def test_max_calls_is_a_hard_cap(max_calls):
    batches = []
    result = probability(lambda x: batches.append(len(x)) or x[:, 0], 5, 2, max_calls=max_calls, rel_error=0.01, rng=1)
    assert sum(batches) == result.score_calls <= max_calls
    assert result.status != "converged" and result.message


def test_a_score_may_write_to_its_argument():
    def score(x):
        x *= 2
        return x[:, 0]

    assert_right(probability(score, 6, 1, replicates=20, rng=1), stats.norm.logsf(3))
