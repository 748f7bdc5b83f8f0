"""OPB files, `p cnf+` files and pysat's `CNFPlus`."""

import gzip
import io
import warnings

import pytest
from hypothesis import given, strategies
from pysat.formula import CNFPlus

import satsplit
from benchmarks.linear_problems import Problem
from tests.sat.linear_cases import Case, random_case

HEADER = "* #variable= 4 #constraint= 2\n"
OPB = HEADER + "+2 x1 -1 ~x3 +1 x2 >= 2 ;\n+1 x1 +1 x2 +1 x4 = 2 ;\n"
PLUS = "p cnf+ 7 3\n1 -2 3 5 -7 <= 3\nw 1*4 2*5 1*6 3*-7 >= 2\n3 5 7 0\n"
OPB_COUNT = len(Case(4, [], [({1: 2, -3: -1, 2: 1}, ">=", 2), ([1, 2, 4], "==", 2)]).law())
PLUS_COUNT = len(Case(7, [[3, 5, 7]], [([1, -2, 3, 5, -7], "<=", 3), ({4: 1, 5: 2, 6: 1, -7: 3}, ">=", 2)]).law())


def count(text, **keywords):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return satsplit.count(io.BytesIO(text.encode() if isinstance(text, str) else text), **keywords).value


@given(strategies.integers(0, 10**6))
def test_every_form_gives_the_count_by_brute_force(seed):
    linear = [each for each in random_case(seed).linear if each[0]] + [([1, 9], "<=", 2)]
    truth = len(Case(9, [], linear).law())
    lines = []
    for terms, relation, bound in linear:
        left = (
            "w " + " ".join(f"{c}*{x}" for x, c in terms.items())
            if isinstance(terms, dict)
            else " ".join(map(str, terms))
        )
        lines += [f"{left} {each} {bound}\n" for each in (["<=", ">="] if relation == "==" else [relation])]
    assert count(Problem(linear, truth).as_opb()) == count(f"p cnf+ 9 {len(lines)}\n" + "".join(lines)) == truth


@pytest.mark.parametrize(
    "text",
    [
        OPB.replace("\n", "\r\n"),
        OPB.replace("\n", "\r"),
        OPB.rstrip(),
        OPB.encode("utf-16"),
        gzip.compress(OPB.encode(), mtime=0),
        "\ufeff\n  " + OPB.replace(" ", "\t"),
        OPB.replace(" ;\n+", "; +").replace(">= ", ">="),
        OPB.replace(" -1", "\n* a remark; with = signs\n-1"),
        OPB.replace(HEADER, ""),
        OPB.replace("+2 x1", "  * indented\n+2\n * x1"),
        OPB.replace(HEADER, "* made by hand, in café\n" + HEADER.replace("\n", " #equal= 1 intsize= 3\n")),
        OPB.replace(HEADER, HEADER + "min: -3 x1 +1 x2 x3 ;\n"),
        OPB.replace(HEADER, "max: +1 x4;\n"),
        OPB.replace(" x", "*x").replace(" ~", "*~"),
        OPB.replace("+1 x1 +1 x2 +1 x4 = 2", "x1 + x2 + X4 == +2"),
        "2 x1 - 1 ~x3 1 x2 > 1;\nx1 + x2 + x4 = 2;",
        OPB.replace("+2 x1 -1 ~x3 +1 x2 >= 2", f"-{2 * 10**30} x1 +{10**30} ~x3 -{10**30} x2 <= -{2 * 10**30}"),
    ],
)
def test_opb_as_people_write_it(text):
    assert count(text) == OPB_COUNT


@pytest.mark.parametrize(
    "text",
    [
        PLUS.replace("\n", "\r\n"),
        PLUS.replace("cnf+", "cnf"),
        PLUS.replace("p cnf+", "c a = b\nP CNF+"),
        PLUS.replace("<= 3", "<=3 0"),
        PLUS.replace("<= 3", "< 4").replace("2*5", "2 * 5"),
        "p cnf+ 7 3\n3 5 7 0\nw 1*4 2*5 1*6 3*-7 >= 2\n1 -2 3 5 -7 <= 3",
    ],
)
def test_cnf_plus_as_people_write_it(text):
    assert count(text) == PLUS_COUNT


def test_a_cnf_plus_object_counts_as_its_file():
    assert satsplit.count(CNFPlus(from_string=PLUS)).value == PLUS_COUNT
    shown = "c p show 1 4 0\n"
    assert satsplit.count(CNFPlus(from_string=shown + PLUS)).value == count(shown + PLUS) == 4


@pytest.mark.parametrize(
    ("lines", "keywords"),
    [
        ("* ind 1 2 0\n", {"projection": [1, 2]}),
        ("* p show x1 x2 0\n", {"projection": [1, 2]}),
        ("preserved: x1 x2 ;\n", {"projection": [1, 2]}),
        ("* w 2 0.25\n* w -2 3\n", {"weights": {2: 0.25, -2: 3}}),
        ("* p weight x2 0.25 0\n* p weight ~x2 3 0\n", {"weights": {2: 0.25, -2: 3}}),
    ],
)
def test_comments_of_opb_give_weights_and_a_projection(lines, keywords):
    assert count(OPB + lines) == count(OPB, **keywords) != OPB_COUNT


def test_the_header_of_opb_gives_the_variables():
    assert count(OPB.replace("= 4", "= 6")) == 4 * OPB_COUNT
    assert count(OPB, assumptions=["x1", "-x2"]) == count(OPB, assumptions=[1, -2]) == 1
    with pytest.warns(satsplit.InputWarning, match="each unused one doubles"):
        assert satsplit.count(io.StringIO("+1 x1 +1 x4 >= 1 ;\n")).value == 12


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (OPB.replace("+1 x2 >=", "+1 x2 x4 >="), "line 2: products of literals"),
        (OPB.replace("+1 x2 +1", "\n+1 x2 * ~x3 +1"), "line 4: products of literals"),
        (OPB.replace("+2 x1", "+2.5 x1"), "line 2: a coefficient is a whole number"),
        (OPB.replace("+1 x4", "+1 wifi"), "line 3: expected a term"),
        (OPB.replace("+1 x4", "+1 x5"), "line 3: variable x5 is above the 4 declared on line 1"),
        (OPB.replace("+1 x4", "+1 x0"), "line 3: variables are numbered from x1"),
        (OPB.replace("= 2 ;\n+", "= 2\n+"), "line 2: this constraint lacks the ';'"),
        (OPB.replace(">= 2", "!= 2"), "line 2: the relation '!='"),
        (OPB.replace(">= 2", ">= 1.5"), "line 2: expected the bound"),
        (OPB.replace(">= 2", ">= x4"), "line 2: expected the bound"),
        (OPB.replace(">= 2 ", ""), "line 2: expected a constraint"),
        (OPB.replace("+2 x1", "1 <= +2 x1"), "line 2: this has two relations"),
        (OPB.replace("+2", "+" + "9" * 5000), "line 2: a coefficient has more than the limit"),
        (OPB.replace("+2 x1", "min: +1 x1\n+2 x1"), "line 2: the objective lacks"),
        (OPB.replace("+2 x1", "soft: 3 ;\n[2] +2 x1"), "line 2: soft constraints"),
        (OPB.replace("= 4", "= 99999999999"), "line 1: .* more than the limit"),
        (OPB.replace("= 4", "= many"), "line 1: expected the number of variables"),
        (OPB + HEADER.replace("4", "5"), "line 4: this header differs"),
        (OPB + "* show 1 2 0\n", r"line 4: '\* show 1 2 0' looks like a projection"),
        (OPB + "* xor x1 x2 1\n", "line 4: XOR lines"),
        (OPB.removesuffix(" ;\n"), "line 3: .* cut short.*allow_short"),
        (OPB.replace("= 2\n", "= 3\n"), "line 1: the header declares 3 constraints but there are 2.*cut short"),
        ("* nothing\n", "there is no formula"),
        (PLUS.replace("-7 <=", "-8 <="), "line 2: variable 8 is above the 7"),
        (PLUS.replace("-7 <=", "0 <="), "line 2: expected a literal in this constraint"),
        (PLUS.replace("<= 3", "<="), "line 2: expected the bound, a whole number, found nothing"),
        (PLUS.replace("<= 3", "<= 3 4"), "line 2: there is more after the bound"),
        (PLUS.replace("<= 3", "=< 3"), "line 2: the relation '=<'"),
        (PLUS.replace("w 1*4", "1*4"), "line 3: .*starts with 'w'"),
        (PLUS.replace("2*5", "5"), r"line 3: expected COEFFICIENT\*LITERAL"),
        (PLUS.replace("2*5", "0.5*5"), "line 3: expected a coefficient"),
        (PLUS.replace("1 -2 3", "4 5\n1 -2 3"), "line 3: a linear constraint stands inside a clause"),
        (PLUS.replace("7 3", "7 4"), "declares 4 clauses and constraints but there are 3.*cut short"),
        (PLUS.replace("7 3", "7 2").replace("3 5 7 0\n", "").replace("3*-7 >= 2\n", "30*-7 >= 2"), "cut short"),
        (PLUS.replace("cnf+", "dnf"), "a linear constraint in a DNF"),
    ],
)
def test_refusals_name_the_line_and_the_cause(text, cause):
    with pytest.raises(satsplit.InputError, match=cause):
        count(text)


@pytest.mark.parametrize(
    ("atmost", "cause"),
    [
        ([[1, 0], 1], "a literal"),
        ([[1, 2], 1.5], "the bound"),
        ([[1, 2], 1, [3]], "2 literals, but 1 weights"),
        ([1], "expected"),
    ],
)
def test_a_bad_constraint_of_an_object_is_refused(atmost, cause):
    plus = CNFPlus()
    plus.atmosts.append(atmost)
    with pytest.raises(satsplit.InputError, match=rf"atmosts\[0\]: .*{cause}"):
        satsplit.count(plus)
