"""Names from a file's comments in place of variables, in the keywords and on the command line."""

import io
import json

import pytest
from pysat.formula import CNF, And, Atom, Or

import satsplit

TEXT = "c 1 radio\nc 2 wifi\nc 3 mesh\nc 4 big screen\nc 5 P(a,b)\np cnf 6 3\n-2 1 0\n-3 2 0\n4 5 6 0\n"


def count(text=TEXT, **keywords):
    return satsplit.count(io.StringIO(text), **keywords).value


@pytest.mark.parametrize(
    ("by_name", "by_number"),
    [
        ({"assumptions": ["wifi", "-mesh", 6]}, {"assumptions": [2, -3, 6]}),
        ({"assumptions": iter(["-big screen"])}, {"assumptions": [-4]}),
        ({"projection": [1, "wifi"]}, {"projection": [1, 2]}),
        ({"weights": {"wifi": 3, "-wifi": 0.5}}, {"weights": {2: 3, -2: 0.5}}),
        ({"xors": [["radio", "-mesh"]]}, {"xors": [[1, -3]]}),
        ({"linear": [({"wifi": 2, "-mesh": 1}, ">=", 3)]}, {"linear": [({2: 2, -3: 1}, ">=", 3)]}),
        ({"linear": [(["wifi", "mesh", 4], "==", 1)]}, {"linear": [([2, 3, 4], "==", 1)]}),
    ],
)
def test_a_name_serves_wherever_a_variable_does(by_name, by_number):
    assert count(**by_name) == count(**by_number) != count()


def test_names_serve_for_marginals_samples_and_objects():
    assert satsplit.marginals(io.StringIO(TEXT), assumptions=["mesh"]).value[:3].tolist() == [1, 1, 1]
    assert not satsplit.sample(io.StringIO(TEXT), 9, assumptions=["-radio"])[:, :3].any()
    assert satsplit.count(CNF(from_string=TEXT), assumptions=["mesh"]).value == 7
    assert satsplit.count(Or(And(Atom("a"), Atom("b")), Atom("c")), assumptions=["-c"]).value == 1


@pytest.mark.parametrize(
    ("text", "keywords", "cause"),
    [
        (TEXT, {"assumptions": [1, "-Wify"]}, r"assumptions\[1\]: no variable is named 'Wify'; did you mean 'wifi'\?"),
        (TEXT, {"assumptions": "wifi"}, "must be a list"),
        (TEXT, {"projection": ["-wifi"]}, "a variable is a whole number above 0"),
        (TEXT, {"weights": {2: 1, "wifi": 2, -2: 1}}, "two weights"),
        ("c 6 wifi\n" + TEXT, {"assumptions": ["wifi"]}, "'wifi' could be 2 or 6"),
        ("c 6 -wifi\n" + TEXT, {"assumptions": ["-wifi"]}, "could be 6 or -2"),
    ],
)
def test_a_doubtful_name_is_refused(text, keywords, cause):
    with pytest.raises(satsplit.InputError, match=cause):
        count(text, **keywords)


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        (["--project", "1 wifi"], {"projection": [1, 2]}),
        (["--project", "1", "2", "--project=mesh"], {"projection": [1, 2, 3]}),
        (["--project", "0"], {"projection": []}),
        (["--assume", "-mesh,wifi"], {"assumptions": [-3, 2]}),
        (["--assume", '-"big screen" "P(a,b)" 0'], {"assumptions": [-4, 5]}),
    ],
)
def test_the_command_takes_names(flags, keywords, run, file):
    code, out, _ = run("count", *flags, file(TEXT), "--json")
    assert code == 0 and json.loads(out)["value"] == count(**keywords)


def test_every_subcommand_projects(run, file):
    values = json.loads(run("marginals", file(TEXT), "--project", "wifi mesh", "--json")[1])["value"]
    assert values == [None, pytest.approx(2 / 3), pytest.approx(1 / 3), None, None, None]
    assert len(run("sample", file(TEXT), "--project", "wifi mesh", "-n", 9, "--distinct")[1].splitlines()) == 3


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--project", ""], "or 0 for none"),
        (["--project", "wify"], "did you mean"),
        (["--project", "1", "--no-projection"], "not allowed"),
    ],
)
def test_the_command_refuses_a_bad_projection(flags, cause, run, file):
    code, out, err = run("count", file(TEXT), *flags)
    assert code == 2 and not out and cause in err
