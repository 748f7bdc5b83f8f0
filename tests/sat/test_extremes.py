"""Tests of the estimators on extreme formulas. Exact methods are mostly kept out, since they would count them all."""

import math
import random
from dataclasses import replace
from fractions import Fraction
from itertools import combinations

import pytest

from satsplit import InputError, count, sample
from satsplit.sat.arithmetic import log
from satsplit.sat.formula import Formula
from tests.sat.formulas import brute_force, circuit
from tests.sat.jobs import leave_only, skip_simplification

pytestmark = pytest.mark.filterwarnings("error")

TINY = [Fraction(1, 10**power) for power in (3, 9, 30, 400)]
# The weights of a variable's two literals. The pairs after the first four are probabilities that are very close to 0
# and 1.
PAIRS = [(0, 1), (1, 1), (10**400, 1), (0, 0), *((weight, 1 - weight) for weight in TINY * 2)]
# The ways of counting that are tried, each as a method and its keywords.
ROUTES = [
    ("split", {}),
    ("split", {"algorithm": "walks"}),
    ("split", {"algorithm": "strict-walks"}),
    ("split", {"order": "random", "estimator": "pure-poisson"}),
    ("auto", {}),
    ("gibbs", {}),
    ("guided", {}),
    ("gates", {}),
    ("hashing", {}),
    ("backtracking", {}),
]


def extreme_weights(rng, variables):
    """Return weights from `PAIRS` for none, a few or all of the variables."""
    chosen = rng.sample(range(1, variables + 1), rng.choice([0, 1, min(variables, 3), variables]))
    pairs = rng.choice([PAIRS, PAIRS[4:], [rng.choice(PAIRS)]])
    return {
        literal: Fraction(weight)
        for variable in chosen
        for literal, weight in zip(rng.sample((variable, -variable), 2), rng.choice(pairs), strict=True)
    }


def few_clauses(rng):
    """Return a formula of a few clauses, from units to very long ones, and its count by inclusion and exclusion."""
    variables = rng.choice([1, 2, 5, 20, 70])
    lengths = [min(rng.choice([1, 2, 8, 12, 30, 70]), variables) for _ in range(rng.choice([1, 1, 2, 6]))]
    clauses = [[rng.choice((1, -1)) * v for v in rng.sample(range(1, variables + 1), size)] for size in lengths]
    if rng.random() < 0.1:
        clauses.append([1, -1])
    formula = Formula.from_clauses(variables, clauses, weights=extreme_weights(rng, variables))
    total = 0
    for size in range(len(clauses) + 1):
        for broken in combinations(clauses, size):
            false = {literal for clause in broken for literal in clause}
            sums = (sum(formula.weight(x) for x in (v, -v) if x not in false) for v in range(1, variables + 1))
            total += (-1) ** size * math.prod(sums)
    return formula, total


def small_circuit(rng):
    """Return a small circuit with extreme weights, which may be projected on its inputs, and its count."""
    formula = circuit(inputs := rng.choice([3, 6]), 6, rng.choice([0, 1, 4]), rng.random())
    projection = rng.choice([None, frozenset(range(1, inputs + 1))])
    formula = replace(
        formula, projection=projection, weights=extreme_weights(rng, rng.choice([inputs, formula.variables]))
    )
    return formula, brute_force(formula)


@pytest.mark.parametrize("seed", range(64))
def test_no_valid_formula_raises_or_is_sure_and_wrong(seed, monkeypatch):
    rng = random.Random(seed)
    method, options = ROUTES[seed % len(ROUTES)]
    formula, truth = small_circuit(rng) if method == "gates" or rng.random() < 0.2 else few_clauses(rng)
    if method == "split":
        formula = replace(formula, projection=None)
        truth = brute_force(formula) if formula.variables <= 12 else truth
    elif method == "auto":
        assert_samples(formula, truth)
    else:
        leave_only(method, monkeypatch)
        skip_simplification(monkeypatch)
    result = count(formula, "split" if method == "split" else "auto", rng=seed, time_limit=0.3, workers=1, **options)
    assert result.to_dict()["status"] in str(result)
    log10 = log(truth) / math.log(10) if truth else -math.inf
    if result.status == "exact":
        assert result.log10 == pytest.approx(log10, abs=1e-9)
    elif result.status == "converged":
        low, high = result.log10_interval
        assert abs(result.log10 - log10) <= 3 * (high - low)


def assert_samples(formula, truth):
    """Check that sampling gives models if the count `truth` is positive, and a clear error otherwise."""
    if truth:
        assert sample(formula, 2, rng=1).shape == (2, formula.variables)
    else:
        with pytest.raises(InputError, match="nothing to sample"):
            sample(formula, 2, rng=1)


@pytest.mark.parametrize("algorithm", ["chains", "walks"])
def test_an_interval_allows_for_failures_that_no_draw_saw(algorithm):
    result = count([list(range(1, 25))], "split", algorithm=algorithm, rng=1)
    assert (result.status, result.value) == ("converged", pytest.approx(2**24, rel=1e-12))
    assert result.interval[0] < 2**24 - 1 < result.interval[1] == result.value
