"""Tests that each simplification technique, and any sequence of them, keeps the count that brute force gives."""

import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given

from satsplit.errors import Stopped
from satsplit.sat.formula import Formula
from satsplit.sat.simplify.deep import STEPS, WITHOUT_SHORTENING, only_shortens, simplify
from satsplit.sat.simplify.reduction import split
from satsplit.sat.structure.xors import encode_xors
from tests.sat.formulas import KINDS, brute_force, formulas, mixed, nothing, pigeons, projections, stop_after


def total(reduction):
    """Return a reduction's count by brute force, after checking that each part's support determines its projection."""
    for formula in (part.formula for part in reduction.parts):
        assert len(projections(formula, formula.support_variables)) == len(projections(formula))
    return math.prod([*reduction.factors, *(brute_force(part.formula) for part in reduction.parts)])


@given(formulas)
def test_xor_lines_units_and_components_keep_the_count(formula):
    assert total(split(encode_xors(formula), nothing)) == brute_force(formula)


@pytest.mark.parametrize("technique", dict(STEPS))
def test_each_technique_keeps_every_kind_of_count(technique):
    changed = Counter()
    for seed in range(160):
        kind = KINDS[seed % 4]
        for part in split(mixed(seed, kind, 9, xor_lines=False), nothing).parts:
            reduction = simplify(part.formula, 1, nothing, steps=[(technique, 1)])
            assert total(reduction) == brute_force(part.formula), seed
            sizes = [(left.formula.projection_size, len(left.formula.support_variables)) for left in reduction.parts]
            changed[kind] += bool(reduction.removed) or sizes != [(part.formula.projection_size,) * 2]
    needs_projection = technique in ("blocked", "definability")
    assert all(changed[kind] for kind in (KINDS[2:] if needs_projection else KINDS))


def test_techniques_keep_the_count_in_any_order():
    for seed in range(400):
        rng = np.random.default_rng(seed)
        steps = [STEPS[index] for index in rng.integers(len(STEPS), size=8)]
        for part in split(encode_xors(mixed(seed, KINDS[seed % 4], 10)), nothing).parts:
            assert total(simplify(part.formula, 1, nothing, steps=steps)) == brute_force(part.formula), seed


@given(formulas)
def test_all_techniques_together_keep_the_count(formula):
    for part in split(encode_xors(formula), nothing).parts:
        assert total(simplify(part.formula, 1, nothing)) == brute_force(part.formula)


def test_a_budget_that_ends_early_proves_nothing():
    assert all(simplify(Formula.from_clauses(110, pigeons(11, 10)), 0.001, nothing).factors)


def test_a_circuit_with_shuffled_names_has_its_inputs_for_a_support():
    rng, inputs, size = np.random.default_rng(0), 12, 400
    names, clauses = [0, *(rng.permutation(size) + 1).tolist()], []
    for output in range(inputs + 1, size + 1):
        one, other, third = (names[v] for v in rng.choice(np.arange(1, output), 3, replace=False))
        out = names[output]
        clauses += [[-third, -one, out], [-third, one, -out], [third, -other, -out], [third, other, out]]
    (part,) = split(Formula.from_clauses(size, clauses), nothing).parts
    reduction = simplify(part.formula, 1, nothing, steps=[("support", 1)])
    assert inputs <= sum(len(part.formula.support_variables) for part in reduction.parts) <= inputs + 6
    assert total(simplify(part.formula, 1, nothing)) == 1 << inputs


def test_vivification_finds_what_no_single_clause_shows():
    clauses = [[1, 2, 3, 4], [1, 5, 6], [-5, 2, 1], [-6, 2, 1], [3, 4, 5, -6]]
    (part,) = simplify(Formula.from_clauses(6, clauses), 1, nothing, steps=[("vivification", 1)]).parts
    assert [1, 2] in part.formula.clauses()


def test_clauses_stay_long_where_shortening_removes_few_variables():
    """The formula is a 3-colouring, with two bits for each colour, of a graph where each vertex has four neighbours."""
    clauses = [[-v, -v - 40] for v in range(1, 41)]
    for a, b in ((v, (v + step) % 40 + 1) for v in range(1, 41) for step in (0, 6)):
        clauses += [[s * a, t * (a + 40), s * b, t * (b + 40)] for s, t in ((1, 1), (-1, 1), (1, -1))]
    formula = Formula.from_clauses(80, clauses)
    assert only_shortens(formula, simplify(formula, 1, nothing))
    gentle = simplify(formula, 1, nothing, steps=WITHOUT_SHORTENING)
    assert not only_shortens(formula, gentle) and len(gentle.parts[0].formula.literals) == len(formula.literals)
    chain = Formula.from_clauses(40, [c for v in range(1, 39) for c in ([v, v + 1, v + 2], [-v, v + 1], [v, -v - 1])])
    assert not only_shortens(chain, simplify(chain, 1, nothing))


def test_a_large_formula_is_simplified_too_and_stops_at_the_end_of_the_run():
    size = 200_000
    gates = [row for v in range(3, size + 1) for row in ([-v, v - 1], [-v, v - 2], [v, 1 - v, 2 - v])]
    formula = Formula.from_clauses(size, gates)
    assert total(simplify(formula, 5, nothing)) == 4
    with pytest.raises(Stopped):
        simplify(formula, 5, stop_after(3))
