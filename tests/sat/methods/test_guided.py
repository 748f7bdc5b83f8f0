"""Guided splitting against brute force and published counts."""

import math
import pickle
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, strategies

import satsplit
from satsplit.runs.run import Run
from satsplit.runs.settings import Settings
from satsplit.sat.arithmetic import log
from satsplit.sat.formula import Formula
from satsplit.sat.methods.guided import model as guided
from satsplit.sat.methods.guided.method import Guided
from satsplit.sat.methods.guided.model import GuidedModel, Strategy
from satsplit.sat.simplify.reduction import split
from satsplit.sat.structure.structure import Structure
from satsplit.sat.structure.xors import encode_xors
from tests.sat.formulas import brute_force, exactly_one, formulas, latin_squares, nothing, pigeons, random_cnf
from tests.sat.jobs import finished

WEIGHTS = {sign * v: Fraction(2 + sign, 5) for v in range(1, 8) for sign in (1, -1)}
PROJECTED = random_cnf(16, 44, 1, projection=frozenset(range(1, 11)), weights=WEIGHTS)


def log_counts(formula, strategy, particles, replicates):
    """Return the logarithms of the replicates' counts, by a pickled copy of the model, as a worker would have."""
    groups = Structure(formula, nothing).exactly_one_groups.members
    model = pickle.loads(pickle.dumps(GuidedModel(formula, strategy, groups)))
    with Run(Settings(rng=0, workers=1)) as run:
        done = list(run.batch("test", model.experiment(particles), replicates))
    return np.array([replicate.log_estimates.non_strict for replicate in done]) + formula.log_total_weight


def standard_score(logs, truth):
    """Return the number of standard errors by which the mean of the estimates misses the truth."""
    ratios = np.exp(logs - log(truth))
    return abs(ratios.mean() - 1) / (ratios.std(ddof=1) / math.sqrt(len(ratios)))


@given(formulas, strategies.builds(Strategy, strategies.booleans(), strategies.floats(0, 1), strategies.booleans()))
def test_it_is_exact_when_nothing_is_thinned(formula, strategy):
    for part in split(encode_xors(formula), nothing).parts:
        truth = brute_force(part.formula)
        assert log_counts(part.formula, strategy, 1 << 13, 1)[0] == pytest.approx(log(truth) if truth else -math.inf)


@pytest.mark.parametrize("strategy", [Strategy(False, 1.0), Strategy(False, 0.0, solver=True)])
def test_a_thinned_weighted_projection_is_unbiased(strategy):
    assert standard_score(log_counts(PROJECTED, strategy, 4, 500), brute_force(PROJECTED)) < 4


def test_thinned_groups_are_unbiased():
    assert standard_score(log_counts(latin_squares(5), Strategy(True, 0.5), 6, 300), 161280) < 4


def test_a_pickled_model_keeps_its_groups():
    formula = latin_squares(4)
    model = GuidedModel(formula, Strategy(True, 0.5), Structure(formula, nothing).exactly_one_groups.members)
    assert model.brancher.group_count == pickle.loads(pickle.dumps(model)).brancher.group_count == 48


def test_keeping_the_highest_priorities_is_rejected(monkeypatch):
    def greedy(particles, size, rng):
        kept = particles[
            np.argsort(-particles["log_mass"] - particles["log_guess"] + rng.random(len(particles)))[:size]
        ]
        kept["log_mass"] += math.log(len(particles) / len(kept)) if len(kept) else 0
        return kept

    monkeypatch.setattr(guided, "thin", greedy)
    assert standard_score(log_counts(PROJECTED, Strategy(False, 1.0), 4, 500), brute_force(PROJECTED)) > 4


def test_pilots_settle_near_the_published_count():
    last = finished(Guided, latin_squares(7)).tuned
    assert last.settled
    assert last.log_estimate == pytest.approx(math.log(61479419904000), abs=0.6)  # OEIS A002860; 5 standard errors


@pytest.mark.parametrize("heavy", [1, 30])
def test_a_sample_of_a_large_groups_children_is_unbiased(heavy):
    """The count is the permanent of a matrix of ones, with one entry of another weight."""
    formula = Formula.from_clauses(80, pigeons(4, 20), weights={1: Fraction(heavy)})
    formula = formula.with_clauses([[-2, -23], [-2, -24], [-2, -25]])
    truth = math.perm(20, 4) + (heavy - 1) * math.perm(19, 3) - 3 * math.perm(18, 2)
    assert guided.CHILDREN_PER_SURVIVOR * 2 < 20
    assert standard_score(log_counts(formula, Strategy(True, 0.5), 2, 600), truth) < 4


def test_perfect_matchings_are_counted_before_simplification():
    edges = {pair: number for number, pair in enumerate(combinations(range(30), 2), 1)}
    clauses = exactly_one([[number for pair, number in edges.items() if vertex in pair] for vertex in range(30)])
    result = satsplit.count(clauses, rng=1, workers=1)
    assert result.details["estimated_by"] == ["guided"] and not result.details["simplification"]
    assert result.interval[0] <= math.prod(range(1, 30, 2)) <= result.interval[1]
