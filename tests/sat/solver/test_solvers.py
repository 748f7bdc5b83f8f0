"""Tests of the SAT oracle's answers, enumerations and budgets, against brute force and against CaDiCaL."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given, strategies
from pysat.solvers import Cadical195

from satsplit.errors import Stopped
from satsplit.sat.formula import Formula
from satsplit.sat.simplify.reduction import split
from satsplit.sat.solver.oracle import Oracle, xors_in_clauses
from satsplit.sat.structure.xors import encode_xors
from tests.sat.formulas import formulas, latin_squares, law, nothing, pigeons, projections, random_cnf, stop_after

# A pigeonhole formula, which clause learning cannot refute in any reasonable time.
HOPELESS = Formula.from_clauses(16 * 15, pigeons(16, 15))
seeds = strategies.integers(0, 10**6)


def parts(formula):
    """Return the formula's components, which are in the form that the solver expects."""
    return [part.formula for part in split(encode_xors(formula), nothing).parts]


def enumerated(solver):
    """Return the sorted projected models that an oracle has found in its open cell."""
    formula = solver.formula
    return sorted(map(tuple, formula.unpacked(solver.rows())[:, formula.projection_variables - 1].tolist()))


def enumerated_by_cadical(formula):
    """Return the sorted projected models of a formula, as an independent solver finds them."""
    rows = []
    with Cadical195(bootstrap_with=formula.clauses()) as solver:
        while solver.solve():
            true = set(solver.get_model())
            literals = [v if v in true else -v for v in formula.projection_variables.tolist()]
            rows.append(tuple(literal > 0 for literal in literals))
            solver.add_clause([-literal for literal in literals])
    return sorted(rows)


def some_xors(variables, count, rng):
    """Return random XORs, each of which has each of these variables with probability 1/2."""
    return [(variables[rng.random(len(variables)) < 0.5], bool(rng.integers(2))) for _ in range(count)]


@given(formulas, seeds)
def test_answers_under_assumptions_agree_with_brute_force(formula, seed):
    rng = np.random.default_rng(seed)
    for part in parts(formula):
        models = np.array(list(law(Formula(part.variables, part.literals, part.starts)))).reshape(-1, part.variables)
        models = np.where(models, 1, -1) * np.arange(1, part.variables + 1)
        oracle = Oracle(part, nothing, xors_in_clauses(part) if seed % 2 else ())
        for size in (3, 0, 1, 4, 2):
            assumed = (rng.integers(1, part.variables + 1, size) * rng.choice((1, -1), size)).tolist()
            fitting = [model for model in models.tolist() if set(assumed) <= set(model)]
            assert oracle.solve(assumed) is bool(fitting)
            assert not fitting or oracle.model().tolist() in fitting
            implied = oracle.implied(assumed)
            assert all(implied is not None and set(implied.tolist()) <= set(model) for model in fitting)


@given(formula=formulas, seed=seeds)
def test_a_cell_has_each_projection_that_meets_its_xors_once(formula, seed):
    rng = np.random.default_rng(seed)
    for part in parts(formula):
        solver, projection = Oracle(part, nothing, xors_in_clauses(part)), part.projection_variables
        for depth in (2, 0, 1):
            solver.open_cell(xors := some_xors(projection, depth, rng))
            assert solver.list()
            inside = [
                row
                for row in projections(part)
                if all(np.array(row)[np.isin(projection, variables)].sum() % 2 == odd for variables, odd in xors)
            ]
            assert enumerated(solver) == sorted(inside)


def test_an_enumeration_resumes_where_its_budget_or_its_limit_on_models_stopped_it():
    solver = Oracle(latin_squares(4), nothing)
    solver.open_cell()
    assert not solver.list(most=100) and solver.found == 100
    calls = 0
    while not solver.list(1e-4):
        calls += 1
    assert (
        calls > 3 and len(set(enumerated(solver))) == solver.found == 576
    )  # the Latin squares of order 4, OEIS A002860


def test_two_halves_of_a_hard_cell_make_the_whole():
    """The search is long enough to restart, to discard learnt clauses, and to meet conflicts in the XORs."""
    formula, rng = random_cnf(80, 280, 3, projection=frozenset(range(1, 61))), np.random.default_rng(0)
    *xors, (last, _) = some_xors(formula.projection_variables, 14, rng)
    oracle, halves = Oracle(formula, nothing), []
    for odd in (False, True):
        oracle.open_cell([*xors, (last, odd)])
        assert oracle.list()
        halves += enumerated(oracle)
    # CaDiCaL gets the XORs as clauses, whose auxiliary variables are existential.
    lines = [[int(x) for x in (variables[0] if odd else -variables[0], *variables[1:])] for variables, odd in xors]
    projection = frozenset(formula.projection_variables.tolist())
    assert sorted(halves) == enumerated_by_cadical(
        encode_xors(replace(formula, projection=projection).with_xors(lines))
    )
    assert halves


def test_a_copy_and_its_learnt_clauses_have_the_same_models():
    oracle = Oracle(formula := random_cnf(60, 240, 1), nothing)
    oracle.open_cell(some_xors(formula.projection_variables, 3, np.random.default_rng(0)))
    oracle.list()
    with_learnt_clauses = oracle.with_learnt_clauses()
    solvers = [oracle.copy(nothing), Oracle(with_learnt_clauses, nothing)]
    for solver in solvers:
        solver.open_cell()
        assert solver.list()
    assert with_learnt_clauses.clause_count > formula.clause_count
    assert enumerated(solvers[0]) == enumerated(solvers[1]) == enumerated_by_cadical(formula)


def test_xors_are_found_only_where_all_their_clauses_are_present():
    clauses = [[a, 2 * b, 3 * c] for a, b, c in product((1, -1), repeat=3) if a * b * c > 0]
    assert xors_in_clauses(Formula.from_clauses(3, clauses)) == [([1, 2, 3], True)]
    assert xors_in_clauses(Formula.from_clauses(3, clauses[1:])) == []


def test_a_budget_is_counted_work_and_repeats():
    spent = []
    for _ in range(2):
        (solver := Oracle(HOPELESS, nothing)).open_cell()
        assert not solver.list(0.05)
        spent.append(solver.spent)
    assert 0.05 <= spent[0] == spent[1] < 0.2


def test_the_end_of_the_run_stops_an_endless_search():
    with pytest.raises(Stopped):
        (solver := Oracle(HOPELESS, stop_after(6))).open_cell()
        solver.list()


def test_a_literal_outside_the_formula_is_refused():
    with pytest.raises(ValueError, match="no literal -999"):
        Oracle(HOPELESS, nothing).solve([-999])
