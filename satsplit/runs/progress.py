"""The display that `progress=True` asks for: a tqdm bar in a terminal or a notebook, and otherwise lines for a log.

A bar redraws itself by carriage returns, which would fill a log file, so output that is redirected gets one line every
`LOG_SECONDS` instead. Neither display lets a failure to write end the run.
"""

import math
import os
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from typing import Any

from satsplit.results.notation import readable
from satsplit.runs.settings import Progress

# The time, in seconds, that a run must last before the bar appears. Importing tqdm takes 30 ms, which would add a fifth
# to the time of an easy count.
DELAY_SECONDS = 0.2
# The time, in seconds, between two progress lines when standard error is redirected. A run of the default ten minutes
# then writes about one screen.
LOG_SECONDS = 10.0
# The relative error (10 means 1000%) at or above which the display leaves out its "+-" part. So large an error says
# nothing about the estimate.
LARGEST_SHOWN_ERROR = 10
# The exceptions that writing to standard error raises if it is broken, closed, or None (as it is under `pythonw`).
WRITE_ERRORS = (OSError, ValueError, AttributeError)


@contextmanager
def default_display() -> Iterator[Callable[[Progress], None]]:
    """Yield a function that shows progress in the way that suits standard error. A bar is erased afterwards."""
    if _in_notebook() or _on_terminal():
        with closing(_Bar()) as bar:
            yield bar.show
    else:
        yield _LogLines().show


class _Bar:
    """A tqdm bar that appears once the run has lasted `DELAY_SECONDS`."""

    def __init__(self) -> None:
        self._started = time.monotonic()
        self._tqdm: Any = None

    def show(self, progress: Progress) -> None:
        """Redraw the bar, and create it first if it is due to appear."""
        if (seconds := time.monotonic() - self._started) < DELAY_SECONDS:
            return
        with suppress(*WRITE_ERRORS):
            if self._tqdm is None:
                self._tqdm = _new_tqdm()
            # Set the bar's position directly, and not by `update`, because the estimated fraction can fall as well as
            # rise.
            self._tqdm.n = progress.fraction
            self._tqdm.set_description_str(_describe(progress, seconds), refresh=False)
            # Redraw without taking tqdm's lock, which an interrupt in the middle of the redraw would leave held.
            self._tqdm.refresh(nolock=True)

    def close(self) -> None:
        """Erase the bar, if it has appeared."""
        if self._tqdm is not None:
            # Fill the bar before closing it. In a notebook, tqdm treats an incomplete bar as a failure, and leaves it
            # on the page in red.
            self._tqdm.n = self._tqdm.total
            with suppress(*WRITE_ERRORS):
                self._tqdm.close()


class _LogLines:
    """A display that writes a line to standard error at the start, every `LOG_SECONDS`, and on reaching 100%."""

    def __init__(self) -> None:
        self._started = time.monotonic()
        self._next_line = self._started
        self._complete = False

    def show(self, progress: Progress) -> None:
        """Write a line that describes the progress, if one is due."""
        now = time.monotonic()
        just_completed = progress.fraction == 1 and not self._complete
        if now >= self._next_line or just_completed:
            self._next_line = now + LOG_SECONDS
            self._complete |= just_completed
            with suppress(*WRITE_ERRORS):
                sys.stderr.write(f"satsplit: {_describe(progress, now - self._started)}\n")
                sys.stderr.flush()


def _describe(progress: Progress, seconds: float) -> str:
    """Return the text for a run that has lasted `seconds`, such as "40%, 3 s, 24 replicates: 2260 +-15.8%"."""
    if progress.phase != "estimating":
        return f"{seconds:.0f} s, {progress.phase}"
    text = f"{progress.fraction:.0%}, {seconds:.0f} s, {progress.replicates} replicates"
    if math.isfinite(progress.log10):
        text += f": {readable(progress.log10, 3)}"
    if progress.rel_error < LARGEST_SHOWN_ERROR:
        text += f" +-{progress.rel_error:.1%}"
    return text


def _new_tqdm() -> Any:
    """Import tqdm, and return an empty bar from 0 to 1. In a notebook that has ipywidgets, the bar is a widget."""
    base: Any
    if _in_notebook():
        # Without ipywidgets, this import warns before it falls back on a bar of text.
        with warnings.catch_warnings(action="ignore"):
            from tqdm.auto import tqdm as base
        layout: dict[str, Any] = {"bar_format": "{bar} {desc}"}
    else:
        from tqdm import tqdm as base

        size = {"dynamic_ncols": True} if _terminal_has_size() else {"ncols": 79, "nrows": 24}
        layout = {"bar_format": "[{bar:20}] {desc}", **size}

    class Unobtrusive(base):
        """A tqdm bar that leaves no monitor thread running in the calling program."""

        monitor_interval = 0

    # Give tqdm a thread lock. Its default lock comes from `multiprocessing`, and creating that lock would prevent the
    # calling program from choosing a start method later.
    Unobtrusive.set_lock(threading.RLock())
    return Unobtrusive(total=1, leave=False, **layout)


def _in_notebook() -> bool:
    """Return whether this process is a Jupyter kernel."""
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def _on_terminal() -> bool:
    """Return whether standard error is open, and is a terminal."""
    try:
        return sys.stderr.isatty()
    except WRITE_ERRORS:
        return False


def _terminal_has_size() -> bool:
    """Return whether the terminal reports a nonzero size. Some report 0 by 0, and tqdm would then draw nothing."""
    try:
        return all(os.get_terminal_size(sys.stderr.fileno()))
    except WRITE_ERRORS:
        return False
