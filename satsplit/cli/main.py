"""The entry point: signals, warnings, and errors as one line each."""

import gc
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module

from satsplit.cli import arguments, exits
from satsplit.errors import InputError, InputWarning
from satsplit.missing import explained
from satsplit.runs.handlers import Loan
from satsplit.runs.signals import interrupt


def command() -> int:
    """For a process of satsplit's own, whose garbage collector and environment it may set."""
    # Nothing here multiplies large matrices, and the threads that BLAS starts spin on the cores that we need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Start-up makes many objects and no garbage.
    gc.set_threshold(300_000)
    with suppress(AttributeError):
        sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    code = main()
    try:
        sys.stdout.flush()
    except (OSError, AttributeError):
        # Already reported, and Python would report it again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    gc.freeze()  # spares the exit a collection
    return code


def main(argv: Sequence[str] | None = None) -> int:
    """The command, for a program that goes on afterwards."""
    if sys.stdout is None or sys.stdout.closed:
        exits.tell("error", "standard output is closed, so there is nowhere to print the result")
        return exits.BROKEN_PIPE
    signals: list[int] = []
    try:
        with _signals_as_interrupts(signals), warnings.catch_warnings():
            warnings.simplefilter("always", InputWarning)
            warnings.showwarning = lambda message, *_, **__: exits.tell("warning", message)
            code = _dispatch(sys.argv[1:] if argv is None else argv)
    except KeyboardInterrupt:
        exits.tell("error", "interrupted before there was a result")
        code = exits.INTERRUPTED
    except BrokenPipeError:
        code = exits.BROKEN_PIPE
    except Exception as error:
        if os.environ.get("SATSPLIT_TRACEBACK"):
            raise
        code = _failure(error)
    return exits.TERMINATED if signal.SIGTERM in signals else code


def _dispatch(argv: Sequence[str]) -> int:
    chosen = vars(arguments.read(argv))
    with ExitStack() as stack:
        if verbosity := chosen.pop("verbose", 0):
            from satsplit.cli.log import logging_to_stderr

            stack.enter_context(logging_to_stderr(verbosity))
            if chosen["command"] != "sample":
                chosen.setdefault("progress", False)  # A bar would be torn up by the lines of the log.
        code: int = import_module(f"satsplit.cli.{chosen.pop('command')}").run(**chosen)
    sys.stdout.flush()
    return code


def _failure(error: Exception) -> int:
    if isinstance(error, ModuleNotFoundError):
        error = explained(error)
    if isinstance(error, InputError | ImportError):
        exits.tell("error", error)
        return exits.BAD_INPUT
    if isinstance(error, OSError):
        exits.tell("error", error)
    else:
        exits.tell("error", f"{type(error).__name__}: {error} (SATSPLIT_TRACEBACK=1 shows where)")
    return exits.FAILED


@contextmanager
def _signals_as_interrupts(received: list[int]) -> Iterator[None]:
    def handle(number: int, frame: object) -> None:
        received.append(number)
        interrupt()

    loans = []
    if threading.current_thread() is threading.main_thread():
        if signal.getsignal(signal.SIGTERM) is not None:
            loans.append(Loan(signal.SIGTERM, handle))
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            loans.append(Loan(signal.SIGINT, handle))
    try:
        for loan in loans:
            loan.start()
        yield
    finally:
        for loan in loans:
            loan.end()
