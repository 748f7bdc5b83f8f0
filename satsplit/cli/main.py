"""The command's entry point, which runs a subcommand and turns whatever happens into an exit code.

Every warning and error becomes a single line on standard error, with no traceback unless the environment variable
`SATSPLIT_TRACEBACK` is set. Ctrl-C and SIGTERM both end the run early, and any estimate so far is still printed.
"""

import gc
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress

from satsplit.cli import arguments, exits
from satsplit.errors import InputError, InputWarning
from satsplit.missing import with_install_command
from satsplit.runs.handlers import BorrowedSignal
from satsplit.runs.signals import interrupt


def command() -> int:
    """Run the command in a process of its own, and return its exit code. This is the entry point of the script.

    Unlike `main`, this changes settings of the process for speed, such as its environment and its garbage collector.
    """
    # Limit OpenBLAS to one thread. The command multiplies no large matrices, and idle BLAS threads busy-wait on the
    # cores that the counting needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Make garbage collections rare. Start-up creates many objects and no garbage, so frequent collections waste time.
    gc.set_threshold(300_000)
    # Escape any character that the terminal's encoding cannot represent, so that printing a name never raises an error.
    with suppress(AttributeError):
        sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    code = main()
    try:
        sys.stdout.flush()
    except (OSError, AttributeError):
        # Standard output cannot be written, and `main` has already dealt with that. Redirect it to the null device, or
        # Python would try to flush the remaining output on exit and report the failure again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    # Freeze all objects, so that the garbage collection on exit skips them and takes almost no time.
    gc.freeze()
    return code


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with these arguments, by default those of the process, and return its exit code.

    Signal handlers, warning filters and logging are restored afterwards, so another program may call this and go on.
    """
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
        code = _report_failure(error)
    return exits.TERMINATED if signal.SIGTERM in signals else code


def _dispatch(argv: Sequence[str]) -> int:
    """Parse the arguments, run the subcommand that they name, and return its exit code."""
    options = vars(arguments.read(argv))
    name = options.pop("command")
    with ExitStack() as stack:
        if verbosity := options.pop("verbose", 0):
            from satsplit.cli.log import logging_to_stderr

            stack.enter_context(logging_to_stderr(verbosity))
            # Turn the progress bar off by default, because the lines of the log would break it up. The subcommand
            # `sample` has no progress bar, and no such option.
            if name != "sample":
                options.setdefault("progress", False)
        code = _subcommand(name)(**options)
    sys.stdout.flush()
    return code


def _subcommand(name: str) -> Callable[..., int]:
    """Return the function that runs a subcommand. Only that subcommand's module is imported, to keep start-up quick."""
    if name == "count":
        from satsplit.cli import count

        return count.run
    if name == "marginals":
        from satsplit.cli import marginals

        return marginals.run
    from satsplit.cli import sample

    return sample.run


def _report_failure(error: Exception) -> int:
    """Write an exception to standard error as one line, and return the exit code for it."""
    if isinstance(error, ModuleNotFoundError):
        error = with_install_command(error)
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
    """Make SIGINT and SIGTERM interrupt the run within the `with` block, and append each one's number to `received`.

    SIGINT keeps its handler if the calling program ignores that signal or has installed a handler of its own. SIGTERM
    keeps its handler if that was installed outside Python. Outside the main thread, neither handler is changed.
    """

    def handle(number: int, frame: object) -> None:
        received.append(number)
        interrupt()

    loans = []
    if threading.current_thread() is threading.main_thread():
        if signal.getsignal(signal.SIGTERM) is not None:
            loans.append(BorrowedSignal(signal.SIGTERM, handle))
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            loans.append(BorrowedSignal(signal.SIGINT, handle))
    try:
        for loan in loans:
            loan.start()
        yield
    finally:
        for loan in loans:
            loan.end()
