"""The truth table, the search and the enumeration, against brute force and published counts."""

import math
import threading
from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given

from satsplit.sat.arithmetic import log, product
from satsplit.sat.formula import Formula
from satsplit.sat.methods.exact import search
from satsplit.sat.methods.exact.enumeration import Enumeration
from satsplit.sat.methods.exact.search import SearchCounter
from satsplit.sat.methods.exact.truth_table import TruthTable
from satsplit.sat.simplify.reduction import split
from satsplit.sat.structure.xors import encode_xors
from tests.sat.formulas import brute_force, formulas, latin_squares, nothing, pigeons, random_cnf
from tests.sat.jobs import finished, job_for


@given(formulas)
def test_every_counter_agrees_with_brute_force(formula):
    for part in split(encode_xors(formula), nothing).parts:
        truth = brute_force(part.formula)
        assert finished(SearchCounter, part.formula).count == truth
        assert finished(Enumeration, part.formula).count == truth
        with job_for(part.formula) as job:
            assert not TruthTable.takes(job) or finished(TruthTable, part.formula).count == truth


@pytest.mark.parametrize("projection", [None, frozenset(range(1, 40))])
def test_learning_does_not_spoil_the_cache(projection):
    """Near the threshold most branches fail, while others split into components."""
    for seed in range(25):
        formula = random_cnf(70, 300, seed, projection=projection)
        with job_for(formula) as job:
            (enumeration := Enumeration(job)).advance(0.05, -math.inf)
        assert enumeration.status.count in (None, finished(SearchCounter, formula).count)


def test_search_resumes_and_survives_a_full_cache(monkeypatch):
    monkeypatch.setattr(search, "CACHE_BYTES", 400_000)
    assert finished(SearchCounter, latin_squares(5), budget=0.001).count == 161280  # OEIS A002860


def test_an_enumeration_goes_on_past_many_models():
    assert finished(Enumeration, latin_squares(5), budget=0.01).count == 161280


def test_other_threads_run_during_a_search():
    with job_for(latin_squares(7)) as job:
        (counter := SearchCounter(job)).advance(0.01, -math.inf)
        kernel, seen = counter._search, set()
        (thread := threading.Thread(target=kernel.advance, args=(10**8,))).start()
        while thread.is_alive():
            seen.add(kernel.algebra.work)
    # If the search held the GIL, this thread would run only at the search's 5 checks and at its two ends.
    assert len(seen) > 12


def test_search_forgets_learnt_clauses_safely():
    assert finished(SearchCounter, Formula.from_clauses(72, pigeons(9, 8))).count == 0


@pytest.mark.parametrize("weight", [1, Fraction(1, 10**400)])
def test_a_long_path_has_a_fibonacci_number_of_independent_sets(weight):
    length, pair = 2000, (1, 2)
    for _ in range(length - 1):
        pair = pair[1], sum(pair)
    weights = {sign * v: Fraction(weight) for v in range(1, length + 1) for sign in (1, -1) if weight != 1}
    path = Formula.from_clauses(length, [[-v, -v - 1] for v in range(1, length)], weights=weights)
    count = finished(SearchCounter, path).count
    if weight == 1:
        assert count == pair[1]
    else:
        assert isinstance(count, Decimal)
        assert log(count) == pytest.approx(math.log(pair[1]) - 400 * length * math.log(10), abs=1e-8)


def test_products_stay_exact_while_they_are_short():
    assert product([Fraction(1, 3), 6, Fraction(1, 7)]) == Fraction(2, 7)
    assert product([Decimal("0.5"), 0]) == 0
    assert log(product([Fraction(1, 3)] * 9000 + [1 << 20000])) == pytest.approx(math.log((1 << 20000) // 3**9000))
