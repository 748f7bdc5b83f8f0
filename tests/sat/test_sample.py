"""Samples are models, and follow the distribution that the weights and the projection define."""

import itertools
import logging
from collections import Counter
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from scipy.stats import chisquare

from satsplit.errors import InputError
from satsplit.sat.formula import Formula
from satsplit.sat.queries.policy import LARGEST_BATCH
from satsplit.sat.queries.verification import verify
from satsplit.sat.sample import sample
from tests.sat.formulas import KINDS, circuit, dimacs, formulas, law, mixed, pigeons, random_cnf
from tests.sat.jobs import leave_only, simplify_first, skip_simplification

# The significance level. It is low because the tests of this file compute hundreds of p-values.
LEVEL = 1e-5
pytestmark = pytest.mark.filterwarnings("ignore::satsplit.errors.InputWarning")


@pytest.fixture(scope="module")
def draw(tmp_path_factory):
    path = tmp_path_factory.mktemp("sample") / "formula.cnf"

    def run(formula, size):
        path.write_text(dimacs(formula))
        models = sample(path, size, rng=0)
        assert models.shape == (size, formula.variables)
        return models if formula.projection is None else models[:, np.array(sorted(formula.projection), int) - 1]

    return run


def p_value(rows, weights):
    """Return the p-value of Pearson's test that the rows were drawn by these weights, with rare outcomes pooled."""
    seen, total = Counter(map(tuple, rows.tolist())), sum(weights.values())
    weights = {row: weight for row, weight in weights.items() if weight}
    assert seen.keys() <= weights.keys()
    expected = np.array([float(len(rows) * weight / total) for weight in weights.values()])
    observed = np.array([seen[row] for row in weights])
    order = np.argsort(-expected, kind="stable")
    before = np.cumsum(expected[order]) - expected[order]
    pools = np.unique(np.minimum(before, len(rows) - 20) // 10, return_inverse=True)[1]
    cells = [np.bincount(pools, column[order]) for column in (observed, expected)]
    return chisquare(*cells).pvalue if len(cells[0]) > 1 else 1.0


@pytest.mark.parametrize("simplified", [False, True])
@given(formula=formulas)
def test_samples_follow_the_distribution_with_and_without_simplification(draw, simplified, formula):
    weights = law(formula)
    with pytest.MonkeyPatch.context() as patch:
        if simplified:
            simplify_first(patch)
        if any(weights.values()):
            assert p_value(draw(formula, 1000), weights) > LEVEL
        else:
            with pytest.raises(InputError, match="nothing to sample"):
                draw(formula, 1)


@pytest.mark.parametrize("method", ["gibbs", "guided", "gates", "enumeration", "search", "backtracking"])
@pytest.mark.parametrize("weighted", [False, True])
def test_each_method_samples_by_the_distribution(draw, monkeypatch, method, weighted):
    leave_only(method, monkeypatch)
    weights = {sign * v: Fraction(3 + sign) for v in range(1, 5 * weighted) for sign in (1, -1)}
    formula = random_cnf(16, 48, 2, weights=weights)
    if method == "gates":
        skip_simplification(monkeypatch)
        formula = circuit(8, 9, 12, 0, weights=weights)
    assert p_value(draw(formula, 3000), law(formula)) > LEVEL


@pytest.mark.parametrize("weights", [{}, {sign * v: Fraction(6 + sign) for v in range(1, 7) for sign in (1, -1)}])
def test_hashing_samples_by_the_distribution(draw, monkeypatch, weights):
    leave_only("hashing", monkeypatch)
    formula = random_cnf(16, 24, 2, projection=frozenset(range(1, 15)), weights=weights)
    assert p_value(draw(formula, 3000), law(formula)) > LEVEL


def test_the_test_rejects_a_fair_coin_at_each_decision():
    weights = law(random_cnf(16, 48, 2))
    models, rng, rows = np.array(list(weights)), np.random.default_rng(0), []
    for _ in range(500):
        left = models
        for column in range(16):
            left = left[left[:, column] == rng.choice(np.unique(left[:, column]))]
        rows.append(left[0])
    assert p_value(np.array(rows), weights) < LEVEL


def test_a_formula_too_large_to_count_exactly_has_even_marginals():
    models = sample(pigeons(8, 18), 1000, rng=0).reshape(-1, 8, 18)
    assert (models.sum(axis=2) == 1).all()
    assert chisquare(models.sum(axis=0).ravel(), ddof=7).pvalue > LEVEL


def test_a_seed_repeats(draw):
    formula = mixed(3, KINDS[0])
    assert (draw(formula, 20) == draw(formula, 20)).all()


def test_bad_requests_are_refused():
    with pytest.raises(InputError, match="number of samples"):
        sample([[1]], 0)
    with pytest.raises(TimeoutError, match="time limit"):
        sample(pigeons(16, 15), 1, time_limit=0.3)


def test_a_part_of_the_guided_particles_is_a_fair_sample(monkeypatch):
    # No particle is discarded, so the 16 models end in a periodic order, with which systematic sampling could align.
    leave_only("guided", monkeypatch)
    skip_simplification(monkeypatch)
    clauses = [clause for v in range(1, 5) for clause in ([v, -v - 4], [-v, v + 4], [v, -v - 4, v % 4 + 1])]
    for seed in range(4):
        assert np.abs(sample(clauses, 200, rng=seed).mean(axis=0) - 0.5).max() < 0.15  # over 4 standard errors


def test_distinct_samples_are_all_the_models_if_those_are_fewer():
    formula = random_cnf(14, 45, 2)
    models = sample(formula, 10**9, distinct=True, rng=0)
    assert sorted(map(tuple, models.tolist())) == sorted(law(formula))


def test_an_estimator_gives_distinct_samples_too(monkeypatch):
    leave_only("gibbs", monkeypatch)
    weights = law(formula := random_cnf(16, 40, 2))
    models = sample(formula, size := len(weights) // 2, distinct=True, rng=0)
    assert len(models) == size == len(weights.keys() & map(tuple, models.tolist()))


def test_distinct_samples_reach_models_of_any_weight_from_the_heaviest():
    weights = {x: 10 ** (-30 * x) if x > 0 else 1 for v in range(1, 5) for x in (v, -v)} | {5: 0, -5: 1}
    models = sample([], 20, variables=5, weights=weights, distinct=True, rng=0)
    assert len({*map(bytes, models)}) == len(models) == 16 and not models[:, 4].any()
    assert np.diff(models @ np.arange(1, 6)).min() >= 0


def test_distinct_samples_are_drawn_one_after_another_by_weight():
    weights = {1: Fraction(4), -1: Fraction(1), 2: Fraction(2), -2: Fraction(1)}
    single = law(Formula.from_clauses(2, [[1, 2]], weights=weights))
    pairs = {a + b: single[a] * single[b] / (14 - single[a]) for a, b in itertools.permutations(single, 2)}
    rows = np.array([sample([[1, 2]], 2, weights=weights, distinct=True, rng=seed).ravel() for seed in range(400)])
    assert p_value(rows, pairs) > LEVEL > p_value(rows, dict.fromkeys(pairs, 1))


def test_the_log_says_when_the_models_found_are_blocked(caplog):
    with caplog.at_level(logging.INFO, "satsplit"):
        sample([[1, 2]], 5, weights={1: 2, -1: 1}, distinct=True, rng=0)
    assert all(step in caplog.text for step in ("count is exact", "rare after 3", "no other model", "drew 3 models"))


@pytest.mark.parametrize("wrong", [[False, False, False], [True, False, True]], ids=["clause", "XOR"])
def test_verification_finds_one_wrong_sample_among_right_ones(wrong):
    formula = replace(Formula.from_clauses(3, [[1, 2]]), xors=((2, -3),))
    right = [[True, False, False]] * 10
    verify(formula, np.array(right), lambda: None)
    with pytest.raises(AssertionError, match="not a model"):
        verify(formula, np.array([*right, wrong]), lambda: None)


def test_a_seed_repeats_on_any_workers():
    assert (sample(pigeons(8, 18), 50, rng=0, workers=1) == sample(pigeons(8, 18), 50, rng=0, workers=2)).all()


def test_samples_that_are_drawn_in_batches_keep_their_distribution():
    models = sample([[1, 2]], 2 * LARGEST_BATCH + 1, rng=0)
    assert len(models) == 2 * LARGEST_BATCH + 1 and models.mean(axis=0) == pytest.approx(2 / 3, abs=0.002)
