"""What the subcommands share: collecting and checking their options, and connecting to a Dask cluster."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from satsplit.cli import exits
from satsplit.errors import InputError
from satsplit.missing import extra
from satsplit.runs.settings import Options, Settings
from satsplit.sat.dimacs import Amendments

# The time to wait for a connection to a Dask scheduler, in seconds. It is long enough for a slow network, and short
# enough that a wrong address is reported soon.
CONNECT_SECONDS = 10


def take_amendments(options: dict[str, Any]) -> Amendments:
    """Remove the options that change the formula, such as its assumptions, from `options`, and return them."""
    return Amendments(**{name: options.pop(name) for name in Amendments.__annotations__ if name in options})


def prepare(files: list[str], plot: str | None, options: dict[str, Any]) -> None:
    """Check `options` and the path `plot`, and default `options["progress"]` to whether stderr is a terminal.

    Raise `InputError` if an option has a bad value, if a plot or a checkpoint is asked for with several files, or if
    the plot cannot be written or would overwrite an input file or the checkpoint. The checks come before any work, so
    that a mistake in a flag does not waste a long run.
    """
    options.setdefault("progress", sys.stderr is not None and sys.stderr.isatty())
    # The settings are built only because doing so checks their values.
    Settings(**{name: value for name, value in options.items() if name in Options.__annotations__})
    if len(files) > 1 and (plot is not None or "checkpoint" in options):
        raise InputError("--checkpoint and --plot take one formula at a time")
    if plot is not None:
        from satsplit.results.plot.canvas import check_target

        check_target(plot)
        for path in (*files, options.get("checkpoint", ""), options.get("evidence", "")):
            if _is_same_file(plot, path):
                raise InputError(f"--plot would overwrite {path}")


def _is_same_file(plot: str, path: str) -> bool:
    """Return whether the two paths lead to the same file, even through links. A `path` of "-" is standard input.

    If either file does not exist yet, the resolved paths are compared instead.
    """
    try:
        return os.path.samestat(os.stat(plot), os.stat(0 if path == "-" else path))
    except OSError:
        return os.path.realpath(plot) == os.path.realpath(path)


@contextmanager
def client_of(address: str | None) -> Iterator[Any]:
    """Yield a client of the Dask scheduler at this address, and close it afterwards. Yield None for no address."""
    if address is None:
        yield None
        return
    try:
        client = extra("distributed").Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from error
    try:
        if not client.nthreads():
            exits.tell("warning", f"the scheduler at {address} has no workers yet; waiting for some")
        yield client
    finally:
        client.close(timeout=1)
