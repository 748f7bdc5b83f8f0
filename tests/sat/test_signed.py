"""Negative and complex weights: every exact method and the simplifier against brute force, and the results' forms."""

import cmath
import io
import math
import random
import re
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings, strategies

import satsplit
from satsplit import InputError, Result
from satsplit.sat import arithmetic
from satsplit.sat.algebra import evaluator
from satsplit.sat.arithmetic import Complex
from satsplit.sat.methods.backtracking import kernel
from satsplit.sat.planner import counting, eliminating, reducing, schedules
from satsplit.sat.planner.planner import Round, Schedule
from tests.sat.formulas import KINDS, law, mixed, random_cnf
from tests.sat.jobs import leave_only

LAST = (counting.count_projection, counting.run_portfolio_to_the_end)
# The steps that make each method, or the simplifier, do the work.
ROUTES = {
    "search": (counting.count_exactly, *LAST),
    "elimination": (eliminating.eliminate, *LAST),
    "diagram": (counting.count_by_diagram, *LAST),
    "simplifier": (reducing.simplify, *LAST),
    "enumeration": LAST,
    "backtracking": LAST,
}
# Few values, so that sums often cancel.
PARTS = [Fraction(text) for text in ("1", "-1", "1", "-1", "0", "1/2", "-1/2", "3/7")]


def signed(seed, kind, is_complex):
    """Return a formula with such weights, and the real and imaginary parts of its count."""
    rng, formula = random.Random(seed), replace(mixed(seed, kind, variables=10), weights={})
    variables = rng.sample(range(1, 11), rng.randint(1, 10))
    parts = {x: (rng.choice(PARTS), rng.choice(PARTS) * is_complex) for v in variables for x in (v, -v)}
    real = imaginary = 0
    for row in law(formula):
        a, b = 1, 0
        for variable, true in zip(formula.projection_variables.tolist(), row, strict=True):
            c, d = parts.get(variable if true else -variable, (1, 0))
            a, b = a * c - b * d, a * d + b * c
        real, imaginary = real + a, imaginary + b
    weights = {x: Complex(*pair) if pair[1] else pair[0] for x, pair in parts.items()}
    return replace(formula, weights=weights), real, imaginary


@pytest.mark.parametrize("route", ROUTES)
@settings(max_examples=120)
@given(strategies.integers(0, 10**6), strategies.sampled_from(KINDS), strategies.booleans(), strategies.booleans())
def test_every_exact_route_agrees_with_brute_force(route, seed, kind, is_complex, rounded):
    formula, real, imaginary = signed(seed, kind, is_complex)
    with pytest.MonkeyPatch.context() as patch:
        if route in ("enumeration", "backtracking"):
            patch.setattr(kernel, "DENSE_BINARY", 0)  # Backtracking then takes any projection.
            leave_only(route, patch)
        if rounded:
            patch.setattr(arithmetic, "EXACT_BITS", 0)
            patch.setattr(evaluator, "SIGNED_BITS", 1)
        patch.setattr(schedules, "SIGNED", Schedule([Round((reducing.decompose, *ROUTES[route]))]))
        result = satsplit.count(formula)
    assert (result.status, result.value) == ("exact", pytest.approx(complex(real, imaginary), rel=1e-13, abs=0))
    if not rounded:
        found = re.findall(r"[+-]?[\d/]+", result.exact or result.details["exact_fraction"])
        assert [*map(Fraction, found), 0][:2] == [real, imaginary]


@pytest.mark.parametrize("route", ["search", "elimination", "diagram"])
@pytest.mark.parametrize("residue", [0, Fraction(1, 10**900)])
def test_terms_that_cancel_to_many_digits_leave_the_right_remainder(route, residue, monkeypatch):
    # The last variable is the parity of the others, which are all drawn with long and uneven weights but the first.
    # Weighing it by 1 and -1 gives the product of the differences between their two weights.
    rng, size = random.Random(0), 60
    pairs = [(Fraction(1, 2) - residue, Fraction(1, 2))] + [
        (Fraction(rng.getrandbits(200), 3**127), 1) for _ in range(size - 1)
    ]
    weights = {s * v: w for v, pair in enumerate(pairs, 1) for s, w in zip((1, -1), pair, strict=True)}
    monkeypatch.setattr(schedules, "SIGNED", Schedule([Round((reducing.decompose, *ROUTES[route]))]))
    result = satsplit.count([], xors=[[*range(1, size + 1), -size - 1]], weights=weights | {size + 1: -1, -size - 1: 1})
    truth = math.prod(false - true for true, false in pairs)
    assert abs(Fraction(result.exact or result.details["exact_decimal"]) - truth) <= abs(truth) / 10**28


def test_the_amplitude_of_a_quantum_circuit():
    # Each Hadamard gate gives its qubit a new variable. A sign variable is true if the old and the new one both are.
    rng, qubits, half, turn = random.Random(0), 6, math.sqrt(0.5), cmath.exp(1j * math.pi / 4)
    state = np.zeros([2] * qubits, complex)
    state[(0,) * qubits] = 1
    wires, last, weights = list(range(1, qubits + 1)), qubits, {}
    clauses = [[-wire] for wire in wires]

    def phase(literals, true, false):
        nonlocal last
        last += 1
        clauses.extend([[last, *(-x for x in literals)], *([-last, x] for x in literals)])
        weights.update({last: true, -last: false})

    for _, qubit in product(range(25), range(qubits)):
        other = rng.choice([each for each in range(qubits) if each != qubit])
        wire = last = last + 1
        phase([wires[qubit], wire], -half, half)
        wires[qubit] = wire
        phase([wire], turn, 1)
        phase([wire, wires[other]], -1, 1)
        state = np.moveaxis(np.tensordot([[half, half], [half * turn, -half * turn]], state, (1, qubit)), 0, qubit)
        np.moveaxis(state, (qubit, other), (0, 1))[1, 1] *= -1
    result = satsplit.count(clauses, weights=weights, assumptions=[-wire for wire in wires])
    assert result.status == "exact" and result.value == pytest.approx(state[(0,) * qubits], rel=1e-11)
    assert result.log10 == pytest.approx(math.log10(abs(result.value)))


def weighted(true, false="1"):
    return io.StringIO(f"p cnf 1 0\nc p weight 1 {true} 0\nc p weight -1 {false} 0\n")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-0.25", -0.25),
        ("-1/4", -0.25),
        ("0.4+0.2i", 0.4 + 0.2j),
        ("0.4 + 0.2i", 0.4 + 0.2j),
        ("0.4 -0.2I", 0.4 - 0.2j),
        ("-4e-1-2E-1j", -0.4 - 0.2j),
        ("1/2+1/4i", 0.5 + 0.25j),
        ("-2.5e-1i", -0.25j),
    ],
)
def test_weights_as_they_are_written(text, value):
    assert satsplit.count(weighted(text, "0")).value == value


@pytest.mark.parametrize("text", ["0.4 0.2", "0.4 0.2i", "0.4+i", "i", "1+2i+3i", "0.4+0.2", "1e999999i"])
def test_a_malformed_complex_weight_names_its_line(text):
    with pytest.raises(InputError, match="line 2"):
        satsplit.count(weighted(text))


@pytest.mark.parametrize(
    ("true", "shown", "short", "value"),
    [
        ("-4", "-3", "-3", -3.0),
        ("-1.25", "-0.25", "-0.25", -0.25),
        ("-1", "0", "0", 0.0),
        ("-3e400", "-2" + "9" * 400, "-3.000e+400", -math.inf),
        ("-0.5-2i", "0.5-2i", "0.5-2i", 0.5 - 2j),
        ("-1+1e400i", "0+1e+400i", "0+1e+400i", complex(0, math.inf)),
    ],
)
def test_a_result_keeps_its_sign_in_every_form(true, shown, short, value, tmp_path):
    result = satsplit.count(weighted(true))
    assert result.value == value and math.isnan(result.log10_upper_bound) and math.isnan(result.log10_lower_bound)
    assert str(result).split()[1] == shown and repr(result) == f"<Result: count {short}, exact>"
    result.save(tmp_path / "result.json")
    loaded = Result.load(tmp_path / "result.json")
    assert (loaded.value, loaded.interval, str(loaded)) == (value, (value, value), str(result))
    assert short in "".join(
        text.get_text() for text in result.plot(tmp_path / "result.svg").findobj(lambda x: hasattr(x, "get_text"))
    )


def test_keywords_take_complex_numbers_and_a_factor_may_be_negative():
    assert satsplit.count([[1, 2]], weights={1: np.complex64(1j), -1: Decimal("-0.5")}).value == -0.5 + 2j
    assert satsplit.count(io.StringIO("p cnf 2 1\nc MUST MULTIPLY BY -1/2\n1 2 0\n")).value == -1.5


def test_a_formula_that_no_exact_method_finishes_is_never_estimated():
    # Without its one negative weight, the formula would be estimated within a second.
    formula = random_cnf(200, 500, 0, weights={1: Fraction(-1), -1: Fraction(2)})
    result = satsplit.count(formula, time_limit=1.5)
    assert result.status == "not-reached" and "never estimated" in result.message
    assert math.isnan(result.value) and math.isnan(result.log10_lower_bound)


def test_what_needs_probabilities_is_refused():
    for method in ("split", "hashing"):
        with pytest.raises(InputError, match="never estimated"):
            satsplit.count(weighted("-2"), method)
    with pytest.raises(InputError, match="no marginals"):
        satsplit.marginals(weighted("-2"))
    with pytest.raises(InputError, match="no samples"):
        satsplit.sample(weighted("2i"), 1)
