"""The package's one thread pool, which computes replicates on threads of this process.

Each thread takes the number of a replicate from a queue, and writes that replicate's state into its batch after every
stage. The run's own thread fills the queue and waits, so it stays free to handle signals, save and show progress.

`concurrent.futures.ThreadPoolExecutor` is not used, because Python waits for its threads before exiting, whereas the
threads here are daemons. With a score stuck in a call of 10 s, a program exited 0.2 s after Ctrl-C with this pool, and
10.0 s after Ctrl-C with `ThreadPoolExecutor`. The two pools were equally fast on small replicates.
"""

from __future__ import annotations

import contextvars
import threading
import time
from collections.abc import Callable
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING

from satsplit.errors import Stopped

if TYPE_CHECKING:
    from satsplit.runs.batch import Batch

# The longest time, in seconds, that the run's thread waits for a worker before it checks the time limit and shows
# progress again.
POLL_SECONDS = 0.05
# The longest time, in seconds, that a run waits for its workers once it has ended. A run must return within a second of
# Ctrl-C, so a thread that is stuck in a user's score is left behind, and ends when the score returns.
JOIN_SECONDS = 0.2
# The limit on how far the workers may run ahead of the replicate that the run is waiting for: at most
# `LOOKAHEAD_PER_SLOT * workers` jobs. A job is one replicate on a thread, or one task on an executor. The limit bounds
# the number of finished replicates that wait in memory behind a slow one. With a much lower limit, a slow replicate
# would leave workers idle.
LOOKAHEAD_PER_SLOT = 16
# The threshold for refilling the queue of replicates that wait for a thread. A thread that finishes a replicate wakes
# the run's thread if fewer than `LOW_QUEUE_PER_SLOT * slots` replicates are queued, where `slots` is the size of the
# pool. Waking the run's thread sooner would only make it compete for the GIL.
LOW_QUEUE_PER_SLOT = 2


class Threads:
    """A pool of up to `slots` daemon threads, which start as they are needed.

    The threads call `check` several times a second, and it raises `Stopped` once the run is over.
    """

    def __init__(self, slots: int, check: Callable[[], None]) -> None:
        self.slots = slots
        self._check = check
        # A copy of the caller's context variables. The threads run with these, so that the caller's `numpy.errstate`
        # applies in them too.
        self._context = contextvars.copy_context()
        # The queue of work for the threads. Each item, called a job, is a batch and the number of the replicate to
        # finish. The item None tells one thread to exit.
        self._jobs: SimpleQueue[tuple[Batch, int] | None] = SimpleQueue()
        # The queue by which threads wake the run's thread. Each item has the batch of a job that has ended, and the
        # exception that the job raised, or None.
        self._ended: SimpleQueue[tuple[Batch, BaseException | None]] = SimpleQueue()
        self._threads: list[threading.Thread] = []

    def advance(self, batch: Batch, limit: int, allowance: float) -> None:
        """Queue the replicates numbered below `limit`, and wait for at most `POLL_SECONDS`.

        The wait ends early if a replicate raises an error, or if one finishes while fewer than
        `LOW_QUEUE_PER_SLOT * slots` are left in the queue.

        At most `LOOKAHEAD_PER_SLOT * slots` replicates are queued ahead. An error that a replicate raised is raised
        again here. `allowance`, the limit on a replicate's work, is ignored: it is finite only under `max_calls`, and
        such a run uses no threads.
        """
        from satsplit.splitting.experiment import PartialReplicate  # An exact count never needs the engine.

        limit = min(limit, batch.taken + LOOKAHEAD_PER_SLOT * self.slots)
        for number in range(max(batch.queued, batch.taken), limit):
            if isinstance(batch.state(number), PartialReplicate):
                self._jobs.put((batch, number))
                if len(self._threads) < self.slots:
                    self._start_thread()
        batch.queued = max(batch.queued, limit)
        try:
            owner, error = self._ended.get(timeout=POLL_SECONDS)
        except Empty:
            return
        # Raise the job's error, unless the job's batch is closed, meaning that no more of its replicates are wanted. In
        # that case a run without threads would never have computed the replicate or met the error.
        if error is not None and not owner.closed:
            raise error

    def wind_down(self) -> None:
        """Do nothing. This method exists to match `Executors.wind_down`, which collects results after a stop.

        Threads write their progress straight into the batch, so there is nothing to collect.
        """

    def close(self) -> None:
        """Tell the threads to exit, and wait for them for at most `JOIN_SECONDS` in all."""
        for _ in self._threads:
            self._jobs.put(None)
        deadline = time.monotonic() + JOIN_SECONDS
        for thread in self._threads:
            thread.join(max(deadline - time.monotonic(), 0))

    def _start_thread(self) -> None:
        thread = threading.Thread(target=self._context.copy().run, args=(self._serve,), daemon=True)
        thread.start()
        self._threads.append(thread)

    def _serve(self) -> None:
        """Do jobs from the queue until it gives None. This is the body of each thread."""
        while job := self._jobs.get():
            batch, number = job
            error = self._finish(batch, number)
            if error is not None or self._jobs.qsize() < LOW_QUEUE_PER_SLOT * self.slots:
                self._ended.put((batch, error))

    def _finish(self, batch: Batch, number: int) -> BaseException | None:
        """Run a replicate to its end, unless its batch closes first, and return any exception that it raised."""

        def check() -> None:
            if batch.closed:
                raise Stopped("closed")
            self._check()

        try:
            batch.finish(number, check)
        except BaseException as error:
            return error
        return None
