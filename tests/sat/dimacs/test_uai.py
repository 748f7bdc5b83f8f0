"""The reader of UAI models and evidence."""

import gzip
import io

import numpy as np
import pytest

import satsplit
from satsplit import InputError, InputWarning
from satsplit.sat.dimacs import limits

# Variable 0 has two values, and its child, variable 1, has three.
TEXT = "BAYES\n2\n2 3\n2\n1 0\n2 0 1\n\n2\n0.25 0.75\n\n6\n0.5 0.5 0\n0.1 0.2 0.7\n"


def count(text=TEXT, **options):
    return satsplit.count(io.BytesIO(text if isinstance(text, bytes) else text.encode()), **options)


@pytest.mark.parametrize(
    "saved",
    [
        TEXT.replace("\n", "\r\n") + "\x1a",
        TEXT.replace("\n", " # café\r"),
        " ".join(TEXT.split()),
        "\n# written by hand\n  " + TEXT.lower().replace(" ", "\t").replace("0.25", "2.5E-01").replace("0.7\n", "+.7"),
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        # The time in a gzip header would enter the id of the test, on which all the workers of pytest must agree.
        gzip.compress(TEXT.encode(), mtime=0),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(saved):
    assert count(saved, evidence={1: 1}).value == pytest.approx(0.275)


@pytest.mark.parametrize("text", ["1 1 1", "1\n1 1 1\n", "2 1 1 1 1\r\n", "\ufeff1\t1\t1 # seen"])
def test_evidence_files_new_and_old(text, tmp_path):
    (path := tmp_path / "model.evid").write_text(text, encoding="utf-8")
    assert count(evidence=path).value == count(evidence=str(path)).value == pytest.approx(0.275)


def test_no_evidence_and_impossible_evidence():
    assert [count(evidence=io.StringIO(text)).details["exact_decimal"] for text in ("0", "1\n0\n")] == ["1", "1"]
    assert count(evidence={0: 0, np.int64(1): np.uint8(2)}).exact == "0"
    with pytest.raises(InputError, match="gives this evidence a probability of 0"):
        satsplit.marginals(io.StringIO(TEXT), evidence={0: 0, 1: 2})


def test_each_value_has_a_named_marginal():
    result = satsplit.marginals(io.StringIO(TEXT), evidence={1: 1})
    assert list(result.names.values()) == ["0=0", "0=1", "1=0", "1=1", "1=2"]
    assert result.value == pytest.approx([5 / 11, 6 / 11, 0, 1, 0]) and result.backbone.tolist() == [0, 0, -1, 1, -1]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("BAYES\n2\n", "BAYES\ntwo\n", "line 2: expected the number of variables, a whole number, found 'two'"),
        ("BAYES\n2\n", "BAYES\n99999999999\n", "line 2: the number of variables must be from 1 to 10,000,000"),
        ("2 3\n", "2 0\n", "line 3: the number of values of variable 1 must be from 1 to 65,535, not 0"),
        ("2 0 1\n", "2 0 2\n", "line 6: a variable of table 1 must be from 0 to 1, not 2"),
        ("2 0 1\n", "2 0 0\n", "line 6: table 1 names a variable twice"),
        ("\n6\n", "\n5\n", "line 11: the number of entries of table 1 must be 6, not 5"),
        ("0.25 0.75", "0.25", "line 12: expected the number of entries of table 1"),
        (" 0.7\n", "\n", "line 13: the file ends before the last entry of table 1"),
        (" 0.7\n", " 0.7\n0.3\n", "line 14: '0.3' follows the last of the 2 tables"),
        ("0.2 ", "0,2 ", "line 13: an entry of table 1 must be a number, not '0,2'"),
        ("0.2 ", "nan ", "line 13: an entry of table 1 must be a number"),
        ("0.2 ", "0_2 ", "line 13: an entry of table 1 must be a number"),
        ("0.25", "-0.25", "line 9: an entry of table 0 must be 0, or positive"),
        ("0.25", "1e400", "line 9: an entry of table 0 must be 0, or positive"),
        ("0.1 ", "1e-400 ", "line 13: an entry of table 1 must be 0, or positive"),
        ("0.5 0.5 0\n0.1 0.2 0.7", "0.5 0.1 0.5 0.2 0 0.7", "table 1, the probabilities sum to 1 only if"),
    ],
)
def test_a_malformed_model_names_the_line_and_the_cause(old, new, cause):
    with pytest.raises(InputError, match=cause):
        count(TEXT.replace(old, new))


def test_every_cut_of_a_file_before_its_last_number_is_refused():
    for end in range(5, TEXT.rindex(" ")):
        with pytest.raises(InputError, match="line"):
            count(TEXT[:end])


def test_tables_that_are_not_normalised_are_counted_as_they_stand():
    assert count(TEXT.replace("0.5 0.5 0", "0.5 0 0")).value == pytest.approx(0.875)
    assert count("BAYES 1 3 1 1 0 3 0.33 0.33 0.33").value == pytest.approx(0.99)


def test_sizes_have_limits(monkeypatch):
    with pytest.raises(InputError, match="table 0 has more than the limit of 20,000,000 entries"):
        count("MARKOV 3 1000 1000 1000 1 3 0 1 2 1000000000")
    with pytest.raises(InputError, match="more than the limit of 10,000,000 values"):
        count(f"MARKOV 200 {'60000 ' * 200} 0")
    monkeypatch.setattr(limits, "MAX_UAI_WORDS", 10)
    with pytest.raises(InputError, match="more than the limit of 10 numbers"):
        count()


@pytest.mark.parametrize(
    ("evidence", "cause"),
    [
        ("1\n2 0", "line 2: an observed variable must be from 0 to 1, not 2"),
        ("1\n0 2", "line 2: the value of variable 0 must be from 0 to 1, not 2"),
        ("2\n0 1\n1", "line 3: the file ends before the value of variable 1"),
        ("2\n0 1\n0 0", "line 3: variable 0 is observed with two different values"),
        ("", "the evidence file is empty"),
        ("# nothing\n", "the evidence file is empty"),
        ("2\n1 0 1\n1 0 0", "only one sample of evidence is read"),
        ({2: 0}, "a key is a variable from 0 to 1, not 2"),
        ({"0": 0}, "a key is a variable"),
        ({1: -1}, r"evidence\[1\]: a value is from 0 to 2, not -1"),
        ({1: 1.0}, "a value is from 0 to 2"),
        ([1, 1], "evidence must be a path, or a mapping"),
    ],
)
def test_bad_evidence_names_its_cause(evidence, cause):
    with pytest.raises(InputError, match=cause):
        count(evidence=io.StringIO(evidence) if isinstance(evidence, str) else evidence)


def test_keywords_that_do_not_fit_the_input_are_refused():
    for options in ({"projection": [1]}, {"weights": False}, {"method": "hashing"}, {"dnf": True}, {"variables": 2}):
        with pytest.raises(InputError):
            count(**options)
    with pytest.raises(InputError, match="evidence is for a UAI model"):
        satsplit.count([[1, 2]], evidence={1: 0})
    with pytest.raises(InputError, match="does not start with MARKOV or BAYES"):
        satsplit.count(io.StringIO(""), evidence={1: 0})


# Variable 2 copies variable 0, and ignores variable 1. The first parent changes fastest, as pyAgrum has it.
COPY = "BAYES\n3\n2 2 2\n3\n1 0   # a\n1 1   # b\n3 0 1 2   # c\n2 .9 .1\n2 .2 .8\n8 1 0 0 1 1 0 0 1\n"


def test_the_layouts_of_pyagrum_are_refused_where_they_matter():
    for text in (COPY, "MARKOV\n2 # nbr Nodes\n2 2\n1 # nbr Factors\n2 0 1\n4 # {0, 1}\n1 2 3 4\n"):
        with pytest.raises(InputError, match="comments that pyAgrum writes"):
            count(text)
    chain = TEXT.replace("1 0\n2 0 1\n", "1 0   # a\n2 0 1   # b\n")
    assert count(chain, evidence={1: 1}).value == pytest.approx(0.275)
    assert count(COPY.replace("   #", " #"), evidence={2: 0}).value == pytest.approx(0.2)


def test_tables_that_fit_the_layout_of_pgmpy_too_get_a_warning_unless_they_are_symmetric():
    start = "BAYES 2 3 3 2 1 0 2 0 1 3 .8 .1 .1 9 "
    with pytest.warns(InputWarning, match="pgmpy's layout too"):
        assert count(start + ".7 .3 0 0 .7 .3 .3 0 .7", evidence={1: 1}).value == pytest.approx(0.31)
    assert not count(start + ".8 .1 .1 .1 .8 .1 .1 .1 .8").warnings
