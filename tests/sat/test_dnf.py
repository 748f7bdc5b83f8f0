"""Formulas in disjunctive normal form."""

import io
import json
import math
import random
import re
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings, strategies
from pysat.formula import CNF

from satsplit import InputError, Result, count, marginals, sample
from satsplit.cli.main import main
from satsplit.sat.cubes import Cubes
from satsplit.sat.formula import Formula
from satsplit.sat.planner import policy
from tests.sat.formulas import KINDS, brute_force, law, mixed, true_marginals

pytestmark = pytest.mark.filterwarnings("ignore::satsplit.errors.InputWarning")
TEXT = "p dnf 4 2\n1 2 0\n-1 3 0\n"


def random_dnf(seed, kind):
    """With repeated and opposite literals, and now and then an empty term, no term, or assumptions."""
    rng, literals = random.Random(seed), [*range(-8, 0), *range(1, 9)]
    terms = [rng.choices(literals, k=rng.choice([0, *20 * [1, 2, 3, 4]])) for _ in range(rng.randint(0, 7))]
    like, units = mixed(seed, kind, variables=8), [[x] for x in rng.sample(literals, rng.choice([0, 0, 2]))]
    return Formula.from_clauses(8, units, terms=Cubes.of(terms), projection=like.projection, weights=like.weights)


dnfs = strategies.builds(random_dnf, strategies.integers(0, 10**6), strategies.sampled_from(KINDS))


def disjoint_terms(terms, width, shared=0):
    rows = np.arange(1, terms * width + 1).reshape(terms, width)
    return np.hstack((rows, np.tile(np.arange(1, shared + 1) + terms * width, (terms, 1))))


@pytest.fixture
def estimated(monkeypatch):
    monkeypatch.setattr(policy, "SMALL_DNF", -1)


@given(dnfs, strategies.sampled_from(["auto", "exact"]), strategies.booleans())
def test_a_small_one_is_exact(formula, method, with_xor):
    formula = formula.with_xors([[1, -2, 3]] * with_xor)
    result = count(formula, method, workers=1)
    assert result.status == "exact" and result.proved and result.log10_upper_bound == result.log10
    assert result.value == pytest.approx(float(brute_force(formula)), rel=1e-12, abs=0)


@given(dnfs)
@settings(max_examples=40)
def test_an_estimate_has_proved_bounds(formula):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(policy, "SMALL_DNF", -1)
        result = count(formula, rng=0, workers=1, confidence=0.9999)
    truth = float(brute_force(formula))
    assert result.status in ("exact", "converged") and result.proved
    assert result.interval[0] * (1 - 1e-9) <= truth <= result.interval[1] * (1 + 1e-9)
    assert truth <= 10**result.log10_upper_bound * (1 + 1e-9)


@pytest.mark.parametrize(("terms", "width", "shared"), [(2000, 12, 0), (2000, 3, 0), (2000, 3, 40)])
def test_many_terms_against_a_closed_form(terms, width, shared):
    result = count(disjoint_terms(terms, width, shared), dnf=True, rng=0, workers=1, confidence=0.9999)
    truth = terms * width * math.log10(2) + math.log10(-math.expm1(terms * math.log1p(-(0.5**width))))
    assert result.status == "converged" and result.details["algorithm"] == "karp-luby"
    assert result.log10_interval[0] <= truth <= result.log10_interval[1] + 1e-9
    # Forcing whole terms would take a hundred times as many replicates where they overlap.
    assert len(result.log10_replicates) < 200 and result.log10_upper_bound < truth + 0.2


@pytest.mark.parametrize("kind", KINDS)
def test_marginals_and_samples_of_an_estimate(estimated, kind):
    formula = replace(random_dnf(0, "mc"), terms=Cubes.of([(1, 2, -3), (2, 4), (-1, 5, 6), (7, -2)]))
    formula = replace(formula, literals=formula.literals[:0], starts=formula.starts[:1])
    weights = {1: Fraction(1, 50), -1: Fraction(1), 4: Fraction(1, 20), -4: Fraction(2)} if "w" in kind else {}
    formula = replace(formula, weights=weights, projection=frozenset({1, 2, 3, 4, 5, 8}) if "p" in kind else None)
    found = marginals(formula, rng=0, workers=1, abs_error=0.02)
    assert found.value == pytest.approx(true_marginals(formula), abs=0.04, nan_ok=True)
    models = sample(formula, 2000, rng=0, workers=1)
    assert formula.terms.holds(models).all()
    # Four standard errors.
    assert models.mean(axis=0)[:5] == pytest.approx(true_marginals(formula)[:5], abs=0.05)
    assert len(sample(formula, 500, distinct=True, rng=0, workers=1)) == len(law(formula))


@pytest.mark.parametrize("method", ["split", "hashing"])
def test_the_other_methods_take_terms(method):
    result = count(disjoint_terms(4, 4), method, dnf=True, rng=0, workers=1)
    assert result.value == pytest.approx(2**16 - 15**4, rel=0.2) and result.tail is None


@pytest.mark.parametrize(
    "text",
    [
        TEXT,
        "\ufeff" + TEXT.replace("\n", "\r\n"),
        "c p dnf 9 9\nP DNF  4 2\n\n1\t2 0 -1\n3 0",
        "p dnf 4 2\n1 2\n-1 3\n",
    ],
)
def test_a_file_as_it_is_saved(text):
    result = count(io.BytesIO(text.encode()))
    assert result.exact == "8" and (result.details["terms"], result.details["clauses"]) == (2, 0)


def test_keywords_and_lines_mean_what_they_do_for_clauses():
    assert count([[1, 2], [-1, 3]], dnf=True, variables=4, assumptions=[1]).exact == "4"
    assert count(io.StringIO("1 2 0\n-1 3 0\n"), dnf=True).exact == "4"
    assert count(io.StringIO(TEXT + "c p show 2 3 0\n")).exact == "3"
    assert count(io.StringIO(TEXT + "c p weight 2 3 0\nc p weight -2 1 0\n")).exact == "20"
    assert count([], dnf=True, variables=3).exact == "0" and count([[]], dnf=True, variables=3).exact == "8"


@pytest.mark.parametrize(
    ("source", "options", "cause"),
    [
        ("p cnf 2 1\n1 2 0\n", {"dnf": True}, "this header says 'p cnf'"),
        (TEXT + "x 1 2 0\n", {}, "an XOR line in a DNF"),
        ("p dnf 4 3\n1 2 0\n-1 3 0\n", {}, "declares 3 terms but there are 2"),
        (TEXT, {"variables": 2}, "names variable 3"),
        ([[1, 0]], {"dnf": True}, "term 0: a literal"),
        ([[1]], {"dnf": "yes"}, "dnf must be True or False"),
        (CNF(from_clauses=[[1]]), {"dnf": True}, "a pysat formula"),
    ],
)
def test_refusals_name_the_cause(source, options, cause):
    with pytest.raises(InputError, match=cause):
        count(io.StringIO(source) if isinstance(source, str) else source, **options)


def test_a_checkpoint_and_a_saved_result(estimated, tmp_path):
    options = {"dnf": True, "rng": 0, "checkpoint": tmp_path / "run"}
    first = count([[1, 2], [2, 3]], replicates=5, **options)
    more = count([[1, 2], [2, 3]], replicates=9, **options)
    assert more.log10_replicates[:5] == first.log10_replicates
    with pytest.raises(InputError, match="formula"):
        count([[1, 2], [2, -3]], **options)
    more.save(tmp_path / "result.json")
    loaded = Result.load(tmp_path / "result.json")
    assert loaded.proved and loaded.log10_upper_bound == more.log10_upper_bound == pytest.approx(math.log10(4))


def test_the_command(estimated, tmp_path, capsys):
    (path := tmp_path / "query.dnf").write_text(TEXT)
    assert main(["count", str(path)]) == 0
    text = capsys.readouterr().out
    assert "4 variables, 2 terms" in text and "(95%, proved)" in text and re.search(r"at most +8 ", text)
    assert main(["count", str(path), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["proved"] is True
