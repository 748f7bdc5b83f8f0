"""Finds out how many tasks a user's executor can run at once, which the `Executor` interface does not tell.

If the user gives the keyword `workers`, that number is used. Otherwise the pools of the standard library have their
size in an attribute, and a Dask client can ask its scheduler. Any other executor is assumed to have as many workers as
this machine has cores, and that guess is raised if the replies (the tasks' results) come from more workers than were
guessed. `executors.py` submits more tasks than there are known workers, so any further workers do get a task and are
discovered.
"""

import time
from collections import deque
from typing import Any

# The shortest time, in seconds, between two requests to a Dask scheduler for its list of workers, which may join and
# leave during a run. Each request is a network round trip, so it is not made for every task.
REFRESH_SECONDS = 2.0
# The size of the window in which an executor's workers are counted: `Capacity` counts the distinct senders of the last
# `RECENT_REPLIES_PER_SLOT * slots` task results, where `slots` is the current estimate of the number of workers. Older
# results are forgotten, because an executor that keeps replacing its workers would otherwise seem to grow without end.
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
        """Update `slots` from a Dask scheduler's number of worker threads, unless the scheduler was asked recently.

        This does nothing if the executor is not Dask, or if its size was stated.
        """
        if self._asks_scheduler and time.monotonic() > self._refresh_due:
            self.slots = sum(self._executor.nthreads().values()) or 1
            self._refresh_due = time.monotonic() + REFRESH_SECONDS

    def note_reply(self, worker: str) -> None:
        """Record which worker sent a reply, and raise `slots` to the number of distinct workers that replied lately.

        `slots` is never lowered here. This method does nothing if the executor's size was stated, or if the executor is
        a Dask client, whose scheduler reports the size.
        """
        if self._counts_replies:
            self._recent_workers.append(worker)
            if len(self._recent_workers) > RECENT_REPLIES_PER_SLOT * self.slots:
                self._recent_workers.popleft()
            self.slots = max(self.slots, len(set(self._recent_workers)))
