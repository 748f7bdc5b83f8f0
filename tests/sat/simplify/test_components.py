"""Tests that identical tiny components are counted together, and still have the right marginals and samples."""

import math
from dataclasses import replace

import numpy as np
import pytest

import satsplit
from satsplit.sat.formula import Formula
from satsplit.sat.simplify.reduction import split
from tests.sat.formulas import KINDS, brute_force, law, mixed, nothing, true_marginals
from tests.sat.test_sample import LEVEL, p_value


def side_by_side(formulas):
    """Return the conjunction of these formulas, with their variables renumbered so that none is shared."""
    clauses, projection, weights, variables = [], set(), {}, 0
    for formula in formulas:
        clauses += [[x + variables * np.sign(x) for x in clause] for clause in formula.clauses()]
        projection |= {*(formula.projection_variables + variables).tolist()}
        weights |= {x + variables * int(np.sign(x)): weight for x, weight in formula.weights.items()}
        variables += formula.variables
    return Formula.from_clauses(variables, clauses, projection=frozenset(projection), weights=weights)


@pytest.mark.parametrize("kind", KINDS)
def test_copies_share_a_part_and_keep_their_count_and_marginals(kind):
    some = [mixed(seed, kind, 5 + seed % 3, xor_lines=False) for seed in range(40)]
    formulas = [f for formula in some if brute_force(formula) for f in (formula, replace(formula, weights={})) * 2]
    whole = side_by_side(formulas)
    parts = split(whole, nothing).parts
    result = satsplit.count(whole)
    assert result.details["component_count"] == sum(len(part.names) for part in parts) > len(parts)
    truth = math.prod(map(brute_force, formulas))
    assert result.log10 == pytest.approx(math.log10(truth.numerator) - math.log10(truth.denominator), abs=1e-9)
    marginals = np.concatenate([true_marginals(formula) for formula in formulas])
    assert satsplit.marginals(whole).value == pytest.approx(marginals, abs=1e-12, nan_ok=True)


def test_copies_are_sampled_independently():
    one = Formula.from_clauses(3, [[1, 2, 3], [-1, 2]])
    models = satsplit.sample(side_by_side([one] * 40), 2000, rng=0)
    assert p_value(models[:, :6], law(side_by_side([one] * 2))) > LEVEL
    assert p_value(np.tile(models[:, :3], 2), law(side_by_side([one] * 2))) < LEVEL


def test_a_quarter_of_a_million_components():
    rng, size = np.random.default_rng(0), 250_000
    clauses = np.arange(1, 3 * size + 1).reshape(size, 3) * rng.choice([1, -1], (size, 3))
    result = satsplit.count(clauses)
    assert result.details["component_count"] == size and len(result.details["components"]) == 100
    assert result.exact[-9:] == f"{pow(7, size, 10**9):09}" and result.log10 == pytest.approx(size * math.log10(7))
