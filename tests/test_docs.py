"""The manual's examples run, and its links lead somewhere."""

import dataclasses
import importlib
import inspect
import re
import shutil
import subprocess
import sys

import pytest

import benchmark
import satsplit
from satsplit.runs.settings import Options
from tests.conftest import ROOT

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
FENCED = re.compile(r"^```.*?^```|`[^`\n]*`", re.MULTILINE | re.DOTALL)


def program(text):
    """The page's Python blocks, each on the lines where it stands, so that a traceback points into the page."""
    lines = []
    for block in BLOCK.finditer(text):
        lines += [""] * (text.count("\n", 0, block.start(1)) - len(lines)) + block[1].splitlines()
    return "\n".join(lines)


@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    (script := tmp_path / f"{page.stem}_page.py").write_text(program(page.read_text()))
    monkeypatch.setenv("MPLBACKEND", "Agg")
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", FENCED.sub("", page.read_text())):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings], file


@pytest.mark.parametrize("section", [*benchmark.SECTIONS, *benchmark.STUDIES])
def test_each_benchmark_still_imports(section):
    assert callable(importlib.import_module(f"benchmarks.{section}").run)


def test_the_citation_has_this_version():
    assert f"\nversion: {satsplit.__version__}\n" in (ROOT / "CITATION.cff").read_text()


def test_the_api_page_has_every_public_name_and_the_real_signatures():
    page = (ROOT / "docs" / "api.md").read_text()
    for function in filter(inspect.isfunction, (getattr(satsplit, name) for name in satsplit.__all__)):
        signature = inspect.signature(function)
        bare = [parameter.replace(annotation=parameter.empty) for parameter in signature.parameters.values()]
        assert f"satsplit.{function.__name__}{inspect.Signature(bare)}".replace("'", '"') in page
    names = [*satsplit.__all__, *satsplit.scores.__all__, *satsplit.paths.__all__, *Options.__annotations__]
    names += [field.name for field in dataclasses.fields(satsplit.Result)]
    assert [name for name in names if not re.search(rf"[`.]{name}\b", page)] == []
