"""The entry point: signals, warnings, and errors as one line each."""

import gc
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module

from satsplit.cli import arguments, exits
from satsplit.errors import InputError, InputWarning
from satsplit.missing import explained


def main(argv: Sequence[str] | None = None) -> int:
    if argv is None:
        _prepare_process()
    signals: list[int] = []
    try:
        with _sigterm_as_interrupt(signals), warnings.catch_warnings():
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
    if argv is None:
        _end_process()
    return exits.TERMINATED if signals else code


def _dispatch(argv: Sequence[str]) -> int:
    chosen = vars(arguments.read(argv))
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


def _prepare_process() -> None:
    # Nothing here multiplies large matrices, and the threads that BLAS starts spin on the cores that we need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Start-up makes many objects and no garbage.
    gc.set_threshold(100_000)
    with suppress(AttributeError):
        sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]


def _end_process() -> None:
    try:
        sys.stdout.flush()
    except (OSError, AttributeError):
        # Already reported, and Python would report it again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    gc.freeze()  # spares the exit a collection


@contextmanager
def _sigterm_as_interrupt(received: list[int]) -> Iterator[None]:
    def handle(number: int, frame: object) -> None:
        received.append(number)
        raise KeyboardInterrupt

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, handle)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
