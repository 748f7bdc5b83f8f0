import math
from collections import Counter
from functools import partial

import pytest
from hypothesis import given

from satsplit.errors import Stopped
from satsplit.sat.formula import Formula
from satsplit.sat.simplify.backbone import fix_backbone
from satsplit.sat.simplify.blocked import remove_blocked
from satsplit.sat.simplify.deep import simplify
from satsplit.sat.simplify.definability import show_defined
from satsplit.sat.simplify.elimination import eliminate_variables
from satsplit.sat.simplify.equivalences import merge_equivalent
from satsplit.sat.simplify.parity import solve_parities
from satsplit.sat.simplify.reduction import split
from satsplit.sat.simplify.subsumption import remove_subsumed
from satsplit.sat.simplify.workspace import Unsatisfiable, Workspace
from satsplit.sat.simplify.xors import encode_xors
from satsplit.sat.solver.oracle import Oracle
from tests.sat.formulas import KINDS, brute_force, formulas, mixed, nothing, pigeons

TECHNIQUES = {
    "backbone": partial(fix_backbone, budget=1),
    "equivalences": merge_equivalent,
    "subsumption": partial(remove_subsumed, budget=1),
    "elimination": partial(eliminate_variables, budget=1),
    "parity": partial(solve_parities, budget=1),
    "blocked": partial(remove_blocked, budget=1),
    "definability": partial(show_defined, budget=1),
}


def total(reduction):
    return math.prod([*reduction.factors, *(brute_force(part.formula) for part in reduction.parts)])


@given(formulas)
def test_xor_lines_units_and_components_keep_the_count(formula):
    assert total(split(encode_xors(formula), nothing)) == brute_force(formula)


@pytest.mark.parametrize("technique", TECHNIQUES)
def test_each_technique_keeps_every_kind_of_count(technique):
    changed = Counter()
    for seed in range(160):
        kind = KINDS[seed % 4]
        for part in split(mixed(seed, kind, 9, xor_lines=False), nothing).parts:
            space = Workspace(part.formula, nothing)
            before = set(space.shown), set(space.clauses)
            try:
                TECHNIQUES[technique](space)
                after = math.prod(space.factors) * total(split(space.formula(), nothing))
            except Unsatisfiable:
                after = 0
            assert after == brute_force(part.formula), seed
            changed[kind] += before != (space.shown, space.clauses)
    needs_projection = technique in ("blocked", "definability")
    assert all(changed[kind] for kind in KINDS[2 * needs_projection :])


@given(formulas)
def test_all_techniques_together_keep_the_count(formula):
    for part in split(encode_xors(formula), nothing).parts:
        assert total(simplify(part.formula, 1, nothing)) == brute_force(part.formula)


def test_a_budget_that_ends_early_proves_nothing():
    crowded = Formula.from_clauses(110, pigeons(11, 10))
    assert Oracle.of(crowded, nothing).solve(budget=0.001) is None
    assert all(simplify(crowded, 0.001, nothing).factors)


def test_a_hard_solver_call_hears_the_end_of_the_run():
    checks = iter(range(3))

    def check():
        if next(checks, None) is None:
            raise Stopped("time_limit")

    oracle = Oracle.of(Formula.from_clauses(240, pigeons(16, 15)), check)
    with pytest.raises(Stopped):
        oracle.solve()
    assert oracle.spent > 0.1
