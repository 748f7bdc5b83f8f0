"""Hashing's estimator against brute force, and its choice of the XORs' length."""

import io
import math
import pickle

import numpy as np
import pytest

import satsplit
from satsplit.runs.run import Run
from satsplit.runs.settings import Settings
from satsplit.sat.formula import Formula
from satsplit.sat.methods.hashing import model as hashing
from satsplit.sat.methods.hashing.method import Hashing
from satsplit.sat.methods.hashing.model import HashingModel
from satsplit.sat.methods.hashing.xors import random_xors, shortest_length
from tests.sat.formulas import brute_force, dimacs, latin_squares, pigeons, random_cnf
from tests.sat.jobs import finished, leave_only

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
