"""The manual's examples run, its links lead somewhere, and its reference documents the whole public interface."""

import dataclasses
import doctest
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

DOCS = ROOT / "docs"
PAGES = [*(ROOT / name for name in ("README.md", "CHANGELOG.md", "CONTRIBUTING.md")), *sorted(DOCS.rglob("*.md"))]
# A block of Python that is run. A block that cannot be run, such as a recipe for a cluster, is marked `py` instead.
PYTHON_BLOCK = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
FENCED_BLOCK = re.compile(r"^```.*?^```", re.MULTILINE | re.DOTALL)
INLINE_CODE = re.compile(r"`[^`\n]*`")
# A link within the repository, as its file and its anchor, either of which may be empty.
LINK = re.compile(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)")
# A line by which mkdocstrings inserts a docstring, with the indented options that follow it.
DIRECTIVE = re.compile(r"^::: (\S+)\n((?: +.*\n)*)", re.MULTILINE)

PUBLIC_MODULES = (satsplit, satsplit.scores, satsplit.paths)
# Users receive these classes and never construct them, so their docstrings list attributes in place of parameters.
RECORDS = (satsplit.Result, satsplit.Marginals, satsplit.Progress)
# The classes whose methods users implement. The class's own example shows those methods.
PROTOCOLS = (satsplit.scores.Move, satsplit.paths.Process)
# The shared options that a function refuses, and so does not document.
REFUSED_OPTIONS = {"satsplit.count": {"max_calls"}, "satsplit.marginals": {"max_calls", "estimator"}}
# The classes whose methods are for users. Those of the ready-made inputs, moves and processes are for the engine,
# with one exception that `METHODS` adds.
WITH_PUBLIC_METHODS = (*RECORDS, *PROTOCOLS)

NAMES = {f"{module.__name__}.{name}": getattr(module, name) for module in PUBLIC_MODULES for name in module.__all__}
METHODS = {
    f"{owner}.{name}": method
    for owner, cls in NAMES.items()
    if cls in WITH_PUBLIC_METHODS
    for name, method in inspect.getmembers(cls, inspect.isfunction)
    if not name.startswith("_")
} | {"satsplit.paths.SelfAvoidingWalk.sites": satsplit.paths.SelfAvoidingWalk.sites}
PUBLIC = NAMES | METHODS


def page_name(page):
    return page.relative_to(ROOT).as_posix()


def program(page):
    """Return the page's Python blocks, each on the lines where it stands, so that a traceback points into the page."""
    text, lines = page.read_text(), []
    for block in PYTHON_BLOCK.finditer(text):
        lines += [""] * (text.count("\n", 0, block.start(1)) - len(lines)) + block[1].splitlines()
    return "\n".join(lines)


def anchors(page):
    """Return the anchors of a page's headings."""
    headings = re.findall(r"^#+ (.*)", FENCED_BLOCK.sub("", page.read_text()).lower(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings}


def documented(value, *sections):
    """Return the names of the entries under these headings of a NumPy-style docstring."""
    _, *parts = re.split(r"^(\w[\w ]*)\n-{3,}$", inspect.getdoc(value) or "", flags=re.MULTILINE)
    text = "".join(body for heading, body in zip(parts[::2], parts[1::2], strict=True) if heading in sections)
    return {name for names in re.findall(r"^(\w+(?:, \w+)*) : ", text, re.MULTILINE) for name in names.split(", ")}


def accepted(name):
    """Return the names of all the arguments that a public function, method or constructor takes."""
    value = PUBLIC[name]
    if inspect.isclass(value):
        if value in (*RECORDS, *PROTOCOLS) or not inspect.isfunction(value.__init__):
            return set()
        value = value.__init__
    parameters = set(inspect.signature(value).parameters) - {"self"}
    if "options" in parameters:
        parameters = (parameters - {"options"}) | (set(Options.__annotations__) - REFUSED_OPTIONS.get(name, set()))
    return parameters


# ---- The pages


@pytest.mark.parametrize("page", [page for page in PAGES if page.exists() and program(page)], ids=page_name)
def test_the_examples_on_a_page_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    script = tmp_path / f"{page.stem}_page.py"
    script.write_text(program(page))
    monkeypatch.setenv("MPLBACKEND", "Agg")
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_links_lead_to_files_and_headings(page):
    for file, anchor in LINK.findall(INLINE_CODE.sub("", FENCED_BLOCK.sub("", page.read_text()))):
        target = (page.parent / file).resolve() if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"
        if page.is_relative_to(DOCS):
            assert target.is_relative_to(DOCS.resolve()), f"{file} is outside docs/, so the site would not have it"


def test_the_navigation_has_every_page():
    listed = re.findall(r"^ +- (?:.*: )?(\S+\.md)$", (ROOT / "mkdocs.yml").read_text(), re.MULTILINE)
    assert sorted(listed) == sorted(page.relative_to(DOCS).as_posix() for page in DOCS.rglob("*.md"))


def test_every_example_script_is_listed():
    listed = re.findall(r"^\| `(\w+\.py)`", (DOCS / "examples.md").read_text(), re.MULTILINE)
    assert sorted(listed) == sorted(script.name for script in (ROOT / "examples").glob("*.py"))


# ---- The reference, and the docstrings from which it is made


def test_the_reference_has_every_public_name_and_method():
    shown = []
    for page in (DOCS / "reference").glob("*.md"):
        for name, options in DIRECTIVE.findall(page.read_text()):
            members = re.search(r"members: \[(.*)\]", options)
            shown += [name, *(f"{name}.{member}" for member in (members[1].split(", ") if members else []))]
    assert sorted(shown) == sorted(PUBLIC)


def test_the_index_of_the_reference_has_every_public_name():
    index = (DOCS / "reference" / "index.md").read_text()
    assert [name for name in NAMES if not re.search(rf"[`.]{name.rpartition('.')[2]}`", index)] == []


@pytest.mark.parametrize("name", PUBLIC)
def test_a_docstring_lists_exactly_the_arguments(name):
    assert documented(PUBLIC[name], "Parameters", "Other Parameters") == accepted(name)


@pytest.mark.parametrize("record", RECORDS, ids=lambda record: record.__name__)
def test_a_docstring_lists_exactly_the_attributes(record):
    fields = {field.name for field in dataclasses.fields(record)}
    properties = {name for name, _ in inspect.getmembers(record, lambda member: isinstance(member, property))}
    assert documented(record, "Attributes") == fields | properties


@pytest.mark.parametrize("name", ["satsplit", *PUBLIC])
def test_the_examples_in_a_docstring_pass(name, tmp_path, monkeypatch):
    value = PUBLIC.get(name, satsplit)
    docstring = inspect.getdoc(value) or ""
    if NAMES.get(name.rpartition(".")[0]) not in PROTOCOLS:
        assert "\nExamples\n--------\n" in docstring and ">>> " in docstring
    monkeypatch.chdir(tmp_path)
    # An example may use the name that it documents without importing it.
    known = {value.__name__: value}
    examples = doctest.DocTestParser().get_doctest(docstring, known, name, None, 0)
    report = []
    assert not doctest.DocTestRunner(verbose=False).run(examples, out=report.append).failed, "".join(report)


# ---- What the pages refer to


@pytest.mark.parametrize("section", [*benchmark.SECTIONS, *benchmark.STUDIES])
def test_each_benchmark_still_imports(section):
    assert callable(importlib.import_module(f"benchmarks.{section}").run)


def test_the_citation_has_this_version():
    assert f"\nversion: {satsplit.__version__}\n" in (ROOT / "CITATION.cff").read_text()
