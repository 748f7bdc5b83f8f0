"""Ends a run on Ctrl-C, on SIGTERM, and when a slow call in the main thread overruns the time limit."""

import _thread
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

from satsplit.errors import Stopped

# Work that looks at the clock has this long to stop by itself, before it is broken off.
GRACE_SECONDS = 0.3


class Guard:
    """Python hands signals to the main thread alone, so a guard in any other does nothing."""

    def __init__(self) -> None:
        self.stopped_by = ""
        self.quiet = False  # note signals without raising, while the run saves its state
        self._previous: dict[int, Any] = {}
        self._timer: threading.Timer | None = None
        self._overdue = False
        self._process = os.getpid()

    def arm(self, seconds: float) -> None:
        if threading.current_thread() is not threading.main_thread():
            return
        for number in (signal.SIGINT, signal.SIGTERM):
            previous = signal.getsignal(number)
            if previous not in (signal.SIG_IGN, None):
                self._previous[number] = previous
                signal.signal(number, self._handle)
        if signal.SIGTERM in self._previous and seconds < threading.TIMEOUT_MAX / 2:
            self._timer = threading.Timer(seconds + GRACE_SECONDS, self._break_off)
            self._timer.daemon = True
            self._timer.start()

    def disarm(self) -> None:
        self.quiet = True
        if self._timer is not None:
            self._timer.cancel()
            self._timer.join()
        for number, previous in self._previous.items():
            signal.signal(number, previous)

    @contextmanager
    def holding_back(self) -> Iterator[None]:
        """For changes that must be whole. A signal that comes meanwhile stops the run at its next check."""
        self.quiet = True
        yield
        self.quiet = False

    def _break_off(self) -> None:
        self._overdue = True
        if hasattr(signal, "pthread_kill"):  # a real signal also ends a sleep or a wait
            signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)
        else:
            _thread.interrupt_main(signal.SIGTERM)

    def _handle(self, number: int, frame: FrameType | None) -> None:
        if os.getpid() != self._process:  # a worker that was forked during the run
            signal.signal(number, self._previous[number])
            signal.raise_signal(number)
            return
        overdue, self._overdue = self._overdue and number == signal.SIGTERM, False
        self.stopped_by = "time_limit" if overdue else "interrupt"
        if self.quiet:
            return
        if overdue:
            raise Stopped("time_limit")
        if not callable(previous := self._previous[number]):
            raise KeyboardInterrupt
        previous(number, frame)
