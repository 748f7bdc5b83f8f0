"""Implements the flag `-v`, which prints the records of the logger `satsplit` to standard error.

The library only writes to that logger, and never sets up a handler. The command adds one here, for as long as it runs.
"""

import logging
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from satsplit.text import printable


class _Formatter(logging.Formatter):
    """A formatter that gives each record one printable line, which starts with the seconds since the work began."""

    def __init__(self) -> None:
        super().__init__()
        self._started = time.time()

    def format(self, record: logging.LogRecord) -> str:
        return f"[{record.created - self._started:7.2f} s] {printable(record.getMessage())}"


@contextmanager
def logging_to_stderr(verbosity: int) -> Iterator[None]:
    """Print log records within the `with` block: from INFO up at verbosity 1, and from DEBUG up at 2 or more."""
    logger = logging.getLogger("satsplit")
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Formatter())
    level = logger.level
    logger.setLevel(logging.INFO if verbosity == 1 else logging.DEBUG)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
