"""Temporarily replaces a signal handler of the program that calls satsplit, and afterwards restores it exactly.

The `signal` module alone cannot restore a handler exactly. It does not see a handler that compiled code has installed,
such as that of `faulthandler.register`, and `signal.signal` resets flags such as the SA_RESTART that asyncio sets. So
the operating system's `struct sigaction` is saved and restored too, through `ctypes`.
"""

import ctypes
import os
import signal
from collections.abc import Callable
from types import FrameType

Handler = Callable[[int, FrameType | None], object]

# The size in bytes of the buffer that holds a `struct sigaction`. The struct's layout varies between systems, so the
# buffer is larger than any of them needs.
ACTION_BYTES = 512

# A function that returns the address of the operating system's handler for a signal, or None for the default.
_system_handler = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int)(("PyOS_getsig", ctypes.pythonapi))
_sigaction = ctypes.CDLL(None).sigaction if os.name == "posix" else lambda number, new, old: 0


def is_unclaimed(number: int) -> bool:
    """Return whether nothing in the process handles or ignores the signal, and this thread does not block it."""
    blocked = signal.pthread_sigmask(signal.SIG_BLOCK, ()) if hasattr(signal, "pthread_sigmask") else ()
    return signal.getsignal(number) == signal.SIG_DFL and not _system_handler(number) and number not in blocked


def can_be_passed_on(number: int) -> bool:
    """Return whether a handler that we install could forward the signal to whatever handles it now.

    Forwarding is possible if the signal has a Python handler, or if it has its default action and is not blocked.
    """
    return callable(signal.getsignal(number)) or is_unclaimed(number)


def came_from_handler(error: BaseException) -> bool:
    """Return whether the calling program's handler of SIGTERM raised the error, judging by the traceback.

    A handler runs inside whatever code the signal interrupts, so its error can look like a failure of the user's score
    or process.
    """
    handler = signal.getsignal(signal.SIGTERM)
    function = getattr(handler, "func", handler)  # A `functools.partial` keeps its function in `func`.
    code = getattr(function, "__code__", None)
    trace = error.__traceback__
    while trace is not None and trace.tb_frame.f_code is not code:
        trace = trace.tb_next
    return trace is not None


class BorrowedSignal:
    """A temporary replacement of one signal's handler. Only the main thread may start or end it."""

    def __init__(self, number: int, handler: Handler) -> None:
        """Record how the signal is handled now. Nothing changes until `start` is called."""
        self.number = number
        self.previous = signal.getsignal(number)
        self._handler = handler
        self._action = ctypes.create_string_buffer(ACTION_BYTES)
        _sigaction(number, None, self._action)

    def start(self) -> None:
        """Install our handler."""
        signal.signal(self.number, self._handler)

    def end(self) -> None:
        """Restore the previous handler and its flags, unless the program has installed another handler meanwhile."""
        if signal.getsignal(self.number) == self._handler:
            signal.signal(self.number, self.previous)
            _sigaction(self.number, self._action, None)
