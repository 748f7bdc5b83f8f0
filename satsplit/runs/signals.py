"""Ends a run on Ctrl-C, and when a slow call in the main thread overruns the time limit.

Our own loops call `Run.check` and stop by themselves. A user's score may not return for minutes, and only a signal can
break into it. So shortly after the time limit, a timer sends the main thread an alarm, whose handler raises `Stopped`.
For the alarm, the run picks a signal that nothing else in the process uses. `signal.alarm` would not do, because a
process has only one such timer, and the calling program may be using it. A run has no alarm if it is not in the main
thread, has no time limit, or finds no unused signal.

SIGTERM asks the whole program to end, so a run leaves that signal to the program. The `satsplit` command handles it by
calling `interrupt`.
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
from satsplit.runs.handlers import BorrowedSignal, can_be_passed_on, is_unclaimed

# The delay, in seconds, from the time limit to the alarm. Work that calls `Run.check` several times a second stops by
# itself within this time, and a run that needs the alarm still ends within a second of its limit.
GRACE_SECONDS = 0.3

# The `SignalWatcher` of each run that is in progress in the main thread. There can be several, since a user's score may
# start a run of its own.
_active: list["SignalWatcher"] = []


def interrupt() -> None:
    """End the main thread's work as Ctrl-C would. This is meant to be called from a signal handler.

    Every run in the main thread is marked as interrupted. `Interrupt` is then raised, unless one of the runs is
    deferring signals, for example to finish saving its checkpoint.
    """
    for watcher in _active:
        watcher.stopped_by = "interrupt"
    if not any(watcher.deferring for watcher in _active):
        raise Interrupt


class SignalWatcher:
    """One run's handlers of Ctrl-C and of the time limit's alarm.

    Python handles signals in the main thread alone, so a watcher that is started in any other thread does nothing.
    """

    def __init__(self) -> None:
        # The reason why a signal stopped the run: "interrupt" after Ctrl-C, "time_limit" after the alarm, or empty.
        self.stopped_by = ""
        # While this is true, a signal sets `stopped_by` but raises no exception.
        self.deferring = False
        self._borrowed: dict[int, BorrowedSignal] = {}
        self._timer: threading.Timer | None = None
        # The number of the signal that serves as the alarm.
        self._alarm = 0
        # Whether the timer has sent the alarm and the handler has not yet received it.
        self._alarm_pending = False
        self._ended = False
        self._process = os.getpid()

    def start(self, seconds: float) -> None:
        """Install the handler of Ctrl-C, and set the alarm for `GRACE_SECONDS` after a time limit `seconds` from now.

        Ctrl-C is left alone if our handler could not forward it, for example because the program ignores it. No alarm
        is set if the limit is too distant for a timer, or if no unused signal is found.
        """
        if threading.current_thread() is not threading.main_thread():
            return
        _active.append(self)
        if can_be_passed_on(signal.SIGINT):
            self._borrow(BorrowedSignal(signal.SIGINT, self._on_interrupt))
        if seconds < threading.TIMEOUT_MAX / 2 and (alarm := next(filter(is_unclaimed, _alarm_candidates()), 0)):
            self._alarm = alarm
            self._borrow(BorrowedSignal(alarm, self._on_alarm))
            self._timer = threading.Timer(seconds + GRACE_SECONDS, self._send_alarm)
            self._timer.daemon = True
            self._timer.start()

    def stop(self) -> None:
        """Cancel the alarm, and restore the calling program's handlers."""
        self.deferring = True
        if self._timer is not None:
            self._timer.cancel()
            self._timer.join()
            if self._alarm_pending:
                # Make a system call, so that the pending alarm is delivered now, while our handler is still installed.
                time.sleep(0)
        for borrowed in self._borrowed.values():
            borrowed.end()
        self._ended = True
        if self in _active:
            _active.remove(self)

    @contextmanager
    def deferred(self) -> Iterator[None]:
        """Keep signals from raising exceptions within a block.

        A signal that arrives meanwhile is recorded, and stops the run at the next call of `Run.check`.
        """
        self.deferring = True
        yield
        self.deferring = False

    def _borrow(self, borrowed: BorrowedSignal) -> None:
        """Install one of our handlers, and record it so that `stop` can restore the previous one."""
        # Record the entry before installing the handler, which reads `_borrowed` and may be called at once.
        self._borrowed[borrowed.number] = borrowed
        borrowed.start()

    def _send_alarm(self) -> None:
        """Send the alarm to the main thread, unless the program has since installed its own handler for that signal."""
        if signal.getsignal(self._alarm) != self._on_alarm:
            return
        self._alarm_pending = True
        # Send a real signal where possible. It also ends a sleep or a blocking wait, which the signal that
        # `interrupt_main` simulates does not.
        if hasattr(signal, "pthread_kill"):
            signal.pthread_kill(threading.main_thread().ident or 0, self._alarm)
        else:
            _thread.interrupt_main(signal.Signals(self._alarm))

    def _on_alarm(self, number: int, frame: FrameType | None) -> None:
        """Handle the alarm by raising `Stopped` in the main thread, or only record the stop if signals are deferred.

        The signal is ignored unless our own timer sent it.
        """
        if self._alarm_pending:
            self._alarm_pending = False
            self.stopped_by = self.stopped_by or "time_limit"
            if not self.deferring:
                raise Stopped("time_limit")

    def _on_interrupt(self, number: int, frame: FrameType | None) -> None:
        """Handle Ctrl-C by marking the run as interrupted, and then passing the signal to the program's own handler.

        If the program left Ctrl-C at its default, `Interrupt` is raised instead. While signals are deferred, neither
        `Interrupt` nor the handler's `KeyboardInterrupt` is raised.
        """
        previous = self._borrowed[number].previous
        # Find out whether the run is still in progress in this process. The handler can also be called in a worker
        # process that was forked during the run. Or it can be called after the run, by a handler that the program
        # installed on top of this one.
        during_run = os.getpid() == self._process and not self._ended
        if during_run:
            self.stopped_by = "interrupt"
        if during_run and self.deferring:
            # Call the program's own handler, but suppress its `KeyboardInterrupt`, which could break off a save of the
            # checkpoint.
            if callable(previous):
                with suppress(KeyboardInterrupt):
                    previous(number, frame)
        elif during_run and previous in (signal.default_int_handler, signal.SIG_DFL):
            raise Interrupt
        elif callable(previous):
            previous(number, frame)
        else:
            signal.signal(number, previous)
            signal.raise_signal(number)


def _alarm_candidates() -> Iterator[int]:
    """Yield rarely used signals that could serve as the alarm. SIGURG is first, since it is ignored by default."""
    yield getattr(signal, "SIGURG", signal.SIGABRT)
    yield from range(getattr(signal, "SIGRTMAX", 0), getattr(signal, "SIGRTMIN", 0), -1)
