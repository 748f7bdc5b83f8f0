"""Work that a planner will probably need, done early on idle cores.

The planner takes the results in its own order, and only then do they count. So it decides as it would have alone.
"""

import contextvars
import heapq
import itertools
import threading
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from satsplit.runs.books import Books
from satsplit.runs.threads import POLL_SECONDS

Value = TypeVar("Value")
JOIN_SECONDS = 5.0  # far longer than any method goes without a check

# In a helper's thread, the errand that it is on.
current: contextvars.ContextVar["Errand[Any] | None"] = contextvars.ContextVar("errand", default=None)


class Errand(Generic[Value]):
    value: Value
    error: BaseException | None = None
    begun = ended = awaited = cancelled = False

    def __init__(self, work: Callable[[], Value]) -> None:
        self.work, self.books = work, Books()


class Errands:
    """Helpers keep up to `slots` cores busy, counting the planner's own unless it is waiting."""

    def __init__(self, slots: int, check: Callable[[], None], books: Books) -> None:
        self.slots, self.closed = slots, False
        self._check, self._books = check, books
        self._lock = threading.RLock()  # Ctrl-C could leave it held if it were taken through the condition
        self._changed = threading.Condition(self._lock)
        self._queue: list[tuple[float, int, Errand[Any]]] = []
        self._numbers = itertools.count()
        self._helpers: list[threading.Thread] = []
        self._busy = 1

    def offer(self, work: Callable[[], Value], rank: float = 0.0) -> Errand[Value]:
        """The lowest rank is begun first, and then the earliest offer."""
        errand = Errand(work)
        if self.slots > 1:
            with self._lock:
                heapq.heappush(self._queue, (rank, next(self._numbers), errand))
                self._call_helpers()
        return errand

    def withdraw(self, errand: Errand[Any]) -> bool:
        """Whether no helper had begun it. Then none will."""
        with self._lock:
            was_waiting, errand.begun = not errand.begun, True
        return was_waiting

    def cancel(self, errand: Errand[Any]) -> None:
        """If it has begun, its next check raises."""
        errand.begun = errand.cancelled = True

    def result(self, errand: Errand[Value]) -> Value:
        """The caller does the work itself if no helper has begun."""
        if self.withdraw(errand):
            return errand.work()
        self._wait_for(errand)
        self._books.add(errand.books)
        if errand.error is not None:
            raise errand.error
        return errand.value

    def close(self) -> None:
        """It waits for the helpers, since a thread that is in C++ when Python exits aborts the process."""
        with self._lock:
            self.closed = True
            self._queue.clear()
            self._changed.notify_all()
        for helper in self._helpers:
            helper.join(JOIN_SECONDS)

    def _wait_for(self, errand: Errand[Any]) -> None:
        errand.awaited = True
        while not errand.ended:
            with self._lock:
                self._busy -= 1
                try:
                    self._call_helpers()
                    self._changed.wait_for(lambda: errand.ended, POLL_SECONDS)
                finally:
                    self._busy += 1
            self._check()

    def _call_helpers(self) -> None:
        wanted = min(self._busy + len(self._queue) - 1, self.slots - 1)
        if len(self._helpers) <= wanted and self._queue and self._busy < self.slots and not self.closed:
            # The caller's context carries its `numpy.errstate`.
            helper = threading.Thread(target=contextvars.copy_context().run, args=(self._serve,), daemon=True)
            helper.start()
            self._helpers.append(helper)
        self._changed.notify_all()

    def _serve(self) -> None:
        while errand := self._next():
            current.set(errand)
            try:
                errand.value = errand.work()
            except BaseException as error:
                errand.error = error
            with self._lock:
                errand.ended, self._busy = True, self._busy - 1
                self._changed.notify_all()
            current.set(errand := None)  # its work may hold a search's cache

    def _next(self) -> Errand[Any] | None:
        with self._lock:
            while not self.closed:
                if not self._queue or self._busy >= self.slots:
                    self._changed.wait()
                elif not (errand := heapq.heappop(self._queue)[-1]).begun:
                    errand.begun, self._busy = True, self._busy + 1
                    return errand
        return None
