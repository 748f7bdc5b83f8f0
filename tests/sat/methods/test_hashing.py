"""Hashing's estimator against brute force, and its choice of the XORs' length."""

import io
import math
import pickle
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, strategies

import satsplit
from satsplit.runs.run import Run
from satsplit.runs.settings import Settings
from satsplit.sat.formula import Formula
from satsplit.sat.methods.hashing import model as hashing
from satsplit.sat.methods.hashing import policy, rounding
from satsplit.sat.methods.hashing.method import Hashing
from satsplit.sat.methods.hashing.model import HashingModel
from satsplit.sat.methods.hashing.xors import random_xors, shortest_length
from satsplit.sat.simplify.reduction import split
from satsplit.sat.solver.oracle import Oracle
from satsplit.sat.structure.xors import encode_xors
from tests.sat.formulas import brute_force, dimacs, formulas, latin_squares, nothing, pigeons, random_cnf
from tests.sat.jobs import finished, leave_only, simplify_first, skip_simplification

PROJECTED = random_cnf(18, 36, 1, projection=frozenset(range(1, 14)))
# All but one of its models lie in a cube that has no variable in common with most short XORs.
CUBE = Formula.from_clauses(210, [[-v, v + 1] for v in range(11, 210)] + [[11, -210]] + [[v, 11] for v in range(1, 11)])


def ratios(formula, truth, replicates, length=0, log_error=0.0):
    """Return each replicate's estimate over the truth, when the model's guess is out by a factor exp(`log_error`)."""
    model = pickle.loads(pickle.dumps(HashingModel(formula, (), math.log(truth) + log_error, length)))
    with Run(Settings(rng=0, workers=1)) as run:
        done = list(run.batch("test", model.experiment(8), replicates))
    return np.exp(
        [replicate.log_estimates.non_strict + formula.log_total_weight - math.log(truth) for replicate in done]
    )


def standard_score(values):
    """Return the number of standard errors by which the mean of the values misses 1."""
    return abs(values.mean() - 1) / (values.std(ddof=1) / math.sqrt(len(values)))


@pytest.mark.parametrize(("length", "log_error"), [(0, 0), (0, 3), (2, 0), (4, -1)])
def test_it_is_unbiased_whatever_the_length_and_the_guess(length, log_error):
    assert standard_score(ratios(PROJECTED, brute_force(PROJECTED), 600, length, log_error)) < 4


def test_xors_that_are_always_even_are_rejected(monkeypatch):
    monkeypatch.setattr(hashing, "random_xors", lambda *given: [(row, False) for row, _ in random_xors(*given)])
    assert standard_score(ratios(CUBE, 1025, 300, length=4)) > 4


def test_long_xors_give_the_variance_of_independent_models_even_on_a_cube():
    # A Poisson count of mean 8 has a relative variance of 1/8, with a standard error of 0.008 here.
    assert ratios(CUBE, 1025, 600).var() < 1 / 8 + 0.04 < ratios(CUBE, 1025, 600, length=4).var()


def test_xors_are_shortened_for_spread_models_and_not_for_close_ones():
    spread = np.random.default_rng(0).random((40, 200)) < 0.5
    assert 0 < shortest_length(spread, 30)[0] <= 6
    assert shortest_length(spread & (np.arange(200) < 35), 30)[0] == 0


def test_it_waits_for_a_sign_of_many_models():
    assert finished(Hashing, latin_squares(5)).tuned is None
    tuned = finished(Hashing, latin_squares(5), 0.01, log_hint=5).tuned
    assert tuned.log_estimate == pytest.approx(math.log(161280), abs=1)


def test_a_projection_is_counted_with_an_interval_that_holds(monkeypatch):
    leave_only("hashing", monkeypatch)
    # Six pigeons sit in 12 holes, and the projection has the places of the first four.
    formula = Formula.from_clauses(72, pigeons(6, 12), projection=frozenset(range(1, 49)))
    result = satsplit.count(io.StringIO(dimacs(formula)), rng=0, workers=1, confidence=0.999, rel_error=0.15)
    assert result.status == "converged" and result.details["components"][0]["method"] == "hashing"
    assert result.interval[0] < math.perm(12, 4) < result.interval[1]


@given(formulas, strategies.integers(0, 1000))
def test_the_copies_of_a_rounded_formula_have_exactly_the_weighted_count(formula, seed):
    for part in split(encode_xors(formula), nothing).parts:
        # Each weighted variable multiplies the number of copies that must be listed, so there are few, and mild.
        rng, weighted = np.random.default_rng(seed), part.formula.projection_variables[:2].tolist()
        weights = {x: Fraction(int(rng.integers(1, 9)), 5) for v in weighted for x in (v, -v)}
        few = replace(part.formula, weights=weights)
        unweighted, copies = rounding.rounded(few, rng)
        (oracle := Oracle(unweighted, nothing)).open_cell()
        assert oracle.list(budget=1)
        assert np.exp(copies.log_weights(oracle.rows())).sum() == pytest.approx(float(brute_force(few)))


@pytest.mark.parametrize("variance", [2.0, 1e-2, 1e-4])
def test_finer_ratios_give_the_same_count_with_more_even_weights(variance, monkeypatch):
    monkeypatch.setattr(policy, "MOST_ROUNDING_VARIANCE", variance)
    formula = Formula.from_clauses(2, [[1, 2]], weights={1: Fraction(37, 10), -2: Fraction(29, 20)})
    unweighted, weights = rounding.rounded(formula, np.random.default_rng(0))
    (oracle := Oracle(unweighted, nothing)).open_cell()
    assert oracle.list()
    logs = weights.log_weights(oracle.rows())
    assert np.exp(logs).sum() == pytest.approx(3.7 * 2.45 + 1)
    assert np.ptp(logs) < 5 * math.sqrt(variance)


def test_equal_weights_do_not_all_round_the_same_way():
    """Rounded to the nearest ratio, the mode in which all 80 are true would get about 1e-5 of its share of copies."""
    formula = Formula.from_clauses(80, [[1, 2]], weights=dict.fromkeys(range(1, 81), Fraction(7, 4)))
    errors = [rounding.rounded(formula, np.random.default_rng(seed))[1].log_errors.sum() for seed in range(200)]
    assert abs(np.mean(errors)) < 0.4 and np.var(errors) < 1.4 * policy.MOST_ROUNDING_VARIANCE


def test_weights_that_need_too_many_new_variables_are_declined():
    rare = Formula.from_clauses(100, [[1, 2]], weights=dict.fromkeys(range(1, 101), Fraction(1, 10**6)))
    assert not rounding.can_round(rare)
    assert not rounding.can_round(Formula.from_clauses(2, [[1, 2]], weights={1: Fraction(-1)}))


def test_a_weighted_projection_with_two_modes_is_counted_with_an_interval_that_holds(monkeypatch):
    leave_only("hashing", monkeypatch)
    # Either variables 1 to 20 are all true, and are heavy, or they are all false and 21 to 34 are free.
    clauses = [[sign * v, -sign * 35] for v in range(1, 21) for sign in (1, -1)] + [[-35, v] for v in range(21, 35)]
    weights = dict.fromkeys(range(1, 21), Fraction(8, 5))
    formula = Formula.from_clauses(35, clauses, projection=frozenset(range(1, 35)), weights=weights)
    simplify_first(monkeypatch)
    skip_simplification(monkeypatch)
    result = satsplit.count(formula, rng=0, workers=1, confidence=0.999)
    assert result.status == "converged" and result.details["components"][0]["method"] == "hashing"
    assert result.interval[0] < 1.6**20 + 2**14 < result.interval[1]
