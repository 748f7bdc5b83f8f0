"""Tests of the keywords that change a formula, such as `projection` and `weights`, and of the choice of method."""

import io
import itertools
import math
import random
import warnings
from array import array
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings, strategies
from pysat.formula import CNF, And, Atom, Or

import satsplit
from satsplit.sat.dimacs import load
from tests.conftest import ROOT
from tests.sat.formulas import KINDS, brute_force, dimacs, law, mixed, pigeons, random_cnf, true_marginals

pytestmark = pytest.mark.filterwarnings("ignore::satsplit.errors.InputWarning")
# The combinations of projection, weights, xors, variables and assumptions. None leaves a keyword out, and True gives it
# a value. False, which only the first two accept, removes the projection or the weights of the file.
COMBINATIONS = list(itertools.product(*[(None, True, False)] * 2, *[(None, True)] * 3))


def amended(seed, projection, weights, xors, variables, assumptions):
    """Return the text of a random file, keywords for it, and the formula that the two should give together."""
    rng = random.Random(seed)
    file = mixed(seed, KINDS[seed % 4], 7)
    size = 9 if variables else 7
    other = mixed(seed + 1, "pwmc", size)
    keywords = {}
    meant = replace(file, variables=size)

    def literals(most):
        return [rng.choice((1, -1)) * rng.randint(1, size) for _ in range(rng.randint(1, most))]

    if projection is not None:
        keywords["projection"] = projection and sorted(other.projection)
        meant = replace(meant, projection=other.projection if projection else None)
    if weights is not None:
        keywords["weights"] = weights and other.weights
        meant = replace(meant, weights=other.weights if weights else {})
    if xors:
        keywords["xors"] = [literals(6)]
        meant = replace(meant, xors=(*file.xors, *keywords["xors"]))
    if variables:
        keywords["variables"] = size
    if assumptions:
        keywords["assumptions"] = literals(2)
        meant = meant.with_clauses([x] for x in keywords["assumptions"])
    return dimacs(file), keywords, meant


@pytest.mark.parametrize("combination", COMBINATIONS, ids=lambda c: "".join(str(x)[0] for x in c))
@settings(max_examples=4)
@given(seed=strategies.integers(1, 10**6))
def test_every_combination_agrees_with_brute_force(combination, seed):
    text, keywords, meant = amended(seed, *combination)
    weights = {row: weight for row, weight in law(meant).items() if weight}
    truth, projection = sum(weights.values()), meant.projection_variables - 1
    for method in ("auto", "exact"):
        result = satsplit.count(io.StringIO(text), method, **keywords)
        assert result.status == "exact" and result.value == pytest.approx(float(truth), rel=1e-12, abs=0)
    if not meant.weights:
        proved = satsplit.count(io.StringIO(text), "hashing", epsilon=0.8, delta=1e-6, rng=0, workers=1, **keywords)
        assert proved.interval[0] <= truth <= proved.interval[1]
    if not truth:
        with pytest.raises(satsplit.InputError, match="no marginals"):
            satsplit.marginals(io.StringIO(text), **keywords)
        return
    found = satsplit.marginals(io.StringIO(text), **keywords)
    assert found.status == "exact" and found.value == pytest.approx(true_marginals(meant), abs=1e-12, nan_ok=True)
    models = satsplit.sample(io.StringIO(text), 6, distinct=True, rng=0, **keywords)
    rows = {*map(tuple, models[:, projection].tolist())}
    assert len(models) == len(rows) == min(6, len(weights)) and rows <= weights.keys()


def count(text, **keywords):
    return satsplit.count(io.StringIO(text), **keywords)


def test_cachets_default_weight_follows_the_keywords():
    text = "p cnf 3 1\nw 1 0.25\n1 2 0\n"
    for keywords, value in (
        ({"variables": 5}, 0.625),
        ({"weights": False}, 6),
        ({"weights": {3: 2, -3: 1}}, 9),
        ({"projection": [1, 2]}, 0.625),
        ({"projection": [1]}, 1),
    ):
        assert count(text, **keywords).value == value


def test_a_stated_factor_holds_only_for_the_files_own_question():
    text = "p cnf 3 1\nc MUST MULTIPLY BY 8\nw 1 0.25\n1 2 0\n"
    assert count(text).value == count(text, variables=5, projection=False).value == 8 * 0.625
    for keywords in ({"weights": False}, {"weights": {3: 2, -3: 1}}, {"projection": [1]}):
        with pytest.raises(satsplit.InputError, match="line 2: this factor was made for the file's own"):
            count(text, **keywords)


def test_variables_overrule_a_header_that_is_too_small():
    assert count("p cnf 1 1\n1 3 0\n", variables=4).exact == "12"
    with pytest.raises(satsplit.InputError, match="line 2: variable 3 is above the 2 given as variables"):
        count("p cnf 1 1\n1 3 0\n", variables=2)


def test_lines_that_are_replaced_may_be_faulty():
    text = "c t pwmc\np cnf 2 1\nc p show 7 0\nc p weight 1 -0.5 0\n1 2 0\n"
    result = count(text, weights=False, projection=False, strict=True)
    assert (result.exact, result.details["task"]) == ("3", "mc")
    assert count("p wcnf 2 1\nw 1 0.5 0\n1 2 0\n", weights=False).exact == "3"


def test_a_weight_is_the_number_that_it_prints_as():
    for weight in (0.1, np.float32(0.1), np.float64(0.1), Decimal("0.1"), Fraction(1, 10)):
        assert satsplit.count([[1]], weights={np.int8(1): weight, -1: 0}).details["exact_decimal"] == "0.1"
    with pytest.warns(satsplit.InputWarning, match="1 - w"):
        assert satsplit.count([[-1]], weights={1: 0.25}).value == 0.75
    with pytest.warns(satsplit.InputWarning, match="outside the projection"):
        assert satsplit.count([[1, 2]], weights={1: 5, -1: 5}, projection=[2]).exact == "2"


def test_any_collection_of_literals_will_do():
    for projection in ({1, 2}, range(1, 3), np.array([2, 1, 2]), iter((1, 2)), {1: 0, 2: 0}.keys(), array("i", [1, 2])):
        assert satsplit.count([[1, 2], [3]], projection=projection).exact == "3"
    assert satsplit.count([[1, 2]], projection=[], assumptions=(), xors=[]).exact == "1"
    assert satsplit.count([], xors=np.array([[1, 2], [2, -3]])).exact == "2"
    assert satsplit.count([[1]], xors=[[]]).exact == satsplit.count([[1, 2]], assumptions=[2, -2]).exact == "0"


def test_pysat_objects_take_the_keywords():
    cnf = CNF(from_string="p cnf 3 1\nc ind 1 0\n1 2 3 0\n")
    assert [satsplit.count(cnf, projection=p).exact for p in (None, False, [2, 3])] == ["2", "7", "4"]
    a, b, c = map(Atom, "abc")
    assert satsplit.count(Or(And(a, b), c), assumptions=[-3], variables=5).exact == "4"
    assert satsplit.marginals(Or(And(a, b), c), projection=[1, 3]).names == {1: "a", 2: "b", 3: "c"}
    with pytest.raises(satsplit.InputError, match="above the formula's 3"):
        satsplit.count(Or(And(a, b), c), assumptions=[4])
    with pytest.raises(satsplit.InputError, match="integer atoms"):
        satsplit.count(Or(Atom(2), Atom(5)), assumptions=[2])


@pytest.mark.parametrize("kind", [np.int8, np.int64, lambda numbers: array("i", numbers)])
def test_a_flat_array_is_a_formula(kind):
    assert load(kind([1, -2, 0, 0, 3, 0])).clauses() == [[1, -2], [], [3]]
    assert load(kind([])).clause_count == 0
    with pytest.raises(satsplit.InputError, match="a flat formula must be"):
        load([1, -2, 0])
    with pytest.raises(satsplit.InputError, match="clause 1, from position 3 of the flat array, lacks the 0"):
        load(kind([1, -2, 0, 3]))


def test_a_flat_array_has_the_limits_of_a_file():
    for numbers in (np.array([2**40, 0]), np.array([-(2**63), 0]), np.array([2**63, 0], np.uint64)):
        with pytest.raises(satsplit.InputError, match="limit"):
            load(numbers)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"projection": [1, -2]}, r"projection\[1\]: a variable is a whole number above 0, not -2"),
        ({"projection": [1, 4]}, r"projection\[1\]: variable 4 is above the formula's 3 variables"),
        ({"projection": True}, "projection must be a list"),
        ({"projection": 0}, "projection must be a list"),
        ({"projection": np.array([True, False])}, r"projection\[0\]"),
        ({"assumptions": "1 -2"}, "assumptions must be a list"),
        ({"assumptions": [1, 0]}, r"assumptions\[1\]: a literal"),
        ({"assumptions": [-9]}, r"assumptions\[0\]: variable 9"),
        ({"assumptions": {1: False}}, "assumptions must be a list"),
        ({"xors": [1, 2]}, r"xors\[0\] must be a list"),
        ({"xors": [[1], [2, 1.5]]}, r"xors\[1\]\[1\]"),
        ({"xors": [[1, 5]], "variables": 4}, r"xors\[0\]\[1\]: variable 5"),
        ({"weights": [0.5, 0.5]}, "weights must map"),
        ({"weights": {0: 1}}, "weights: a key"),
        ({"weights": {-4: 0.5}}, r"weights\[-4\]: variable 4"),
        ({"weights": {1: -1}}, r"weights\[1\] is not between 0 and 1"),
        ({"weights": {1: math.nan}}, r"weights\[1\]: a weight is finite"),
        ({"weights": {1: "0.5"}}, r"weights\[1\]: a weight is a number"),
        ({"weights": {2: 3}}, "literal -2 needs a weight too"),
        ({"variables": 2}, "variables is 2, but the formula names variable 3"),
        ({"variables": 3.0}, "variables must be a whole number"),
        ({"variables": 10**9}, "limit"),
    ],
)
def test_a_bad_value_names_its_argument_and_place(keywords, cause):
    with pytest.raises(satsplit.InputError, match=cause):
        satsplit.count([[1, 2], [3]], **keywords)


@pytest.mark.parametrize(
    ("function", "keyword", "hint"),
    [
        (satsplit.count, "seed", "did you mean 'rng'"),
        (satsplit.count, "projections", "did you mean 'projection'"),
        (satsplit.count, "zebra", "it has algorithm, allow_short, assumptions"),
        (satsplit.sample, "timeout", "did you mean 'time_limit'"),
        (satsplit.marginals, "sampling_set", "did you mean 'projection'"),
        (satsplit.marginals, "max_calls", "marginals has no keyword 'max_calls'"),
        (satsplit.probability, "seed", "did you mean 'rng'"),
        (satsplit.quantile, "rel_err", "did you mean 'rel_error'"),
        (satsplit.hitting_probability, "n_jobs", "did you mean 'workers'"),
    ],
)
def test_an_unknown_keyword_names_the_nearest(function, keyword, hint):
    with pytest.raises(satsplit.InputError, match=hint) as caught:
        function([[1]], **{keyword: 1})
    assert isinstance(caught.value, TypeError)


def test_method_exact_waits_where_auto_estimates():
    formula = random_cnf(56, 120, 0)
    estimated, exact = satsplit.count(formula, rng=0), satsplit.count(formula, "exact")
    assert (estimated.status, exact.status) == ("converged", "exact")
    assert abs(estimated.value / exact.value - 1) < 0.2


def test_method_exact_gives_no_estimate_when_out_of_time():
    result = satsplit.count(random_cnf(200, 400, 0), "exact", time_limit=0.3)
    assert result.status == "not-reached" and math.isnan(result.value) and "particle" not in result.message


def test_method_hashing_hashes_where_auto_is_exact():
    formula = random_cnf(16, 20, 2, projection=frozenset(range(1, 15)))
    result = satsplit.count(formula, "hashing", rng=0)
    assert (result.status, result.details["components"][0]["method"]) == ("converged", "hashing")
    assert abs(result.value / brute_force(formula) - 1) < 0.2
    assert satsplit.count(pigeons(3, 4), "hashing").exact == "24"


@pytest.mark.parametrize(
    ("file", "method", "algorithm", "order"),
    [
        ("random-75", "auto", "exact", "none"),
        ("random-150", "hashing", "hashing", "none"),
        ("random-75", "split", "walks", "random"),
    ],
)
def test_details_name_the_algorithm_that_ran(file, method, algorithm, order):
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = satsplit.count(
            ROOT / "data" / f"{file}.cnf", method, estimator="strict", order="random", replicates=3, rng=1
        )
    assert (result.details["algorithm"], result.details["order"]) == (algorithm, order)
    assert len(caught) == len(result.warnings) == (algorithm == "hashing")
    assert all("estimator strict is for Gibbs splitting" in warning for warning in result.warnings)


@pytest.mark.parametrize("weights", [None, {1: 0.25, -1: 0.75}])
def test_a_message_advises_only_methods_that_take_the_formula(weights, monkeypatch):
    monkeypatch.setattr("satsplit.sat.portfolio.methods.METHODS", [])
    result = satsplit.count(ROOT / "data" / "random-75.cnf", weights=weights)
    assert "try method exact" in result.message and ("hashing" in result.message) == (weights is None)
