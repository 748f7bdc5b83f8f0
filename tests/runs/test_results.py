"""A result as JSON, as text and as a plot, and its documentation."""

import io
import json
import math
import re
import sys
from dataclasses import fields, replace

import numpy as np
import pytest

import satsplit
from satsplit import InputError, Result
from satsplit.paths import BirthDeathQueue
from satsplit.results.notation import readable, scientific, whole_number
from tests.runs.toy import ladder, outcome, solve

MAKERS = {
    "estimate": lambda: solve(replicates=8),
    "zeros": lambda: solve(scheme=ladder(particles=3), replicates=30),
    "not reached": lambda: solve(max_calls=100),
    "count": lambda: satsplit.count([[1, 2, 3], [-1, 4], [2, -5]], "split", rng=1),
    "no models": lambda: satsplit.count([[1], [-1]]),
    "huge": lambda: satsplit.count(io.StringIO("p cnf 20000 0\n")),
    "quantile": lambda: satsplit.quantile(lambda x: x[:, 0], 1e-3, 1, rng=1, replicates=5),
    "paths": lambda: satsplit.hitting_probability(BirthDeathQueue(1, 2), 6, paths=True, rng=1, replicates=4),
}


@pytest.fixture(scope="module", params=MAKERS)
def result(request):
    return MAKERS[request.param]()


def test_json_is_strict_and_loads_again(result, tmp_path):
    result.save(path := tmp_path / "result.json")
    json.loads(path.read_text(), parse_constant=pytest.fail)
    loaded = Result.load(path)
    assert outcome(loaded) == outcome(result)
    for name in ("log10", "value", "interval", "log10_interval", "log10_replicates", "estimators"):
        np.testing.assert_equal(getattr(loaded, name), getattr(result, name))


def test_other_json_is_refused(tmp_path):
    path = tmp_path / "result.json"
    for text, cause in [("[1]", "no satsplit result"), ("{", "damaged"), ('{"format_version": 2}', "version 2")]:
        path.write_text(text)
        with pytest.raises(InputError, match=cause):
            Result.load(path)


def test_text_forms_give_the_status(result):
    assert result.status in repr(result) and len(repr(result)) < 100
    assert result.status in str(result) and "nan" not in str(result)
    assert "a &lt; b" in replace(result, message="a < b")._repr_html_()


def test_pictures_have_a_panel_for_each_thing_held(result, tmp_path):
    pytest.importorskip("matplotlib")
    figure = result.plot(path := tmp_path / "result.svg")
    titles = " ".join(axes.get_title() for axes in figure.axes)
    assert path.read_text().startswith("<?xml")
    assert result.status in figure.get_suptitle()
    assert ("Replicates" in titles) == (result.status not in ("exact", "not-reached") and bool(result.log10_replicates))
    assert ("Paths" in titles) == (result.samples is not None and result.samples.states.dtype == object)


def test_help_lists_every_attribute():
    result = MAKERS["quantile"]()
    for public in (Result, satsplit.Marginals):
        listed = re.findall(r"^ *(\w+) : ", public.__doc__, re.MULTILINE)
        properties = [name for name in dir(public) if isinstance(getattr(public, name), property)]
        assert sorted(listed) == sorted([field.name for field in fields(public)] + properties)
    for nested in (result.tail, result.levels[0], result.samples):
        assert all(f"``{field.name}``" in Result.__doc__ for field in fields(nested))


def test_notation_beyond_a_float():
    assert scientific(20000 * math.log10(2)) == "3.980e+6020"
    assert scientific(math.log10(9.99996)) == "1.000e+01"
    assert scientific(-400.0, 2) == "1.0e-400"
    assert [readable(math.log10(x)) for x in (2258, 112896, 0.0123456)] == ["2258", "112900", "0.01235"]
    assert whole_number(math.log10(2257.6)) == "2258"
    assert whole_number(5000.0) == "1" + "0" * 5000


def test_a_missing_extra_or_extension_names_the_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r'pip install "satsplit\[plot\]"'):
        solve(replicates=1).plot()
    for module in [name for name in sys.modules if name.startswith(("satsplit.sat.dimacs", "satsplit.sat.count"))]:
        monkeypatch.delitem(sys.modules, module)
    monkeypatch.setitem(sys.modules, "satsplit.sat.dimacs._scan", None)
    with pytest.raises(ImportError, match=r"not built; run: python -m pip install -e"):
        satsplit.count([[1]])
