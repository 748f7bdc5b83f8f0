"""Borrows a signal from the program that calls satsplit, and gives it back exactly as it was."""

import ctypes
import os
import signal
from collections.abc import Callable
from types import FrameType

Handler = Callable[[int, FrameType | None], object]

ACTION_BYTES = 512  # more than any system's `struct sigaction`
# Python's own table misses the handlers that compiled code has set, and their flags.
_system_handler = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int)(("PyOS_getsig", ctypes.pythonapi))
_sigaction = ctypes.CDLL(None).sigaction if os.name == "posix" else lambda number, new, old: 0


def is_unclaimed(number: int) -> bool:
    """Whether nothing in the process handles the signal, ignores it or waits for it."""
    blocked = signal.pthread_sigmask(signal.SIG_BLOCK, ()) if hasattr(signal, "pthread_sigmask") else ()
    return signal.getsignal(number) == signal.SIG_DFL and not _system_handler(number) and number not in blocked


def can_be_passed_on(number: int) -> bool:
    """Whether a borrower can do afterwards what the signal would have done."""
    return callable(signal.getsignal(number)) or is_unclaimed(number)


def came_from_handler(error: BaseException) -> bool:
    """Whether the program's handler of SIGTERM raised it, which happens inside whatever code is running."""
    handler = signal.getsignal(signal.SIGTERM)
    code = getattr(getattr(handler, "func", handler), "__code__", None)  # a partial has its function in `func`
    trace = error.__traceback__
    while trace is not None and trace.tb_frame.f_code is not code:
        trace = trace.tb_next
    return trace is not None


class Loan:
    """Only the main thread can take one."""

    def __init__(self, number: int, handler: Handler) -> None:
        self.number, self._handler = number, handler
        self._action = ctypes.create_string_buffer(ACTION_BYTES)
        _sigaction(number, None, self._action)
        self.previous = signal.getsignal(number)

    def start(self) -> None:
        signal.signal(self.number, self._handler)

    def end(self) -> None:
        """A handler that the program has set meanwhile stays."""
        if signal.getsignal(self.number) == self._handler:
            signal.signal(self.number, self.previous)
            _sigaction(self.number, self._action, None)
