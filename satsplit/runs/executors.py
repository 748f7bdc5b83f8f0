"""Replicates on a `concurrent.futures` executor or a Dask client."""

import math
import os
import pickle
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice, repeat
from queue import Empty, SimpleQueue
from typing import Any

import cloudpickle
import numpy as np

from satsplit.errors import Stopped
from satsplit.runs import tasks
from satsplit.runs.batch import Batch
from satsplit.runs.shipping import Trial, answers_to, pack
from satsplit.runs.threads import JOIN_SECONDS, POLL_SECONDS
from satsplit.splitting.experiment import Experiment, PartialReplicate
from satsplit.splitting.model import Model
from satsplit.splitting.population import Floats

# One task runs while the next travels.
TASKS_PER_SLOT = 2
# Seconds between questions to a Dask scheduler about its workers, which come and go.
CENSUS_SECONDS = 2.0
MOST_PER_TASK = 256


@dataclass
class _Parcel:
    """An experiment's models, packed once."""

    models: tuple[Any, ...]  # held, so that their ids stay theirs
    token: str
    content: Any
    requests: int = 0  # so many of the next tasks carry the content, if it does not go with all


class Executors:
    def __init__(self, executor: Any, workers: int | None, seconds_left: Callable[[], float], cores: int) -> None:
        self._executor = executor
        # A client. What its `get_executor` returns is a plain executor, which applies the options that it was given.
        self._dask = hasattr(executor, "scatter") and hasattr(executor, "nthreads")
        self._in_process = isinstance(executor, ThreadPoolExecutor)
        self._census_due = 0.0 if self._dask else math.inf
        self._given_slots = workers or getattr(executor, "_max_workers", None)
        self.slots: int = self._given_slots or cores
        self._runners: deque[str] = deque()  # of the latest replies
        self._seconds_left = seconds_left
        self._parcels: dict[tuple[int, ...], _Parcel] = {}
        self._running: dict[Any, tuple[Batch, list[int]]] = {}
        self._ended: SimpleQueue[Any] = SimpleQueue()
        self._paces: dict[str, tuple[float, int]] = {}  # by batch: seconds spent, and replicates finished

    def advance(self, batch: Batch, limit: int, allowance: float) -> None:
        """Work on the replicates below `limit`, and return when a task ends or a moment has passed."""
        try:
            self._count_slots()
            self._fill(batch, limit, allowance)
            with suppress(Empty):
                self._collect(self._ended.get(timeout=POLL_SECONDS))
        except (BrokenExecutor, CancelledError) as error:
            raise BrokenExecutor(
                f"the executor lost a worker or its scheduler and cannot go on ({type(error).__name__}: {error}); "
                "a run with a checkpoint resumes on a new one"
            ) from error

    def _count_slots(self) -> None:
        if time.monotonic() > self._census_due:
            self.slots = self._given_slots or sum(self._executor.nthreads().values()) or 1
            self._census_due = time.monotonic() + CENSUS_SECONDS

    def _note_runner(self, runner: str) -> None:
        """Who replies shows the size of an executor that does not tell it. Spare tasks find further workers."""
        if not (self._given_slots or self._dask):
            self._runners.append(runner)
            if len(self._runners) > 4 * self.slots:
                self._runners.popleft()
            self.slots = max(self.slots, len(set(self._runners)))

    def _fill(self, batch: Batch, limit: int, allowance: float) -> None:
        mine = [numbers for owner, numbers in self._running.values() if owner is batch]
        room = TASKS_PER_SLOT * self.slots - len(mine)
        if room <= 0:
            return
        busy = {number for numbers in mine for number in numbers}
        seconds, finished = self._paces.get(batch.name, (0.0, 0))
        # Task sizes follow the clock, which is safe: no result depends on how replicates are grouped.
        # They end within their slice, and shrink towards the time limit, which wastes those under way.
        aim = min(0.75 * tasks.SLICE_SECONDS, self._seconds_left() / 8)
        size = min(int(aim * finished / (seconds + 1e-9)), MOST_PER_TASK)
        size = max(min(size, (limit - batch.taken) // (TASKS_PER_SLOT * self.slots)), 1)
        window = range(batch.taken, min(limit, batch.taken + 16 * size * self.slots))
        waiting = (
            number for number in window if number not in busy and isinstance(batch.state(number), PartialReplicate)
        )
        for _ in range(room):
            if numbers := list(islice(waiting, size)):
                self._submit(batch, numbers, allowance)

    def _submit(self, batch: Batch, numbers: list[int], allowance: float) -> None:
        parcel = self._parcel(batch)
        outline = batch.experiment.with_models(repeat(None))
        climbs = {number: batch.state(number) for number in numbers}
        task = tasks.Task(parcel.token, outline, batch.name, batch.seed, climbs, allowance, self._seconds_left())
        if self._in_process:
            future = self._executor.submit(tasks.run_task, task, parcel.content)
        else:
            # As bytes, the task is not searched by Dask for futures and collections.
            packed, options = cloudpickle.dumps(task), {"pure": False} if self._dask else {}
            content = parcel.content if self._dask or parcel.requests else None
            parcel.requests = max(parcel.requests - 1, 0)
            future = self._executor.submit(tasks.run_packed, packed, content, **options)
        self._running[future] = batch, numbers
        future.add_done_callback(self._ended.put)

    def _parcel(self, batch: Batch) -> _Parcel:
        models = tuple(leaf.model for leaf in batch.experiment.leaves)
        key = tuple(map(id, models))
        if key not in self._parcels:
            content: Any = models if self._in_process else self._packed(models, batch.experiment.leaves[0])
            if self._dask:
                content = self._executor.submit(tasks.hold, content, pure=False)
            self._parcels[key] = _Parcel(models, os.urandom(16).hex(), content, requests=1)
        return self._parcels[key]

    def _packed(self, models: tuple[Model, ...], first: Experiment) -> bytes:
        """Only an experiment with one model can hold a user's code."""
        if (own := first.model.trial(first.scheme.threshold)) is None:
            return pack(models, self._executor)
        trial = partial(_of_first, own)

        def examine() -> tuple[Trial, Floats]:
            """Answers that the model itself does not repeat say nothing of a copy."""
            once, again = answers_to(trial, models), answers_to(trial, models)
            return trial, np.where(once == again, once, np.nan) if once.shape == again.shape else np.full(1, np.nan)

        return pack(models, self._executor, examine)

    def _collect(self, future: Any) -> None:
        batch, _ = self._running.pop(future)
        if batch.closed:
            return
        reply: tasks.Reply = future.result() if self._in_process else pickle.loads(future.result())
        self._note_runner(reply.runner)
        # A plain executor cannot address a worker, so models go out only as often as one says it has none.
        self._parcel(batch).requests += reply.needs_models
        batch.states.update(reply.states)
        seconds, finished = self._paces.get(batch.name, (0.0, 0))
        finished += sum(not isinstance(state, PartialReplicate) for state in reply.states.values())
        self._paces[batch.name] = seconds + reply.seconds, finished
        if reply.stopped_by:
            batch.lost_work += reply.lost_work
            raise Stopped(reply.stopped_by)

    def wind_down(self) -> None:
        """After a stop, book the work of the tasks that are under way, if they end as promptly as they should."""
        deadline = time.monotonic() + JOIN_SECONDS
        for future in [] if self._dask else list(self._running):
            future.cancel()
        while self._running and (left := deadline - time.monotonic()) > 0:
            with suppress(Exception):  # the first cause of the stop is the one to report
                self._collect(self._ended.get(timeout=left))

    def close(self) -> None:
        if self._dask:
            # Dask drops the tasks of released futures, with no round trip to a scheduler that may be gone.
            for future in [*self._running, *(parcel.content for parcel in self._parcels.values())]:
                future.release()
        else:
            for future in self._running:
                future.cancel()
        self._running.clear()


def _of_first(trial: Trial, models: tuple[Model, ...]) -> Floats:
    return trial(models[0])
