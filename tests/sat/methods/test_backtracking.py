"""Backtracking against brute force, closed forms and the other exact counters."""

import math
import random
from dataclasses import replace
from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given, strategies

import satsplit
from satsplit.sat.algebra.evaluator import Evaluator
from satsplit.sat.formula import Formula
from satsplit.sat.methods.backtracking import kernel
from satsplit.sat.methods.bitslice import backend
from satsplit.sat.methods.exact.backtracking import Backtracking
from satsplit.sat.methods.exact.enumeration import Enumeration
from satsplit.sat.methods.exact.search import SearchCounter
from satsplit.sat.methods.guided import refuter
from satsplit.sat.methods.guided.model import Strategy
from satsplit.sat.simplify.deep import shortened
from satsplit.sat.simplify.reduction import split
from satsplit.sat.solver.oracle import WORK_PER_TICK, Oracle
from satsplit.sat.structure.xors import encode_xors
from tests.sat.formulas import brute_force, exactly_one, formulas, latin_squares, law, nothing, pigeons, random_cnf
from tests.sat.jobs import finished, job_for
from tests.sat.methods.test_guided import log_counts


def model_rb(variables, values, constraints, tightness, seed):
    """Return a random binary constraint satisfaction problem in the direct encoding."""
    rng = random.Random(seed)
    domains = np.arange(1, variables * values + 1).reshape(variables, values).tolist()
    clauses = exactly_one(domains)
    for one, other in rng.sample(list(combinations(domains, 2)), constraints):
        clauses += [[-a, -b] for a, b in product(one, other) if rng.random() < tightness]
    return Formula.from_clauses(variables * values, clauses)


def counted(formula):
    """Return the kernel's count and its ticks."""
    evaluator = Evaluator(formula, nothing, recording=False)
    counter = kernel.counter(formula, evaluator.fresh_algebra())
    while not counter.finished:
        counter.advance(3000)
    return evaluator.count(), counter.algebra.work


@given(formulas, strategies.sampled_from([0, math.inf]))
def test_both_heuristics_agree_with_brute_force(formula, dense_binary):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(kernel, "DENSE_BINARY", dense_binary)
        for part in split(encode_xors(formula), nothing).parts:
            assert counted(part.formula)[0] == finished(Backtracking, part.formula).count == brute_force(part.formula)


@given(formulas)
def test_shortening_keeps_every_model(formula):
    for part in split(encode_xors(formula), nothing).parts:
        whole = replace(part.formula, projection=None)
        assert law(shortened(whole, 1, nothing)[0]) == law(whole)


@pytest.mark.parametrize("projection", [None, frozenset(range(1, 60, 3))])
def test_it_agrees_with_the_search_on_larger_weighted_formulas(projection):
    weights = {sign * v: Fraction(3 + sign * (v % 3), 7) for v in range(1, 60, 3) for sign in (1, -1)}
    for seed in range(6):
        for formula in random_cnf(70, 240 + 10 * seed, seed), model_rb(12, 11, 45, 0.36, seed):
            formula = replace(formula, projection=projection, weights=weights)
            assert counted(formula)[0] == finished(SearchCounter, formula).count


def test_published_counts():
    assert counted(latin_squares(5))[0] == 161280  # OEIS A002860
    assert counted(Formula.from_clauses(56, pigeons(8, 7)))[0] == 0


def test_dense_models_are_handed_to_the_search_with_a_cache():
    triples = Formula.from_clauses(180, [[v, v + 1, v + 2] for v in range(1, 181, 3)])
    count, ticks = counted(triples)
    assert count == 7**60 and ticks < 10**8


def test_all_the_builds_do_the_same_work(monkeypatch):
    found = set()
    for build in backend.available():
        monkeypatch.setenv(backend.ENVIRONMENT_VARIABLE, build)
        found.add((counted(random_cnf(130, 550, 1)), counted(model_rb(20, 12, 110, 0.3, 1))))
    assert len(found) == 1


@pytest.mark.parametrize("formula", [random_cnf(210, 930, 2), model_rb(30, 15, 200, 0.33, 1)])
def test_it_predicts_its_work_within_a_small_factor(formula):
    total = WORK_PER_TICK * counted(formula)[1]
    with job_for(formula) as job:
        (method := Backtracking(job)).advance(total / 5, -math.inf)
    assert total / 5 < method.status.spent + method.status.work_to_exact < 5 * total


def test_the_default_method_counts_a_hard_constraint_satisfaction_problem_exactly():
    formula = model_rb(30, 15, 200, 0.3, 1)
    result = satsplit.count(formula, rng=1, workers=1)
    assert result.details["components"][0]["method"] == "backtracking"
    (oracle := Oracle(formula, nothing)).open_cell()
    assert oracle.list() and result.exact == str(oracle.found)


@pytest.mark.parametrize("budget", [refuter.BACKTRACKING_BUDGET, 1e-7])
@pytest.mark.parametrize("at_every_step", [False, True])
def test_guided_splitting_counts_a_projection_with_either_solver(budget, at_every_step, monkeypatch):
    monkeypatch.setattr(refuter, "BACKTRACKING_BUDGET", budget)
    formula = replace(model_rb(14, 12, 70, 0.32, 3), projection=frozenset(range(1, 168, 7)))
    truth = finished(Enumeration, formula).count
    assert kernel.is_dense(formula) and truth > 50
    assert log_counts(formula, Strategy(False, 0.5, at_every_step), 1 << 13, 1)[0] == pytest.approx(math.log(truth))
