"""Tests of files that may not mean what they seem to, because they are cut short or counters read them differently."""

import io
import json
import warnings

import pytest

import satsplit
from satsplit import InputError, InputWarning, Result
from tests.conftest import ROOT
from tests.sat.dimacs.test_dimacs import CASES, CLEAN

pytestmark = pytest.mark.filterwarnings("error::satsplit.errors.InputWarning")


def count(text, **keywords):
    return satsplit.count(io.StringIO(text), **keywords)


TWELVE = "p cnf 12 2\n1 -12 0\n-1 10 11 0\n"  # 2,560 models
# Complete files with their counts. They end with various kinds of line, and the next test cuts them at every byte.
WHOLE = {
    "clauses": (TWELVE, 2560),
    "CRLF": (TWELVE.replace("\n", "\r\n"), 2560),
    "an XOR": (TWELVE + "x2 10 -12 0\n", 1280),
    "show": (TWELVE + "c p show 1 10 12 0\n", 6),
    "ind": (TWELVE + "c ind 1 10 12 0\n", 6),
    "vp": (TWELVE.replace("cnf", "pcnf") + "vp 1 10 12 0\n", 6),
    "a factor": (TWELVE + "c MUST MULTIPLY BY 1024\n", 2560 * 1024),
    "a factor below 1": (TWELVE + "c MUST MULTIPLY BY 0.25 0\n", 640),
    "a weight": (TWELVE + "c p weight 2 1 0\nc p weight -2 0.25 0\n", 1600),
    "Cachet's weight": ("p cnf 1 1\n1 0\nw 1 0.25\n", 0.25),
    "a list of weights": ("p cnf 1 1\n-1 0\nc weights 0.75 0.25\n", 0.25),
    "Arjun": ((CASES / "optshow-plain.cnf").read_text(), 16),
    "Arjun with weights": ((CASES / "optshow-weighted.cnf").read_text(), 0.3),
}


@pytest.mark.parametrize("name", WHOLE)
def test_no_cut_inside_a_line_gives_another_count(name):
    """A cut just after a whole comment, XOR line or directive leaves a valid file, so it cannot be detected."""
    text, truth = WHOLE[name]
    assert count(text).value == truth
    for end in range(text.index("\n"), len(text)):
        try:
            with warnings.catch_warnings(action="ignore"):
                value = count(text[:end]).value
        except InputError as error:
            at_line_end = text[end - 1] in "\r\n" or text[end] in "\r\n"
            assert "--allow-short" in str(error) or at_line_end, text[:end]
        else:
            lost_whole_lines = text[:end].endswith("\n") or text[end:].lstrip(" ").startswith(("\n", "\r"))
            assert value == truth or (lost_whole_lines and text[end:].split()[0] in "c x2 vp w"), text[:end]


def test_a_file_less_its_last_bytes_is_refused_until_the_user_vouches_for_it():
    text = (ROOT / "data" / "random-75.cnf").read_text()
    assert count(text[:-1], strict=True).exact == "2266"
    for lost in range(2, 40):
        with pytest.raises(InputError, match=r"may be cut short.*--allow-short"):
            count(text[:-lost] if text[-lost - 1] != "\n" else text[: -lost - 1])
    with pytest.warns(InputWarning, match="may be cut short"):
        assert count(text[:-3], allow_short=True, strict=True).exact == "2266"


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("5 3", "5 4"),
        CLEAN.replace("5 3", "5 4") + "%\n0\n",
        "p cnf 3 2\nx1 2 0\nx2 3 0\n1 0\n",
        "p cnf 5 2\n1 2\n3 0\n4\n",
        "p pcnf 4 0 3\nvp 1 2 0\n",
        "1 2 0\n3 4",
    ],
)
@pytest.mark.parametrize("function", [satsplit.count, satsplit.marginals, lambda f, **k: satsplit.sample(f, 1, **k)])
def test_lost_lines_are_refused_by_every_function(text, function):
    with pytest.raises(InputError, match="allow_short=True"):
        function(io.StringIO(text))
    with pytest.warns(InputWarning) as caught:
        function(io.StringIO(text), allow_short=True)
    assert "cut short" in str(caught[0].message)


@pytest.mark.parametrize(
    "text",
    ["1 2 0\n", CLEAN + "0\n", CLEAN.replace("5 3", "5 2"), CLEAN + "c p weight 2 0.25 0\n", "c max 1 0\n" + CLEAN],
)
def test_a_warning_stays_with_the_result(text, tmp_path):
    with pytest.warns(InputWarning) as caught:
        result = count(text)
        marginals = satsplit.marginals(io.StringIO(text))
    first, again = (str(warning.message) for warning in caught)
    result.save(tmp_path / "result.json")
    assert (
        (first,) == (again,) == result.warnings == marginals.warnings == Result.load(tmp_path / "result.json").warnings
    )
    for found in (result, marginals):
        assert json.loads(json.dumps(found.to_dict()))["warnings"] == [first] and first in str(found)
    assert count(CLEAN).warnings == ()


def test_warnings_about_keywords_stay_with_the_result():
    with pytest.warns(InputWarning):
        result = satsplit.count([[1, 2]], weights={1: 0.25}, projection=[2])
    assert ["one sign" in result.warnings[0], "outside the projection" in result.warnings[1]] == [True, True]


@pytest.mark.parametrize(
    ("text", "advice", "stated", "truth"),
    [
        ("c t pmc\np cnf 2 1\n1 2 0\n", "c p show 0", {"projection": False}, 3),
        ("c t pwmc\np cnf 2 1\n1 2 0\n", "--no-projection", {"projection": []}, 1),
        ("p cnf 2 1\nw 1 0.25\nw -1 0.5\n-1 0\n", "none for literal 2", {"projection": [1]}, 0.5),
        ("p cnf 2 0\nw 1 1\nw -1 1\nw 2 0.25\n", "none for literal -2", {"weights": False}, 4),
        ("p cnf 2 1\n1 2 0\nc p show 1\n2 0\n", "line 3: this projection lacks its 0", {"projection": [2]}, 1),
        ("p cnf 2 1\nc show 1 0\n1 2 0\n", "write it as 'c p show 1 2 0'", {"projection": [1]}, 2),
        ("p cnf 2 1\nc weight 1 0.5\n1 2 0\n", "write it as 'c p weight", {"weights": False}, 3),
    ],
)
def test_a_meaning_that_would_be_a_guess_must_be_stated(text, advice, stated, truth):
    with pytest.raises(InputError, match=advice):
        count(text)
    with warnings.catch_warnings(action="ignore"):
        assert count(text, **stated).value == truth


@pytest.mark.parametrize("line", ["4 0", "c ind 1 0", "c p weight 1 0.5 0", "x 1 2 0", "c MUST MULTIPLY BY 2"])
def test_a_line_that_would_count_is_not_dropped_after_the_percent_sign(line):
    with pytest.raises(InputError, match=f"line 6: a '%' ends the formula, yet '{line}' follows"):
        count(f"{CLEAN}%\n0\n\n{line}\n")


@pytest.mark.parametrize(
    "comment",
    [
        "c show 1 2 0",
        "c show 1",
        "c p projection 1 2",
        "c p weights 1 0.5 0",
        "c weight 1 0.5",
        "c w 1 0.5",
        "c vp 1 2 0",
        "c ind: 1 2 0",
        "c ind 1,2,3",
        "cind 1 2 0",
        "c Sampling set: 1 2 3",
        "c multiply by 2**5",
        "c t projected",
        "c weights 0.3 0.7 # of x1",
        "c ind [1]",
        "c show x1 x2.",
        "c p projection a b",
        "c MUST DIVIDE BY 2",
        "c xor 1 2 0",
        "c p shwo 1 2 0",
        "c pshow 1 2 0",
        "c p wieght 1 0.3 0",
        "c MUST MUTIPLY BY 4",
    ],
)
def test_a_lookalike_is_refused_unless_it_is_marked_as_a_remark(comment):
    with pytest.raises(InputError, match=r"line 1: .* looks like an? .* start its line with 'c c '"):
        count(f"{comment}\n{CLEAN}")
    assert count(f"c c {comment[1:]}\n{CLEAN}").exact == "6"


@pytest.mark.parametrize(
    "comment",
    [
        "c learnt 1 2 0",
        "c projected variables: 20",
        "c xor clauses 5",
        "c weight 10",
        "c show 3 of the 5 models",
        "c show 1 2 3 4 5 0",
    ],
)
def test_a_lookalike_that_is_likely_a_remark_or_changes_nothing_gets_one_warning(comment):
    with pytest.warns(InputWarning, match="line 1: .* looks like a directive.* 1 more") as caught:
        assert count(f"{comment}\n{CLEAN}{comment}\n").exact == "6"
    assert len(caught) == 1


@pytest.mark.parametrize("task", ["wmc", "pwmc"])
def test_arjuns_output_counts_the_weights_of_what_it_has_defined(task):
    text = WHOLE["Arjun with weights"][0].replace("pwmc", task).replace("c p show", "c red 1 2 4 0\nc p show")
    result = count(text)
    assert (result.details["exact_fraction"], result.details["task"]) == ("3/10", task)
    assert satsplit.marginals(io.StringIO(text)).value[:3] == pytest.approx([5 / 6, 5 / 6, 3 / 4])
    assert count(text, weights={3: 2, -3: 1}).exact == "5"


NAMES = ["Größe", "Grüße", "naïve €", "a\x1b[31mb"]


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("clauses", [1, 30_000])
@pytest.mark.parametrize("named", [2, 4])
def test_names_are_read_in_the_encodings_that_people_save(encoding, clauses, named):
    names = dict(enumerate(NAMES[:named], 1))
    text = f"p cnf 4 {clauses}\n" + "1 2 -3 4 0\n" * clauses + "".join(f"c {v} {name}\n" for v, name in names.items())
    assert satsplit.marginals(io.BytesIO(text.encode(encoding))).names == names


def test_a_stream_that_cannot_decode_itself_gets_a_clear_error():
    with pytest.raises(InputError, match="pass the path"):
        satsplit.count(io.TextIOWrapper(io.BytesIO("c Größe\n1 0\n".encode("cp1252")), "utf-8"))
