"""Replicates on threads of this process."""

import contextvars
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from weakref import WeakKeyDictionary

from satsplit.errors import Stopped
from satsplit.runs.batch import Batch
from satsplit.splitting.experiment import PartialReplicate

POLL_SECONDS = 0.05
# A thread stuck in a user's score for longer than this is left behind. It ends when the score returns.
JOIN_SECONDS = 0.2


class Threads:
    """Daemon threads, unlike those of `concurrent.futures`, do not hold up the exit after Ctrl-C."""

    def __init__(self, slots: int, check: Callable[[], None]) -> None:
        self.slots = slots
        self._check = check
        self._context = contextvars.copy_context()  # it carries the caller's `numpy.errstate`
        self._jobs: SimpleQueue[tuple[Batch, int] | None] = SimpleQueue()
        # By batch, as an errand may wait for its own: how each replicate ended.
        self._ended: WeakKeyDictionary[Batch, SimpleQueue[BaseException | None]] = WeakKeyDictionary()
        self._threads: list[threading.Thread] = []
        self._queued: dict[str, int] = {}  # by batch: the first number that has not been queued

    def advance(self, batch: Batch, limit: int, allowance: float) -> None:
        """Work on the replicates below `limit`, and return when few are left to begin or a moment has passed."""
        # The window bounds the finished replicates that wait in memory behind a slow one.
        limit = min(limit, batch.taken + 16 * self.slots)
        ended = self._ended.setdefault(batch, SimpleQueue())
        first = max(self._queued.get(batch.name, 0), batch.taken)
        for number in range(first, limit):
            if isinstance(batch.state(number), PartialReplicate):
                self._jobs.put((batch, number))
                if len(self._threads) < self.slots:
                    self._start_thread()
        self._queued[batch.name] = max(first, limit)
        with suppress(Empty):
            if (error := ended.get(timeout=POLL_SECONDS)) is not None:
                raise error

    def _start_thread(self) -> None:
        thread = threading.Thread(target=self._context.copy().run, args=(self._serve,), daemon=True)
        thread.start()
        self._threads.append(thread)

    def _serve(self) -> None:
        while job := self._jobs.get():
            # While there is work in hand, waking the run's thread would only make it compete for Python's lock.
            if (error := self._attempt(*job)) is not None or self._jobs.qsize() < 2 * self.slots:
                self._ended[job[0]].put(error)

    def _attempt(self, batch: Batch, number: int) -> BaseException | None:
        def check() -> None:
            if batch.closed:
                raise Stopped("closed")
            self._check()

        try:
            batch.finish(number, check)
        except BaseException as error:
            return error
        return None

    def wind_down(self) -> None:
        """Nothing to wait for: threads book their work as they do it."""

    def close(self) -> None:
        for _ in self._threads:
            self._jobs.put(None)
        deadline = time.monotonic() + JOIN_SECONDS
        for thread in self._threads:
            thread.join(max(deadline - time.monotonic(), 0))
