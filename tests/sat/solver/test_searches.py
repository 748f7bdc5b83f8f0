"""Tests of the search for cut sets, and of the draws and Markov chains on a formula's models."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given

from satsplit.sat.cubes import Cubes
from satsplit.sat.simplify.deep import WITHOUT_SHORTENING, simplify
from satsplit.sat.simplify.reduction import split
from satsplit.sat.solver.chains import EMPTY_CUBE, ModelChains, true_log_odds
from satsplit.sat.solver.cut_sets import CutSetSearch, rare_literals
from satsplit.sat.structure.xors import encode_xors
from tests.sat.formulas import brute_force, circuit, formulas, nothing, projections
from tests.splitting.exact_laws import mean_agrees


def weighted_circuit(seed, existential):
    """Return a circuit of six inputs and five gates, with the last `existential` gates outside the projection.

    Every projection variable has a weight, including the gates.
    """
    projection = range(1, 12 - existential)
    weights = {v: Fraction(1, 2 + 3 * v) for v in projection} | {-v: Fraction(1) for v in projection}
    formula = circuit(6, 5, 2, seed, weights=weights, projection=frozenset(projection) if existential else None)
    return replace(formula, support=frozenset(range(1, 7)))


def minimal_sets(formula, rare):
    """Return the minimal sets of rare literals that are true in some model, by brute force."""
    projection = formula.projection_variables.tolist()
    held = {frozenset(x for x in rare if row[projection.index(abs(x))] == (x > 0)) for row in projections(formula)}
    return {one for one in held if not any(other < one for other in held)}


@given(formulas)
def test_the_search_lists_exactly_the_minimal_sets(formula):
    for part in split(encode_xors(formula), nothing).parts:
        if len(rare := rare_literals(part.formula, 0.499)):
            search = CutSetSearch(part.formula, rare, 0, nothing)
            while not search.exhausted:
                search.advance(1e-7, 10**6)
            assert sorted(map(sorted, search.sets)) == sorted(map(sorted, minimal_sets(part.formula, rare.tolist())))


@given(formulas)
def test_chains_never_leave_the_models(formula):
    for whole in split(encode_xors(formula), nothing).parts:
        for part in simplify(whole.formula, 1.0, nothing, steps=WITHOUT_SHORTENING).parts:
            chains = ModelChains(part.formula, nothing)
            models = projections(part.formula)
            even = chains.distribution(np.zeros(part.formula.variables + 1))
            rows, log_weights = chains.draw(even, EMPTY_CUBE, np.zeros(20, int), 0)
            for start in rows[log_weights > -math.inf][:2]:
                visited = chains.walk(start, even, 12, 4, 1)[0]
                assert set(map(tuple, visited[:, part.formula.projection_variables - 1].tolist())) <= models


@pytest.mark.parametrize("existential", [0, 3, 5])
@pytest.mark.parametrize("seed", [0, 1])
def test_draws_and_a_sweep_to_other_weights_have_the_count_as_their_mean(seed, existential):
    formula = weighted_circuit(seed, existential)
    chains = ModelChains(formula, nothing)
    truth = brute_force(formula) / math.exp(formula.log_total_weight)
    half, whole = (chains.distribution(beta * true_log_odds(formula)) for beta in (0.5, 1))
    assert mean_agrees(np.exp(chains.draw(whole, EMPTY_CUBE, np.zeros(20_000, int), 0)[1]), truth)

    rows, log_weights = chains.draw(half, EMPTY_CUBE, np.zeros(20_000, int), 1)
    assert not mean_agrees(np.exp(log_weights), truth)
    alive = log_weights > -math.inf
    rows = rows[alive]
    log_weights[alive] += chains.sweep(rows, half, half, 2) + chains.sweep(rows, half, whole, 3)
    assert mean_agrees(np.exp(log_weights), truth)
    # The weighted models must follow the new distribution, and not just have the right total weight.
    first_true = np.zeros(len(alive))
    first_true[alive] = rows[:, 0]
    part = brute_force(formula.with_clauses([[1]])) / math.exp(formula.log_total_weight)
    assert mean_agrees(np.exp(log_weights) * first_true, part)


def test_cubes_are_counted_in_any_number_of_rows():
    cubes = Cubes.of([(1, -2), (), (3,), (2, -2)])
    rows = np.random.default_rng(0).random((131, 3)) < 0.5
    assert (cubes.counts(rows) == (rows[:, 0] & ~rows[:, 1]).astype(int) + 1 + rows[:, 2]).all()
    with pytest.raises(ValueError, match="lack"):
        cubes.counts(rows[:, :2])
