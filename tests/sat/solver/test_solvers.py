from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given, strategies

from satsplit.errors import Stopped
from satsplit.sat.formula import Formula
from satsplit.sat.simplify.reduction import split
from satsplit.sat.simplify.xors import encode_xors
from satsplit.sat.solver.cadical import Cadical
from satsplit.sat.solver.oracle import Oracle, spelt_out
from tests.sat.formulas import formulas, latin_squares, law, nothing, pigeons, projections, random_cnf, stop_after

SOLVERS = [Oracle, Cadical]
HOPELESS = Formula.from_clauses(16 * 15, pigeons(16, 15))
seeds = strategies.integers(0, 10**6)


def parts(formula):
    return [part.formula for part in split(encode_xors(formula), nothing).parts]


def listed(solver):
    formula = solver.formula
    return sorted(map(tuple, formula.unpacked(solver.rows())[:, formula.shown_variables - 1].tolist()))


def some_xors(variables, count, rng):
    return [(variables[rng.random(len(variables)) < 0.5], bool(rng.integers(2))) for _ in range(count)]


@given(formulas, seeds)
def test_answers_under_assumptions_agree_with_brute_force(formula, seed):
    rng = np.random.default_rng(seed)
    for part in parts(formula):
        models = np.array(list(law(Formula(part.variables, part.literals, part.starts)))).reshape(-1, part.variables)
        models = np.where(models, 1, -1) * np.arange(1, part.variables + 1)
        oracle = Oracle(part, nothing, spelt_out(part) * (seed % 2))
        for size in (3, 0, 1, 4, 2):
            assumed = (rng.integers(1, part.variables + 1, size) * rng.choice((1, -1), size)).tolist()
            fitting = [model for model in models.tolist() if set(assumed) <= set(model)]
            assert oracle.solve(assumed) is bool(fitting)
            assert not fitting or oracle.model().tolist() in fitting
            implied = oracle.implied(assumed)
            assert all(implied is not None and set(implied.tolist()) <= set(model) for model in fitting)


@pytest.mark.parametrize("kind", SOLVERS)
@given(formula=formulas, seed=seeds)
def test_a_cell_has_each_projection_that_meets_its_xors_once(kind, formula, seed):
    rng = np.random.default_rng(seed)
    for part in parts(formula):
        solver, shown = (
            Cadical(part, nothing) if kind is Cadical else kind(part, nothing, spelt_out(part)),
            part.shown_variables,
        )
        for depth in (0,) if kind is Cadical else (2, 0, 1):
            solver.open_cell(xors := some_xors(shown, depth, rng))
            assert solver.list()
            inside = [
                row
                for row in projections(part)
                if all(np.array(row)[np.isin(shown, variables)].sum() % 2 == odd for variables, odd in xors)
            ]
            assert listed(solver) == sorted(inside)


@pytest.mark.parametrize("kind", SOLVERS)
def test_a_listing_goes_on_from_where_its_budget_or_its_number_stopped_it(kind):
    solver = kind(latin_squares(4), nothing)
    solver.open_cell()
    assert not solver.list(most=100) and solver.found == 100
    turns = 0
    while not solver.list(1e-4):
        turns += 1
    assert turns > 3 and len(set(listed(solver))) == solver.found == 576  # OEIS A002860


def test_two_halves_of_a_hard_cell_make_the_whole():
    """Long enough for restarts and forgetting, with conflicts inside the Gaussian elimination."""
    formula, rng = random_cnf(80, 280, 3, shown=frozenset(range(1, 61))), np.random.default_rng(0)
    *xors, (last, _) = some_xors(formula.shown_variables, 14, rng)
    oracle, halves = Oracle(formula, nothing), []
    for odd in (False, True):
        oracle.open_cell([*xors, (last, odd)])
        assert oracle.list()
        halves += listed(oracle)
    # CaDiCaL gets the XORs as clauses, whose links are hidden.
    lines = [[int(x) for x in (variables[0] if odd else -variables[0], *variables[1:])] for variables, odd in xors]
    shown = frozenset(formula.shown_variables.tolist())
    library = Cadical(encode_xors(replace(formula, shown=shown).with_xors(lines)), nothing)
    library.open_cell()
    assert library.list() and sorted(halves) == listed(library) and halves


def test_a_copy_and_its_lessons_have_the_same_models():
    oracle = Oracle(formula := random_cnf(60, 240, 1), nothing)
    oracle.open_cell(some_xors(formula.shown_variables, 3, np.random.default_rng(0)))
    oracle.list()
    taught = oracle.taught()
    solvers = [oracle.copy(nothing), Oracle(taught, nothing), Cadical(formula, nothing)]
    for solver in solvers:
        solver.open_cell()
        assert solver.list()
    assert taught.clause_count > formula.clause_count and listed(solvers[0]) == listed(solvers[1]) == listed(solvers[2])


def test_xors_are_found_only_where_all_their_clauses_stand():
    clauses = [[a, 2 * b, 3 * c] for a, b, c in product((1, -1), repeat=3) if a * b * c > 0]
    assert spelt_out(Formula.from_clauses(3, clauses)) == [([1, 2, 3], True)]
    assert spelt_out(Formula.from_clauses(3, clauses[1:])) == []


@pytest.mark.parametrize("kind", SOLVERS)
def test_a_budget_is_counted_work_and_repeats(kind):
    spent = []
    for _ in range(2):
        (solver := kind(HOPELESS, nothing)).open_cell()
        assert not solver.list(0.05)
        spent.append(solver.spent)
    assert 0.05 <= spent[0] == spent[1] < 0.2


@pytest.mark.parametrize("kind", SOLVERS)
def test_the_end_of_the_run_is_heard_in_an_endless_search(kind):
    with pytest.raises(Stopped):
        (solver := kind(HOPELESS, stop_after(6))).open_cell()
        solver.list()


def test_a_literal_outside_the_formula_is_refused():
    with pytest.raises(ValueError, match="no literal -999"):
        Oracle(HOPELESS, nothing).solve([-999])
