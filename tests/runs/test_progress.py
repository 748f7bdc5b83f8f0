"""`progress=True` draws a bar that leaves nothing behind, writes few lines to a log, and never ends a run."""

import io
import os
import subprocess
import sys
from contextlib import suppress
from types import SimpleNamespace

import pytest

from satsplit import Progress
from satsplit.runs import progress
from tests.conftest import ROOT
from tests.runs.toy import outcome, solve


class Terminal(io.StringIO):
    def isatty(self):
        return True


class BrokenTerminal(Terminal):
    def write(self, text):
        raise BrokenPipeError


def closed():
    (stream := io.StringIO()).close()
    return stream


def last_line_on_screen(text):
    """Return what a terminal shows on one line, after carriage returns have made later text overwrite earlier text."""
    line = ""
    for piece in text.split("\r"):
        line = piece + line[len(piece) :]
    return line


@pytest.fixture
def no_delay(monkeypatch):
    monkeypatch.setattr(progress, "DELAY_SECONDS", 0)


@pytest.mark.parametrize("columns", [0, 30, 100])
def test_the_bar_fits_a_terminal_of_any_size_and_is_erased(no_delay, monkeypatch, columns):
    termios = pytest.importorskip("termios")
    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (columns and 24, columns))
    with open(terminal, "w", encoding="utf-8") as stream, monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", stream)
        solve(replicates=5, progress=True)
    shown = b""
    # Once the other end is closed and all is read, Linux raises an error, and other systems return nothing.
    with open(screen, "rb", buffering=0) as reader, suppress(OSError):
        while chunk := reader.read(4096):
            shown += chunk
    text = shown.decode()
    assert "] 100%" in text and max(map(len, text.split("\r"))) < (columns or 80)
    assert "\n" not in text and not last_line_on_screen(text).strip()


def test_a_log_gets_a_line_at_the_start_and_one_at_the_end(capsys):
    with progress.default_display() as show:
        for fraction in (0, 0.2, 0.5, 1, 1, 1):
            show(Progress("estimating", 20, 3.0, 0.1, fraction))
    lines = capsys.readouterr().err.split("\n")
    assert lines == [f"satsplit: {share}, 0 s, 20 replicates: 1000 +-10.0%" for share in ("0%", "100%")] + [""]


@pytest.mark.parametrize("stream", [lambda: None, closed, BrokenTerminal], ids=["none", "closed", "broken"])
def test_an_unusable_standard_error_does_not_end_the_run(no_delay, monkeypatch, stream):
    monkeypatch.setattr(sys, "stderr", stream())
    assert outcome(solve(replicates=5, progress=True)) == outcome(solve(replicates=5))


def test_a_notebook_without_widgets_gets_a_bar_of_text_and_no_warning(no_delay, monkeypatch, capsys, recwarn):
    for name in ("tqdm.auto", "tqdm.autonotebook", "tqdm.notebook"):
        monkeypatch.delitem(sys.modules, name, raising=False)
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=1)))
    monkeypatch.setitem(sys.modules, "ipykernel.zmqshell", SimpleNamespace())
    monkeypatch.setitem(sys.modules, "ipywidgets", None)
    solve(replicates=5, progress=True)
    text = capsys.readouterr().err
    assert "100%" in text and not last_line_on_screen(text).strip() and not recwarn.list


def test_tqdm_is_imported_only_for_a_bar_and_leaves_the_program_as_it_was():
    program = """
import multiprocessing, sys, threading
from satsplit.runs import progress
from tests.runs.toy import solve
sys.stderr.isatty = lambda: True
for progress.DELAY_SECONDS in (600, 0):
    assert "tqdm" not in sys.modules
    solve(replicates=5, progress=True)
assert "tqdm" in sys.modules and threading.active_count() == 1
multiprocessing.set_start_method("spawn")
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, cwd=ROOT)
    assert done.returncode == 0, done.stderr
