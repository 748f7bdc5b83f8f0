"""The manual's code that needs pgmpy, ProbLog or pyAgrum runs, and gives those libraries' own answers."""

import re
import subprocess
import sys

import pytest

import satsplit
from benchmarks.public import ROOT


def code_on(page):
    return "".join(re.findall(r"^```py\n(.*?)^```", (ROOT / "docs" / page).read_text(), re.MULTILINE | re.DOTALL))


def test_the_tutorial_on_posteriors(tmp_path):
    for library in ("pgmpy", "problog"):
        pytest.importorskip(library)
    code = code_on("tutorials/posteriors.md")
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.splitlines() == ", and then ".join(re.findall(r"print\(.*# (.*)", code)).split(", and then ")


@pytest.mark.parametrize("kind", ["BN", "MRF"])
def test_models_from_pyagrum_are_refused_as_it_writes_them_and_right_by_the_manuals_function(kind, tmp_path):
    pyagrum, path, recipe = pytest.importorskip("pyagrum"), str(tmp_path / "model.uai"), {}
    pyagrum.initRandom(1)
    model = getattr(pyagrum, f"fast{kind}")("a->c[3]<-b[4]<-d;d->c" if kind == "BN" else "a--b[3]--c;d[4]--b;d--a")
    getattr(pyagrum, f"save{kind}")(model, path)
    with pytest.raises(satsplit.InputError, match="pyAgrum"):
        satsplit.marginals(path)
    exec(code_on("graphical.md"), recipe)
    recipe["write_uai"](model, path)
    inference = (pyagrum.LazyPropagation if kind == "BN" else pyagrum.ShaferShenoyMRFInference)(model)
    expected = [p for node in sorted(model.nodes()) for p in inference.posterior(node).tolist()]
    assert satsplit.marginals(path).value == pytest.approx(expected, abs=1e-12)
