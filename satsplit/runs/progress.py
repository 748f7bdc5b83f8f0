"""A progress bar on standard error or in a notebook. In a log file it is a line every so often."""

import math
import os
import sys
import time
from contextlib import suppress
from typing import Any

from satsplit.results.notation import readable
from satsplit.runs.settings import Progress

WIDTH = 20
LOG_SECONDS = 10.0


class Bar:
    def __init__(self) -> None:
        self._started = time.monotonic()
        self._next_line = self._started
        self._terminal = sys.stderr is not None and sys.stderr.isatty()
        self._cell = _notebook_cell()

    def __enter__(self) -> "Bar":
        return self

    def __exit__(self, *error: object) -> None:
        if self._cell is not None:
            self._cell.update({"text/plain": "", "text/html": ""}, raw=True)
        elif self._terminal:
            _write(f"\r{' ' * _columns()}\r")

    def __call__(self, progress: Progress) -> None:
        now = time.monotonic()
        text = describe(progress, now - self._started)
        if self._cell is not None:
            html = f'<progress value="{progress.fraction:.3f}"></progress> {text}'
            self._cell.update({"text/plain": text, "text/html": html}, raw=True)
        elif self._terminal:
            bar = "#" * int(WIDTH * progress.fraction)
            _write("\r" + f"[{bar:.<{WIDTH}}] {text}".ljust(columns := _columns())[:columns])
        elif now >= self._next_line or progress.fraction == 1:
            self._next_line = now + LOG_SECONDS
            _write(f"satsplit: {text}\n")


def describe(progress: Progress, seconds: float) -> str:
    if progress.phase != "estimating":
        return f"{seconds:.0f} s, {progress.phase}"
    text = f"{progress.fraction:.0%}, {seconds:.0f} s, {progress.replicates} replicates"
    if math.isfinite(progress.log10):
        text += f": {readable(progress.log10, 3)}"
    return text + (f" +-{progress.rel_error:.1%}" if progress.rel_error < 10 else "")


def _columns() -> int:
    try:
        return (os.get_terminal_size(sys.stderr.fileno()).columns or 80) - 1
    except (OSError, ValueError):
        return 79


def _write(text: str) -> None:
    with suppress(OSError, AttributeError):  # a terminal that has gone must not end the run
        sys.stderr.write(text)
        sys.stderr.flush()


def _notebook_cell() -> Any:
    """A display that can be redrawn, if this is a Jupyter kernel."""
    ipython = sys.modules.get("IPython")
    if ipython is None or not hasattr(ipython.get_ipython(), "kernel"):
        return None
    return sys.modules["IPython.display"].display({"text/plain": ""}, raw=True, display_id=True)
