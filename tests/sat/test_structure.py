"""The detection of XORs, gates and exactly-one groups, and tree decompositions, on cases with known answers."""

from itertools import combinations, pairwise

import numpy as np
import pytest
from hypothesis import given

from satsplit.errors import Stopped
from satsplit.sat.formula import Formula
from satsplit.sat.simplify.reduction import split
from satsplit.sat.structure import groups
from satsplit.sat.structure._elimination_order import GreedyElimination
from satsplit.sat.structure.decomposition import decompose
from satsplit.sat.structure.structure import Structure
from satsplit.sat.structure.xors import encode_xors
from tests.sat.formulas import (
    exactly_one,
    formulas,
    gate,
    latin_squares,
    nothing,
    pigeons,
    projections,
    random_cnf,
    stop_after,
)


def formula_of(clauses, **extras):
    return Formula.from_clauses(max(abs(literal) for clause in clauses for literal in clause), clauses, **extras)


def structure_of(clauses, **extras):
    return Structure(formula_of(clauses, **extras), nothing)


def xor_clauses(*xors):
    """Return the clauses of XORs that are short enough to need no new variable."""
    return encode_xors(Formula.from_clauses(9, [], xors=xors)).clauses()


# ---- XORs


def test_xors_are_recovered_with_their_parities():
    found = structure_of([[1, 5, 7], *xor_clauses((1, 2, 3), (3, -4, 5, 6))]).xors
    assert sorted((sorted(variables), odd) for variables, odd in found) == [([1, 2, 3], True), ([3, 4, 5, 6], False)]


def test_an_xor_that_lacks_a_clause_is_not_recovered():
    assert structure_of(xor_clauses((1, 2, 3, 4))[1:]).xors == []


# ---- Gates


@pytest.mark.parametrize("kind", ["and", "xor"])
def test_a_gate_is_noticed_only_with_all_its_clauses(kind):
    clauses = []
    gate(clauses, 3, kind, 1, -2)
    assert structure_of(clauses).has_gates
    assert not structure_of(clauses[1:]).has_gates


def test_an_if_then_else_is_a_gate():
    assert structure_of([[-1, -2, 4], [-1, 2, -4], [1, -3, 4], [1, 3, -4]]).has_gates


def test_a_sparse_random_formula_has_no_gates():
    assert not Structure(random_cnf(60, 120, 0), nothing).has_gates


# ---- Exactly-one groups


def test_the_groups_of_a_latin_square_are_its_lines_in_the_order_of_the_clauses():
    formula = latin_squares(4)
    lines = [clause for clause in formula.clauses() if len(clause) == 4]
    assert len(lines) == 48 and Structure(formula, nothing).exactly_one_groups.members == lines


def test_a_pigeon_is_a_group_and_a_hole_that_may_stay_empty_is_not():
    assert structure_of(pigeons(3, 4)).exactly_one_groups.members == [[1, 2, 3, 4], [5, 6, 7, 8], [9, 10, 11, 12]]


def test_a_group_may_have_negative_literals():
    assert structure_of(exactly_one([[1, -2, -3]])).exactly_one_groups.members == [[1, -2, -3]]


def test_a_clause_in_which_two_literals_can_be_true_is_no_group():
    assert structure_of(exactly_one([[1, 2, 3, 4]])[:-1]).exactly_one_groups.members == []


def test_a_sequential_encoding_of_at_most_one_is_recognised():
    # Variable 4 + i says that one of the first i variables is true.
    clauses = [[1, 2, 3, 4], [-1, 5], [-2, 6], [-3, 7], [-5, 6], [-6, 7], [-5, -2], [-6, -3], [-7, -4]]
    assert structure_of(clauses).exactly_one_groups.members == [[1, 2, 3, 4]]


def test_a_group_with_an_existential_variable_is_left_out():
    structure = structure_of(exactly_one([[1, 2, 3], [3, 4, 5]]), projection=frozenset([1, 2, 3, 4]))
    assert structure.exactly_one_groups.members == [[1, 2, 3]]


@given(formulas)
def test_every_model_has_exactly_one_true_literal_in_each_group(formula):
    for part in split(encode_xors(formula), nothing).parts:
        for group in Structure(part.formula, nothing).exactly_one_groups.members:
            for values in projections(part.formula, [abs(literal) for literal in group]):
                assert sum(value == (literal > 0) for value, literal in zip(values, group, strict=True)) == 1


def test_probing_stops_at_its_limit(monkeypatch):
    whole = Structure(latin_squares(6), nothing).exactly_one_groups
    monkeypatch.setattr(groups, "PROBING_LIMIT", whole.work // 2)
    half = Structure(latin_squares(6), nothing).exactly_one_groups
    assert whole.work // 2 < half.work < 0.6 * whole.work
    assert half.members and set(map(tuple, half.members)) < set(map(tuple, whole.members))


def test_groups_are_found_once():
    structure = Structure(latin_squares(3), nothing)
    assert structure.exactly_one_groups is structure.exactly_one_groups


# ---- Tree decompositions


def path(length):
    return [[a, -b] for a, b in pairwise(range(1, length + 1))]


def grid(rows, columns):
    cells = np.arange(1, rows * columns + 1).reshape(rows, columns)
    return [[a, b] for line in [*cells.tolist(), *cells.T.tolist()] for a, b in pairwise(line)]


def width_of_order(formula, order):
    """Eliminate the variables in this order, and return the most neighbours that any of them had at its turn."""
    neighbours = {variable: set() for variable in range(1, formula.variables + 1)}
    for clause in formula.clauses():
        for a, b in combinations(map(abs, clause), 2):
            neighbours[a].add(b)
            neighbours[b].add(a)
    width = 0
    for variable in order:
        bag = neighbours.pop(variable)
        width = max(width, len(bag))
        for other in bag:
            neighbours[other] = (neighbours[other] | bag) - {variable, other}
    assert not neighbours
    return width


TREEWIDTHS = {
    "path": (path(50), 1),
    "binary tree": ([[v // 2, v] for v in range(2, 64)], 1),
    "cycle": ([*path(50), [1, 50]], 2),
    "one clause": ([list(range(1, 10))], 8),
    "overlapping clauses": ([list(range(v, v + 5)) for v in range(1, 40)], 4),
    "narrow grid": (grid(3, 20), 3),
}


@pytest.mark.parametrize("name", TREEWIDTHS)
def test_the_treewidth_of_a_simple_graph_is_found(name):
    clauses, treewidth = TREEWIDTHS[name]
    decomposition = decompose(formula_of(clauses), 1.0, nothing)
    assert decomposition.width == treewidth and not decomposition.cut_short


@pytest.mark.parametrize("seed", range(5))
def test_the_order_has_the_width_that_is_reported(seed):
    formula = random_cnf(60, 70, seed)
    decomposition = decompose(formula, 1.0, nothing)
    assert width_of_order(formula, decomposition.elimination.order) == decomposition.width


def test_the_narrower_of_the_two_heuristics_is_chosen():
    def width(formula, min_fill):
        return GreedyElimination(formula.variables, formula.literals, formula.starts, min_fill, 10**9, nothing).width

    gains = []
    for seed in range(20):
        formula = random_cnf(100, 110, seed)
        by_degree, by_fill = width(formula, min_fill=False), width(formula, min_fill=True)
        assert decompose(formula, 1.0, nothing).width == min(by_degree, by_fill)
        gains.append(by_degree - by_fill)
    assert sum(gains) > 0


def test_a_small_budget_gives_a_wider_decomposition_and_says_so():
    formula = formula_of(grid(40, 40))
    rushed, patient = decompose(formula, 1e-4, nothing), decompose(formula, 1.0, nothing)
    assert rushed.cut_short and not patient.cut_short
    assert rushed.width > patient.width >= 40
    assert rushed.spent < 1e-3 < patient.spent


def test_the_depths_of_a_path_grow_from_its_middle_and_dissection_keeps_them_small():
    elimination = decompose(formula_of(path(1001)), 1.0, nothing).elimination
    depths = np.array(elimination.depths()[1:])
    assert abs(depths.argmin() - 500) <= 2 and min(depths[0], depths[-1]) >= 498
    assert max(elimination.dissection_depths()) <= 2 * 10 + 2


def test_the_check_can_stop_a_decomposition():
    with pytest.raises(Stopped):
        decompose(formula_of(grid(10, 10)), 1.0, stop_after(1))
