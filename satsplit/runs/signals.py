"""Ends a run on Ctrl-C, and when a slow call in the main thread overruns the time limit.

SIGTERM asks the whole program to end, so it is left to the program. The command handles it, by `interrupt`.
"""

import _thread
import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType

from satsplit.errors import Interrupt, Stopped
from satsplit.runs.handlers import Loan, can_be_passed_on, is_unclaimed

# Work that looks at the clock has this long to stop by itself, before it is broken off.
GRACE_SECONDS = 0.3

# The guards of the main thread's runs. There can be several, since a score may start a run of its own.
_armed: list["Guard"] = []


def interrupt() -> None:
    """From a signal handler, end the main thread's work as Ctrl-C would. A save that has begun is finished."""
    for guard in _armed:
        guard.stopped_by = "interrupt"
    if not any(guard.quiet for guard in _armed):
        raise Interrupt


class Guard:
    """Python hands signals to the main thread alone, so a guard in any other does nothing."""

    def __init__(self) -> None:
        self.stopped_by = ""
        self.quiet = False  # note signals without raising, while the run saves its state
        self._loans: dict[int, Loan] = {}
        self._timer: threading.Timer | None = None
        self._alarm = 0  # the signal that the timer sends
        self._overdue = self._disarmed = False
        self._process = os.getpid()

    def arm(self, seconds: float) -> None:
        if threading.current_thread() is not threading.main_thread():
            return
        _armed.append(self)
        if can_be_passed_on(signal.SIGINT):
            self._borrow(Loan(signal.SIGINT, self._interrupt))
        if seconds < threading.TIMEOUT_MAX / 2 and (alarm := next(filter(is_unclaimed, _alarms()), 0)):
            self._alarm = alarm
            self._borrow(Loan(alarm, self._break_off))
            self._timer = threading.Timer(seconds + GRACE_SECONDS, self._ring)
            self._timer.daemon = True
            self._timer.start()

    def disarm(self) -> None:
        self.quiet = True
        if self._timer is not None:
            self._timer.cancel()
            self._timer.join()
            if self._overdue:
                time.sleep(0)  # a system call, on whose return the alarm arrives, while it still has our handler
        for loan in self._loans.values():
            loan.end()
        self._disarmed = True
        if self in _armed:
            _armed.remove(self)

    @contextmanager
    def holding_back(self) -> Iterator[None]:
        """For changes that must be whole. A signal that comes meanwhile stops the run at its next check."""
        hears = threading.current_thread() is threading.main_thread()
        if hears:
            self.quiet = True
        yield
        if hears:
            self.quiet = False

    def _borrow(self, loan: Loan) -> None:
        self._loans[loan.number] = loan  # first, since the signal may come at once
        loan.start()

    def _ring(self) -> None:
        if signal.getsignal(self._alarm) != self._break_off:  # the program has claimed it since
            return
        self._overdue = True
        if hasattr(signal, "pthread_kill"):  # a real signal also ends a sleep or a wait
            signal.pthread_kill(threading.main_thread().ident or 0, self._alarm)
        else:
            _thread.interrupt_main(signal.Signals(self._alarm))

    def _break_off(self, number: int, frame: FrameType | None) -> None:
        if self._overdue:
            self._overdue, self.stopped_by = False, self.stopped_by or "time_limit"
            if not self.quiet:
                raise Stopped("time_limit")

    def _interrupt(self, number: int, frame: FrameType | None) -> None:
        previous = self._loans[number].previous
        # Not in a worker that was forked during the run, nor when a handler that outlasted the run calls this one.
        during_run = os.getpid() == self._process and not self._disarmed
        if during_run:
            self.stopped_by = "interrupt"
        if during_run and self.quiet:
            if callable(previous):  # the program hears of it too, but Ctrl-C cannot break off the saving
                with suppress(KeyboardInterrupt):
                    previous(number, frame)
        elif during_run and previous in (signal.default_int_handler, signal.SIG_DFL):
            raise Interrupt
        elif callable(previous):
            previous(number, frame)
        else:
            signal.signal(number, previous)
            signal.raise_signal(number)


def _alarms() -> Iterator[int]:
    """Signals that few programs use. By default the first does nothing at all."""
    yield getattr(signal, "SIGURG", signal.SIGABRT)
    yield from range(getattr(signal, "SIGRTMAX", 0), getattr(signal, "SIGRTMIN", 0), -1)
