"""Finds out how many tasks a user's executor can run at once, which the `Executor` interface does not tell.

The user's `workers` decides if it is given. Otherwise the pools of the standard library have their size in an
attribute, and a Dask client can ask its scheduler. Any other executor is taken to have as many workers as this machine
has cores, until more workers than that have replied. The run always submits more tasks than there are known workers, so
any further workers do get a task, and reply.
"""

import time
from collections import deque
from typing import Any

# Seconds between two requests to a Dask scheduler for its workers, which may join and leave during a run. Each request
# is a round trip, so it is not made for every task.
REFRESH_SECONDS = 2.0
# Replies for each known worker, among which distinct workers are counted. Older replies are forgotten, or an executor
# that replaces its workers would seem to grow without end.
RECENT_REPLIES_PER_SLOT = 4


class Capacity:
    """The best current estimate of an executor's size. `slots` is the number of tasks that it can run at once."""

    def __init__(self, executor: Any, workers: int | None, cores: int, *, is_dask: bool) -> None:
        stated = workers or getattr(executor, "_max_workers", None)
        self.slots: int = stated or cores
        self._executor = executor
        self._asks_scheduler = is_dask and not stated
        self._counts_replies = not is_dask and not stated
        self._refresh_due = 0.0
        self._recent_workers: deque[str] = deque()

    def refresh(self) -> None:
        """Ask a Dask scheduler how many threads its workers have, unless it was asked recently."""
        if self._asks_scheduler and time.monotonic() > self._refresh_due:
            self.slots = sum(self._executor.nthreads().values()) or 1
            self._refresh_due = time.monotonic() + REFRESH_SECONDS

    def note_reply(self, worker: str) -> None:
        """Note which worker sent a reply, and raise `slots` if more workers have replied lately than were known."""
        if self._counts_replies:
            self._recent_workers.append(worker)
            if len(self._recent_workers) > RECENT_REPLIES_PER_SLOT * self.slots:
                self._recent_workers.popleft()
            self.slots = max(self.slots, len(set(self._recent_workers)))
