"""The flags that change the question, the proved count, `marginals`, and distinct samples."""

import json
import math
import re

import pytest

from tests.cli.test_command import LINE, LINE_COUNT, UNSATISFIABLE
from tests.conftest import ROOT

# The formula has six models, in which variables 1 and 2 are (T, T), (T, F) or (F, T).
SMALL = "c t pwmc\nc 1 BASE\np cnf 3 1\nc p show 1 2 0\nc p weight 1 0.25 0\nc p weight -1 0.75 0\n1 2 0\n"


@pytest.mark.parametrize(
    ("flags", "value", "task"),
    [
        ([], 1.25, "pwmc"),
        (["--no-weights"], 3, "pmc"),
        (["--no-projection"], 2.5, "wmc"),
        (["--no-weights", "--no-projection", "--method", "exact"], 6, "mc"),
        (["--assume", "-1"], 0.75, "pwmc"),
        (["--assume", "-2 1 0"], 0.25, "pwmc"),
        (["--assume=-2,1"], 0.25, "pwmc"),
        (["--assume", "1", "-2", "0", "--seed", "1"], 0.25, "pwmc"),
        (["--assume", "-1", "--assume", "-2"], 0, "pwmc"),
    ],
)
def test_flags_change_the_question(run, file, flags, value, task):
    printed = json.loads(run("count", file(SMALL), "--json", *flags)[1])
    assert (printed["status"], printed["value"], printed["details"]["task"]) == ("exact", value, task)


@pytest.mark.parametrize("command", ["count", "marginals", "sample"])
@pytest.mark.parametrize(("literals", "cause"), [("1 x", "'x'"), ("1 4", "4"), ("1 0 2", "0")])
def test_a_bad_assumption_is_named(run, file, command, literals, cause):
    code, out, err = run(command, file(SMALL), "--assume", literals)
    assert (code, out, err.count("\n")) == (2, "", 1) and "assum" in err and cause in err


def test_a_proved_count_is_approx_in_both_formats(run, file):
    flags = ["count", file(LINE), "--method", "hashing", "--epsilon", 0.8, "--delta", 0.2, "--seed", 1, "--format"]
    *_, solutions, verdict, answer = run(*flags, "approxmc")[1].splitlines()
    count = int(answer.removeprefix("s mc "))
    cell, hashes, factor = map(
        int, re.fullmatch(r"c \[appmc] Number of solutions is: (\d+)\*2\*\*(\d+)\*(\d+)", solutions).groups()
    )
    assert verdict == "s SATISFIABLE" and (cell << hashes) * factor == count and 1 / 1.8 < count / LINE_COUNT < 1.8
    *_, estimate, answer = run(*flags, "mc")[1].splitlines()
    assert answer == f"c s approx arb int {count}" and float(estimate.split()[-1]) == pytest.approx(math.log10(count))


def test_hashing_without_epsilon_or_delta_proves_nothing(run, file):
    assert "\nc s heuristic " in run("count", file(LINE), "--method", "hashing", "--seed", 1, "--format", "mc")[1]


def test_lines_of_the_newer_competitions(run, file):
    code, out, err = run("count", file("c t mc\nc r originUrl/doi 10.1/2\np cnf 2 1\n1 2 0\n"), "--format", "mc")
    assert (code, err) == (0, "") and out.endswith("c s exact arb int 3\n")
    code, _, err = run("count", file("c t amc-complex\np cnf 1 0\nc p weight 1 0.5+0.5i 0\n"))
    assert code == 2 and "line 3: literal -1 needs a weight too" in err


def test_marginals_as_a_table_and_as_json(run, file):
    code, out, _ = run("marginals", path := file(SMALL))
    assert code == 0 and [line.split(maxsplit=2) for line in out.splitlines()[:4]] == [
        ["variable", "probability", "name"],
        ["1", "0.4", "BASE"],
        ["2", "0.8"],
        [],
    ]
    printed = json.loads(run("marginals", path, "--json", "--assume", 2, "--no-projection")[1])
    assert (printed["status"], printed["names"]) == ("exact", {"1": "BASE"})
    assert printed["value"] == printed["interval"][0] == printed["interval"][1] == [0.25, 1, 0.5]


def test_estimated_marginals_have_intervals_and_a_plot(run, file, tmp_path):
    flags = ["--method=split", "--abs-error", 0.02, "--seed", 1, "--plot", picture := tmp_path / "shares.png"]
    code, out, _ = run("marginals", file(LINE), *flags)
    heading, first = (line.split() for line in out.splitlines()[:2])
    probability, low, high = map(float, first[1:])
    assert (code, heading) == (0, ["variable", "probability", "low", "high"]) and picture.read_bytes().startswith(
        b"\x89PNG"
    )
    assert probability - 0.02 < low < probability < high < probability + 0.02
    assert probability == pytest.approx(832040 / LINE_COUNT, abs=0.04)


def test_marginals_without_an_answer(run, file):
    assert run("marginals", file(UNSATISFIABLE))[:2] == (2, "")
    code, out, err = run("marginals", file(LINE), "--method=split", "--replicates=1", "--json")
    assert (code, json.loads(out, parse_constant=pytest.fail)["status"]) == (3, "unreliable") and "too few" in err


def test_sample_says_how_uniform_it_is(run, file):
    code, out, err = run("sample", file("p cnf 2 1\n1 2 0\n"), "-n", 5, "--distinct", "--seed", 1, "--workers", 2)
    assert (code, sorted(out.splitlines())) == (0, ["-1 2 0", "1 -2 0", "1 2 0"])
    assert "exactly uniform; the distinct ones end after 3" in err
    assert "exactly in proportion to their weights" in run("sample", file(SMALL), "--seed", 1)[2]
    wide = ROOT / "data" / "latin-6.cnf"
    assert json.loads(run("sample", wide, "--json", "--seed", 1)[1])["uniform"] == "nearly"


NETWORK = "BAYES\n2\n2 3\n2\n1 0\n2 0 1\n2\n0.25 0.75\n6\n0.5 0.5 0\n0.1 0.2 0.7\n"


def test_a_uai_model_with_evidence_in_the_competitions_formats(run, file, tmp_path):
    (evidence := tmp_path / "seen.evid").write_text("1 1 2\n")
    model = file(NETWORK), "--evidence", str(evidence)
    assert run("count", *model, "--format", "uai") == (0, "PR\n-0.279840696594\n", "")
    assert run("count", model[0], "--format", "uai") == (0, "PR\n0\n", "")
    assert run("marginals", *model, "--format", "uai") == (0, "MAR\n2 2 0 1 3 0 0 1\n", "")
    assert run("sample", *model, "-n", "2")[:2] == (0, "1 2\n1 2\n")
    assert "2 variables, 5 values, 2 tables" in run("count", *model)[1] and "1=2" in run("marginals", *model)[1]


def test_the_report_counts_linear_constraints_in_the_size(run, file):
    code, out, _ = run("count", file("+1 x1 +1 x2 +1 x3 >= 2 ;\n"))
    assert code == 0 and "3 variables, 0 clauses, 1 linear constraint\n" in out


@pytest.mark.parametrize(
    ("weight", "lines"),
    [
        ("-1.1", ["c s type wmc", "c s neglog10-estimate -1", "c s exact arb frac -1/10"]),
        ("-1", ["c s type wmc", "c s log10-estimate -inf", "c s exact arb frac 0"]),
        (
            "9-0.1i",
            [
                "c s type amc-complex",
                "c s log10-estimate-real 1",
                "c s neglog10-estimate-imag -1",
                "c s exact double prec-sci 1.000000000000000e+01-1.000000000000000e-01i",
            ],
        ),
    ],
)
def test_negative_zero_and_complex_counts_in_the_competitions_format(run, file, weight, lines):
    path = file(f"p cnf 1 0\nc p weight 1 {weight} 0\nc p weight -1 1 0\n")
    code, out, _ = run("count", path, "--format", "mc")
    assert code == 0 and [line for line in out.splitlines() if line[:3] != "c o"] == ["s SATISFIABLE", *lines]
    assert run("count", path, "--format", "uai")[:2] == (2, "")
