"""Decision diagrams against brute force and closed forms, on circuits and on projections."""

import math
import random
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings, strategies
from pysat.card import CardEnc

import satsplit
from satsplit.sat.formula import Formula
from satsplit.sat.methods.diagram import method
from satsplit.sat.methods.diagram.method import DecisionDiagram
from satsplit.sat.planner import counting, eliminating
from satsplit.sat.simplify.reduction import split
from tests.sat.formulas import brute_force, circuit, mixed, multiplier, nothing, true_marginals
from tests.sat.jobs import finished, skip_steps
from tests.sat.networks import grid_edges

seeds = strategies.integers(0, 10**6)


@pytest.fixture(scope="module", autouse=True)
def diagram_first():
    with pytest.MonkeyPatch.context() as patch:
        skip_steps(patch, counting.count_exactly, counting.estimate_unsimplified)
        skip_steps(patch, eliminating.eliminate, eliminating.count_graphical_model)
        yield


def weighted_circuit(seed):
    rng = random.Random(seed)
    formula = circuit(6, 7, rng.randint(1, 3), seed)
    weights = {x: Fraction(rng.randint(1, 9), 10) for v in range(1, rng.choice([1, 7, 9])) for x in (v, -v)}
    weights |= dict.fromkeys((13, -13), Fraction(3, 2))
    return replace(
        formula, weights=weights, projection=rng.choice([None, frozenset(range(1, 7)), frozenset(range(3, 10))])
    )


@settings(max_examples=200)
@given(
    strategies.builds(weighted_circuit, seeds)
    | strategies.builds(mixed, seeds, strategies.sampled_from(["pmc", "pwmc"]))
)
def test_a_diagram_has_the_count_marginals_and_samples_of_brute_force(formula):
    result, truth = satsplit.count(formula), brute_force(formula)
    assert Fraction(result.exact or result.details["exact_fraction"]) == truth
    if truth:
        marginals, expected = satsplit.marginals(formula), true_marginals(formula)
        assert marginals.status == "exact" and marginals.value == pytest.approx(expected, rel=1e-10, nan_ok=True)
        # Five standard errors of 500 samples are at most 0.112.
        assert not (np.abs(satsplit.sample(formula, 500, rng=0).mean(axis=0) - expected) > 0.112).any()


def test_those_formulas_do_reach_the_diagram():
    formulas = [make(seed) for seed in range(20) for make in (weighted_circuit, lambda seed: mixed(seed, "pwmc"))]
    rows = [row["method"] for formula in formulas for row in satsplit.count(formula).details["components"]]
    assert rows.count("diagram") >= 15


def cut_apart(side, probability):
    """Return the event that no path of working links joins opposite corners of a grid."""
    edges = grid_edges(side)
    first, last = len(edges) + 1, len(edges) + side * side
    clauses = [[first], [-last]]
    for link, (a, b) in enumerate(edges, 1):
        clauses += [[-link, -first - a, first + b], [-link, -first - b, first + a]]
    weights = {x: probability if x > 0 else 1 - probability for link in range(1, first) for x in (link, -link)}
    return Formula.from_clauses(last, clauses, weights=weights, projection=frozenset(range(1, first)))


def test_the_reliability_of_grids():
    small = cut_apart(3, Fraction(1, 2))
    assert satsplit.count(small).details["exact_fraction"] == "2961/4096"  # 1,135 of the 4,096 subgraphs connect them.
    # The two corners' pairs of links are the only cuts of two, and the likeliest paths are the 252 shortest.
    rare = Fraction(1, 10**12)
    assert satsplit.count(cut_apart(6, 1 - rare)).value == pytest.approx(2e-24, rel=1e-9, abs=0)
    result = satsplit.count(cut_apart(6, rare))
    assert float(1 - Fraction(result.details["exact_fraction"])) == pytest.approx(252e-120, rel=1e-9, abs=0)


def test_a_voting_gate_with_a_sequential_counter():
    clauses, p = CardEnc.atleast(list(range(1, 41)), 6, encoding=1).clauses, Fraction(1, 1000)
    result = satsplit.count(
        clauses, projection=range(1, 41), weights={x: p if x > 0 else 1 - p for x in range(-40, 41) if x}
    )
    assert Fraction(result.details["exact_fraction"]) == sum(
        math.comb(40, k) * p**k * (1 - p) ** (40 - k) for k in range(6, 41)
    )


def test_pauses_and_garbage_collection_keep_the_count(monkeypatch):
    # A grid of this size collects its garbage several times, and the slices break off many operations.
    monkeypatch.setattr(method, "SHORTEST_CALL", 1e-5)
    formula = cut_apart(8, 1 - Fraction(1, 10**12))
    formula = split(formula, nothing).parts[0].formula
    assert float(finished(DecisionDiagram, formula, budget=1e-4).count) == pytest.approx(2e-24, rel=1e-9, abs=0)


def test_a_diagram_that_outgrows_its_nodes_is_given_up(monkeypatch):
    monkeypatch.setattr(method, "MOST_NODES", 300)
    formula = split(multiplier(8, [7]), nothing).parts[0].formula
    status = finished(DecisionDiagram, formula, budget=0.01)
    assert status.count is None and status.spent > 0 and status.next_spent == math.inf
