"""The tutorial that needs pgmpy and ProbLog runs, and prints what its comments say."""

import re
import subprocess
import sys

import pytest

from benchmarks.public import ROOT


def test_the_tutorial_on_posteriors(tmp_path):
    for library in ("pgmpy", "problog"):
        pytest.importorskip(library)
    page = (ROOT / "docs" / "tutorials" / "posteriors.md").read_text()
    code = "".join(re.findall(r"^```py\n(.*?)^```", page, re.MULTILINE | re.DOTALL))
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.splitlines() == ", and then ".join(re.findall(r"print\(.*# (.*)", code)).split(", and then ")
