"""Very long clauses, XORs and chains are counted exactly, in the search's first time slice."""

import random
from decimal import Decimal
from fractions import Fraction
from itertools import product

import numpy as np
import pytest

import satsplit
from satsplit.sat.methods.exact import search
from satsplit.sat.structure import gate_trees as trees
from satsplit.sat.structure import xors
from tests.sat.formulas import KINDS, brute_force, mixed, true_marginals

N = 20_000
ALL = list(range(1, N + 1))


def fibonacci(n):
    one, other = 0, 1
    for _ in range(n):
        one, other = other, one + other
    return one


# Each entry has a function that returns the clauses, the XORs, and a function that returns the count.
SHAPES = {
    "a clause": (lambda: [ALL], [], lambda: 2**N - 1),
    "not all equal": (lambda: [ALL, [-v for v in ALL]], [], lambda: 2**N - 2),
    "overlapping clauses": (lambda: [ALL[:12_000], ALL[8000:]], [], lambda: 2**N - 2 * 2**8000 + 1),
    "a clause and pairs": (lambda: [ALL, *([-v, -v - 1] for v in ALL[::2])], [], lambda: 3 ** (N // 2) - 1),
    "an OR gate": (lambda: [[-N - 1, *ALL], *([N + 1, -v] for v in ALL)], [], lambda: 2**N),
    "an XOR": (list, [ALL], lambda: 2 ** (N - 1)),
    "an XOR and clauses": (lambda: [[1, 2], [-3, N]], [ALL], lambda: 9 * 2 ** (N - 5)),
    "two XORs": (list, [ALL, ALL[::2]], lambda: 2 ** (N - 2)),
    "a chain": (lambda: [[-v, -v - 1] for v in ALL[:-1]], [], lambda: fibonacci(N + 2)),
}


@pytest.mark.parametrize("name", SHAPES)
def test_a_long_constraint_is_exact_without_simplification(name):
    clauses, parities, truth = SHAPES[name]
    result = satsplit.count(clauses(), xors=parities, workers=1)
    assert result.exact == str(Decimal(truth())) and not result.details["simplification"]


def test_with_weights_and_for_marginals_and_samples():
    weights = {sign * v: Fraction(1, N) if sign > 0 else 1 - Fraction(1, N) for v in ALL for sign in (1, -1)}
    some, odd = 1 - (1 - 1 / N) ** N, (1 - (1 - 2 / N) ** N) / 2
    assert satsplit.count([ALL], weights=weights).value == pytest.approx(some, rel=1e-9)
    assert satsplit.count([], xors=[ALL], weights=weights).value == pytest.approx(odd, rel=1e-9)
    assert satsplit.marginals([ALL], weights=weights).value == pytest.approx(np.full(N, 1 / N / some), rel=1e-9)
    assert satsplit.sample([ALL], 20, weights=weights, rng=1).shape == (20, N)


@pytest.mark.parametrize("kind", KINDS)
def test_trees_and_dissection_keep_every_count_and_marginal(kind, monkeypatch):
    for module in (trees, xors):
        monkeypatch.setattr(module, "LONG_CONSTRAINT", 2)
    monkeypatch.setattr(search, "DISSECTION_DEPTH", 0)
    monkeypatch.setattr("satsplit.sat.methods.exact.truth_table.MOST_VARIABLES", 0)
    for seed in range(25):
        rng, formula = random.Random(seed), mixed(seed, kind, 10)
        long_ones = [[rng.choice((1, -1)) * v for v in rng.sample(range(1, 11), rng.randint(5, 10))] for _ in range(3)]
        formula = formula.with_clauses(long_ones[:2]).with_xors(long_ones[2:])
        truth = brute_force(formula)
        assert satsplit.count(formula, "exact").value == pytest.approx(float(truth), rel=1e-12)
        if truth:
            assert satsplit.marginals(formula, "exact").value == pytest.approx(true_marginals(formula), nan_ok=True)


@pytest.mark.parametrize("charge", [0, 1])
def test_tseitins_formula_on_a_graph_of_degree_ten(charge):
    """Each vertex has an XOR of its edges, encoded as 512 clauses. An odd charge makes them contradict."""
    vertices = 41
    edges = [(v, (v + step) % vertices) for v in range(vertices) for step in (1, 3, 7, 12, 18)]
    clauses = [
        [sign * edge for sign, edge in zip(signs, own, strict=True)]
        for v in range(vertices)
        for own in [[number for number, ends in enumerate(edges, 1) if v in ends]]
        for signs in product((1, -1), repeat=10)
        if signs.count(-1) % 2 != (charge and not v)
    ]
    assert satsplit.count(clauses, time_limit=60).exact == str(0 if charge else 2 ** (len(edges) - vertices + 1))
