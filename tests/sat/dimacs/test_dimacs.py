"""Tests of the DIMACS reader: the dialects that it reads, the defects that it repairs, and what it refuses."""

import bz2
import csv
import gzip
import io
import lzma
import warnings
from fractions import Fraction
from itertools import product
from math import prod
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from satsplit import InputError, InputWarning, count
from satsplit.sat.dimacs import Amendments, limits, load

pytestmark = pytest.mark.filterwarnings("error::satsplit.errors.InputWarning")

CASES = Path(__file__).parents[1] / "cases"
CLEAN = "c a comment\np cnf 5 3\n1 -2 0\n2 3 -4 0\n-1 0\n"
CLAUSES = [[1, -2], [2, 3, -4], [-1]]


def read(text, **options):
    return load(io.BytesIO(text if isinstance(text, bytes) else text.encode()), **options)


def brute_force(formula):
    """Return the count of a formula without XORs, by trying every assignment."""
    projection = range(1, formula.variables + 1) if formula.projection is None else formula.projection
    seen = set()
    for signs in product((1, -1), repeat=formula.variables):
        true = {sign * variable for variable, sign in enumerate(signs, 1)}
        if all(true & set(clause) for clause in formula.clauses()):
            seen.add(frozenset(literal for literal in true if abs(literal) in projection))
    return formula.factor * sum(prod(map(formula.weight, literals)) for literals in seen)


@pytest.mark.parametrize(("name", "expected"), list(csv.reader((CASES / "expected.tsv").open(), delimiter="\t"))[1:])
def test_cases_that_broke_other_counters(name, expected):
    if expected.startswith("error"):
        with pytest.raises(InputError, match=f"{name}: {expected.removeprefix('error naming ')}:"):
            load(CASES / name)
    elif expected.endswith("warning"):
        with pytest.warns(InputWarning):
            assert brute_force(load(CASES / name)) == int(expected.split(",")[0])
    elif expected.endswith("to 6 digits"):
        for method in ("auto", "split"):
            assert count(CASES / name, method, rng=1).value == pytest.approx(2**100, rel=1e-6)
    elif expected.startswith("2^"):
        formula = load(CASES / name)
        assert (formula.variables, formula.clause_count) == (int(expected[2:]), 0)
    else:
        assert brute_force(load(CASES / name)) == Fraction(expected)


SPELLINGS = {
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(" ", "\t"),
    "no last newline": CLEAN[:-1],
    "no last zero": CLEAN[:-3] + "\n",
    "a last remark with no newline": CLEAN + "c the end",
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "compressed utf-16": gzip.compress(CLEAN.encode("utf-16")),
    "latin-1 comment": b"c caf\xe9 \xff\n" + CLEAN.encode(),
    "utf-32 without a mark": CLEAN.encode("utf-32-le"),
    "a mark, and a comment in another encoding": b"\xef\xbb\xbfc caf\xe9\n" + CLEAN.encode(),
    "any bytes in a comment": b"c " + bytes([*range(10), *range(14, 256)]) + b"\n" + CLEAN.encode(),
    "capitals": CLEAN.upper(),
    "percent trailer": CLEAN + "%\n0\n\n",
    "header twice": "p cnf 5 3\n" + CLEAN,
    "third number": CLEAN.replace("5 3", "5 3 2"),
    "wrapped": "p cnf 5 3\n1 -2\n0 2\nc within\n3 -4 0 -1\n0\n",
    "misleading comments": "c p edge 9 9\nc p cnf 1 1\nc p = 800\nc t = 3\nc ind is a word\nc\n" + CLEAN,
    "harmless numbers": "c seed 0\nc var 1 v_1 0.33\nc 12 x 0\nc size: 10 20\nc p optshow 1 2 0\n" + CLEAN,
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_spellings_read_as_the_clean_file(name):
    formula = read(SPELLINGS[name], strict=True)
    assert (formula.variables, formula.clauses(), formula.projection, formula.weights) == (5, CLAUSES, None, {})


@pytest.mark.parametrize(
    ("text", "cause", "variables"),
    [
        (CLEAN + "0\n", "lone 0", 5),
        ("p cnf 5 3\n1 -2\n2 3 -4\n-1 0\n", "lack their closing 0", 5),
        ("p cnf 5 3\n1 -2\n2 3 -4\n-1\n", "lack their closing 0", 5),
        (CLEAN.replace("5 3", "5 2"), "joined", 5),
        (CLEAN.replace("p cnf 5 3", ""), "no 'p cnf' header", 4),
        (CLEAN + "%\n0\nthe end\n", "after the '%'", 5),
    ],
)
def test_repairs_warn_and_strict_refuses_them(text, cause, variables):
    with pytest.warns(InputWarning, match=cause):
        formula = read(text)
    assert (formula.variables, formula.clauses()) == (variables, CLAUSES)
    with pytest.raises(InputError, match=cause):
        read(text, strict=True)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no formula"),
        ("p cnf 2 1\np cnf 3 1\n", "line 2: this header differs"),
        ("p cnf 2\n", "line 1: expected 'p cnf"),
        ("p cnf 2 1\n1 2x 0\n", "line 2: expected a literal, found '2x'"),
        ("p cnf 2 1\n1 1.5 0\n", "line 2: expected a literal"),
        ("p cnf 2 1\n1 - 2 0\n", "line 2: expected a literal"),
        ("p cnf 2 1\n1 -0\n", "line 2: expected a literal"),
        ("p cnf 2 1\r\n\r\n1 4294967297 0\r\n", "line 3: variable 4294967297 is above the 2"),
        ("c ind 3 0\np cnf 2 1\n1 0\n", "line 1: variable 3 is above"),
        ("p cnf 2 1\nx1 3 0\n", "line 2: variable 3 is above"),
        ("p cnf 3 2\nx1 2\n3 0\n", "line 2: an XOR constraint must end with 0"),
        ("p cnf 3 5\n1 2\n2 3\n", "lack their closing 0"),
        ("p wcnf 2 1 9\n", "'p wcnf' is not supported"),
        ("p wcnf 2 2\n40 1 2 0\n7 -1 0\n", "line 1: 'p wcnf' is not supported without 'w' lines.*MaxSAT"),
        ("p cnf 1 0\nw 1 -1\nw -1 1\n", "line 2: in Cachet's notation -1 means no weight"),
        ("p pcnf 2 1\n1 2 0\n", "line 1: 'p pcnf' needs a 'vp' line"),
        ("p cnf 2 1\np wcnf 2 1\n", "line 2: this header differs"),
        ("p cnf 2 0\nc weights 0.5 0.5 0.4\n", "line 2: 'c weights' needs two numbers for each of the 2"),
        ("p cnf 1 0\nc weights 0.5 0.5\nw 1 0.3\n", "line 3: literal 1 has a different weight on line 2"),
        ("p inccnf\n", "'p inccnf' is not supported"),
        ("p cnf 2 1\ne 1 0\n", "line 2: quantifiers"),
        ("p cnf 2 1\nk 1 1 2 0\n", "line 2: cardinality"),
        ("c t amc-tropical\n", "'amc-tropical' is not supported"),
        ("c t mc\np cnf 2 0\nc p show 1 0\n", "line 3: a projection contradicts"),
        ("p cnf 2 0\nc p weight 1 -0.5 0\n", "line 2: literal -1 needs a weight too"),
        ("p cnf 2 0\nw 1 -0.5\n", "line 2: literal -1 needs a weight too"),
        ("p cnf 2 0\nc p weight 1 2 0\n", "line 2: literal -1 needs a weight"),
        ("p cnf 2 0\nc p weight 1 0.1 0\nc p weight 1 0.2 0\n", "line 3: literal 1 has a different weight"),
        ("p cnf 2 0\nc p weight 1 nan 0\n", "line 2: expected a number"),
        ("p cnf 2 0\nc p weight 1 1/0 0\n", "divides by zero"),
        ("p cnf 2 0\nc p weight 1 1e999999999 0\n", "exponent"),
        ("p cnf 99999999999 1\n", "limit of 10,000,000"),
        ("1 99999999999 0\n", "limit of 10,000,000"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "damaged or cut short"),
        (b"PK\x03\x04....", "zip archives"),
    ],
)
def test_refusals_name_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_limits_on_decompressed_size_and_clauses(monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 10_000)
    with pytest.raises(InputError, match="10,000 bytes"):
        read(gzip.compress(b"c" * 10_001))
    monkeypatch.setattr(limits, "MAX_CLAUSES", 10)
    with pytest.raises(InputError, match="limit of 10 clauses"):
        read("p cnf 1 1\n" + "1 0 " * 50)
    monkeypatch.setattr(limits, "MAX_LITERALS", 20)
    assert len(read("p cnf 1 1\n" + "1 " * 20 + "0").literals) == 20
    with pytest.raises(InputError, match="line 2: more than the limit of 20 literals"):
        read("p cnf 1 1\n" + "1 " * 21 + "0")


@pytest.mark.parametrize("line", ["c ind 1 2 0", "c p weight 1 0.5 0", "w 1 0.5", "x 1 2 0", "p cnf 2 1", "c i"])
def test_a_small_compressed_file_cannot_hold_endless_directives(line):
    with pytest.raises(InputError, match=r"limit of 4,194,304 bytes for a compressed file of this size; decompress it"):
        read(gzip.compress(f"p cnf 2 1\n1 2 0\n{f'{line}{chr(10)}' * 400_000}".encode()))


def test_real_directives_and_remarks_are_within_the_limit(monkeypatch):
    monkeypatch.setattr(limits, "FREE_DIRECTIVE_BYTES", 0)
    lines = "".join(f"c p weight {v} 0.5 0\nc p weight -{v} 0.5 0\nc p show {v} 0\n" for v in range(1, 5001))
    assert len(read(lzma.compress(f"p cnf 5000 0\n{lines}".encode())).projection) == 5000
    assert read(gzip.compress(b"c a remark\n" * 1_000_000 + b"p cnf 1 1\n1 0\n")).clauses() == [[1]]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("c p weight 1 1e-99000 0", "line 42: the numbers of over 1,000 digits have more than the limit"),
        ("c MUST MULTIPLY BY 2**9999999", "line 3: the numbers of over 1,000 digits"),
        ("c MUST MULTIPLY BY 3", "line 102: more than the limit of 100"),
    ],
)
def test_short_lines_cannot_make_endless_numbers(line, cause):
    with pytest.raises(InputError, match=cause):
        read("p cnf 1 0\n" + f"{line}\n" * 200)


def test_a_weights_line_tells_a_weighted_count_from_maxsat_even_if_it_is_ignored():
    text = "p wcnf 1 1\nc weights 0.25 0.75\n1 0\n"
    assert load(io.StringIO(text)).weights and not load(io.StringIO(text), Amendments(weights=False)).weights


def test_weights_and_factors_are_exact_at_any_size():
    formula = read(f"p cnf 1 0\nc p weight 1 2.5e-5000\nc p weight -1 1/3 0\nc MUST MULTIPLY BY 1{'0' * 5000}\n")
    assert formula.weights == {1: Fraction(25, 10**5001), -1: Fraction(1, 3)}
    assert formula.factor == 10**5000
    assert read("p cnf 1 0\nc MUST MULTIPLY BY 2**70\n").factor == 2**70


def test_default_weights_are_announced():
    with pytest.warns(InputWarning, match="1 - w"):
        assert read("p cnf 2 0\nc p weight -2 0.25 0\n").weights == {-2: 0.25, 2: 0.75}
    with pytest.warns(InputWarning, match="the other sign weighs 1$"):
        assert brute_force(read("p wcnf 2 0\nw 1 0.25 0\n")) == 1.25 * 2


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("p cnf 3 1\nw 1 0.25\nw 2 -1\n-1 0\n", "1.5"),  # Cachet: 3/4, then 1 + 1, then 1/2 + 1/2
        ("p cnf 3 1\nc ind 1 2 0\nw 1 0.25\n1 2 0\n", "0.625"),  # an existential variable has no weight
        ("c weights PW_1 NW_1 ... PW_n NW_n\nc weights 2 3\nc weights 0.5 0 0\np cnf 2 1\n-1 -2 0\n", "1.5"),
        ("p wcnf 3 1\nw 1 0.4 0\nw -1 0.6 0\nw 2 3 0\nw -2 0.5 0\n1 2 0\n", "6.4"),
        ("p pcnf 4 1 2\n1 2 3 4 0\nvp 1 2 0\n", "4"),
        ("p pcnf 2 1 0\n1 2 0\n", "1"),
        ("p wpcnf 3 2\nvp 1 2 0\nw  1 0.1\nw -1 0.9\n1 2 0\n1 3 0\n", "1.1"),
    ],
)
def test_other_counters_notations(text, expected):
    assert brute_force(read(text, strict=True)) == Fraction(expected)
    assert count(io.StringIO(text)).value == pytest.approx(float(expected), rel=1e-12)


def test_a_projection_longer_than_declared_is_a_repair():
    with pytest.warns(InputWarning, match="declares 1 projection variables but 2"):
        assert read("p pcnf 4 0 1\nvp 1 2 0").projection == {1, 2}


def test_xor_lines_with_or_without_a_place_in_the_header():
    for declared in (1, 3):
        formula = read(f"p cnf 6 {declared}\nx1 2 0\n4 0\nx 3 -6 0\n")
        assert (formula.xors, formula.clauses()) == (((1, 2), (3, -6)), [[4]])


@given(st.lists(st.lists(st.integers(-300, 300).filter(bool), max_size=5), max_size=12), st.randoms())
def test_any_layout_of_the_tokens_gives_the_same_clauses(clauses, random):
    tokens = [literal for clause in clauses for literal in [*clause, 0]]
    body = "".join(f"{token}{random.choice([' ', chr(9), chr(10), ' ' + chr(13) + chr(10)])}" for token in tokens)
    assert read(f"p cnf 300 {len(clauses)}\n{body}", strict=True).clauses() == clauses


WORDS = "0|1|-2|9|c|p cnf|c p show|c p weight|c ind|c t pmc|p wpcnf|vp|c weights|x|w|%|1/2|-|\0|\xff|\n|\n|\n"


@given(st.lists(st.sampled_from(WORDS.split("|"))))
def test_any_text_is_read_or_refused(words):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            formula = read(" ".join(words))
        except InputError as error:
            assert str(error).startswith("<stream>: ")
        else:
            assert all(0 < abs(literal) <= formula.variables for literal in formula.literals)


def test_public_files_have_the_task_that_is_listed(shared_cnf):
    for row in csv.DictReader((shared_cnf / "counts.tsv").open(), delimiter="\t"):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            formula = load(shared_cnf / row["file"], allow_short=True)
        task = ("" if formula.projection is None else "p") + ("wmc" if formula.weights else "mc")
        assert ("xor" if formula.xors else task) == row["kind"]
