"""Tests of formulas that are given as Python objects: collections, arrays, and pysat's CNFs and Boolean formulas."""

import io
import warnings
from collections import deque
from functools import reduce
from itertools import product
from operator import xor
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pysat.formula import (
    CNF,
    ITE,
    PYSAT_FALSE,
    PYSAT_TRUE,
    WCNF,
    And,
    Atom,
    CNFPlus,
    Equals,
    Implies,
    Neg,
    Or,
    WCNFPlus,
    XOr,
)
from pysat.solvers import Solver

from satsplit import InputError, InputWarning, count, sample
from satsplit.sat.dimacs import load

CASES = Path(__file__).parents[1] / "cases"
CLAUSES = [[1, -2], [2, 3, -4], [-1]]
a, b, c = map(Atom, "abc")


def test_collections_of_clauses():
    for source in (iter(map(tuple, CLAUSES)), deque(CLAUSES), dict(enumerate(CLAUSES)).values()):
        assert load(source).clauses() == CLAUSES
    assert load({frozenset({-3})}).clauses() == [[-3]]
    assert load(np.array([[1, -2], [3, 2]], np.int8)).clauses() == [[1, -2], [3, 2]]
    cnf = CNF(from_clauses=CLAUSES)
    cnf.nv = 9
    assert load(cnf).variables == 9


class Cubes:
    """An iterable of rows that is not a collection, and whose rows need not be clauses."""

    def __iter__(self):
        return iter(CLAUSES)


def with_cardinality():
    plus = CNFPlus()
    plus.append([[1, 2], 1], is_atmost=True)
    return plus


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (Or(a, with_cardinality()), "CNFPlus"),
        (Or(a, CNF(from_string="c ind 1 0\n1 2 0\n")), "cannot have a projection"),
        (CNF(from_string="e 1 0\n1 2 0\n", comment_lead=["e"]), "comments: line 1: quantifiers"),
        (WCNF(), "WCNF"),
        (WCNFPlus(), "WCNF"),
        (Cubes(), "not Cubes"),
        (SimpleNamespace(clauses=CLAUSES), "not SimpleNamespace"),
        ([{1: True, 2: False}], "clause 0"),
        ([[1], Or(a, b)], "clause 1"),
        ([[1], [2, 0]], "clause 1"),
        ([[1.5]], "1.5"),
        ([[True]], "True"),
        ([1, 2], "clause 0"),
        (3, "not int"),
        (np.array(3), "not ndarray"),
        ([[2**40]], "limit"),
        ("missing.cnf", "No such file"),
    ],
    ids=lambda value: value if isinstance(value, str) else type(value).__name__,
)
def test_refusals(source, cause):
    with pytest.raises(InputError, match=cause):
        load(source)


@pytest.mark.parametrize("kind", [CNF, CNFPlus])
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("p cnf 4 1\nc ind 1 2 0\n1 2 3 4 0\n", 4),
        ("p cnf 3 1\nc p show 1 3 0\n1 2 0\n", 4),  # only a comment names variable 3
        ("p cnf 2 1\nc p weight 1 0.25 0\nc p weight -1 2 0\n1 2 0\nc MUST MULTIPLY BY 3\n", 7.5),
        ("p cnf 3 2\nx1 3 0\n1 2 0\n", 3),
        ("p cnf 2 1\n1 2 0\n%\n0\n", 3),
        ((CASES / "weights-line.cnf").read_text(), 0.7),
        ((CASES / "cachet-default.cnf").read_text(), 0.72),
    ],
)
def test_a_file_has_one_count_by_every_route(kind, text, expected):
    try:
        cnf = kind(from_string=text, comment_lead=list("cwx%"))
    except (ValueError, IndexError):
        pytest.skip("this python-sat cannot read the text itself")
    cnf.comments += ["a 3 colouring, with free text", "a 1"]
    assert count(cnf).value == count(io.StringIO(text)).value == pytest.approx(expected, rel=1e-12)


def test_the_comments_of_a_cnf_are_checked_as_those_of_a_file_are():
    with pytest.raises(InputError, match="comments: line 1: 'c show 1 0' looks like"):
        load(CNF(from_string="c show 1 0\n1 2 0\n"))
    with pytest.warns(InputWarning, match="comments: line 1: 'c learnt 1 0' looks like"):
        assert len(count(Or(a, CNF(from_string="c learnt 1 0\n1 2 0\n"))).warnings) == 1


@pytest.mark.parametrize(("clauses", "models"), [([[1, 2], [-1, 3]], 4), ([[1, 2, 3]], 7), ([[-3]], 4)])
def test_a_cnf_keeps_its_count_after_pysat_has_clausified_its_negation(clauses, models):
    cnf = CNF(from_clauses=clauses)
    Solver(bootstrap_with=~cnf).delete()
    with pytest.warns(InputWarning, match="overwritten the CNF's nv; taking 3 variables"):
        assert count(cnf).exact == count(cnf.copy()).exact == str(models)
        assert count(~cnf).exact == str(8 - models) and sample(cnf, 1).shape == (1, 3)
    assert count(cnf, variables=4).exact == str(2 * models) and not count(cnf, variables=4).warnings
    cnf.nv = 200
    assert count(cnf).exact == str(models << 197)


def test_a_pysat_formula_is_counted_over_its_atoms():
    assert count(Or(And(a, b), c)).exact == "5"
    assert count(Or(Atom(1), Atom(7))).exact == "3"
    assert count(Or(CNF(from_clauses=[[1], [2]]), Neg(Atom(2)), a)).exact == "7"
    assert count(Or(And(a, b), c), "split", rng=1, rel_error=0.02).value == pytest.approx(5, rel=0.05)


def test_samples_have_a_column_for_each_atom():
    rows = sample(And(Or(And(c, Neg(a)), And(b, c)), Neg(Atom(5))), 200, rng=1)
    assert set(map(tuple, rows.astype(int).tolist())) == {(0, 0, 0, 1), (0, 0, 1, 1), (0, 1, 1, 1)}


CONNECTIVES = {
    And: lambda *values: all(values),
    Or: lambda *values: any(values),
    XOr: lambda *values: reduce(xor, values),
    Equals: lambda *values: len(set(values)) == 1,
    Neg: lambda value: not value,
    Implies: lambda left, right: right or not left,
    ITE: lambda condition, then, otherwise: then if condition else otherwise,
}
TREES = st.recursive(
    st.sampled_from([*"abcde", *"abcde", True, False]),
    lambda trees: st.one_of(
        st.tuples(st.just(Neg), trees),
        st.tuples(st.sampled_from([And, Or, XOr, Equals, Implies]), trees, trees),
        st.tuples(st.sampled_from([And, Or, XOr, Equals, ITE]), trees, trees, trees),
    ),
    max_leaves=12,
)


def built(tree):
    """Return the pysat formula for a tree of connectives and atom names."""
    if isinstance(tree, tuple):
        return tree[0](*map(built, tree[1:]))
    return {True: PYSAT_TRUE, False: PYSAT_FALSE}[tree] if isinstance(tree, bool) else Atom(tree)


def holds(tree, values):
    """Return the truth value of a tree under these values of its atoms."""
    if isinstance(tree, tuple):
        return CONNECTIVES[tree[0]](*(holds(branch, values) for branch in tree[1:]))
    return values.get(tree, tree)


def names(tree):
    """Return the names of the atoms in a tree."""
    return set().union(*map(names, tree[1:])) if isinstance(tree, tuple) else {tree} - {True, False}


@given(TREES)
def test_any_pysat_formula_has_the_count_of_its_truth_table(tree):
    atoms = sorted(names(tree))
    rows = product((False, True), repeat=len(atoms))
    with warnings.catch_warnings(action="error"):
        result = count(built(tree))
    assert int(result.exact) == sum(holds(tree, dict(zip(atoms, row, strict=True))) for row in rows)
