"""Computes replicates on a user's `concurrent.futures` executor or Dask client.

The replicates go out in tasks of about a second, which `tasks.py` runs. A task holds many quick replicates, or a few
stages of a slow one. A plain `Executor.map` over whole replicates would not do: a running task cannot be cancelled, so
a slow replicate could be neither stopped nor saved, and the models would be pickled again for every task. Here the
models are pickled once into a parcel (see `shipping.py`), which each worker unpacks once.

A slot is room for one running task, which is usually one worker. `capacity.py` finds out how many there are.
"""

import os
import pickle
import time
from collections import defaultdict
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
from satsplit.runs.capacity import Capacity
from satsplit.runs.shipping import Trial, answers_to, pack
from satsplit.runs.threads import JOIN_SECONDS, LOOKAHEAD_PER_SLOT, POLL_SECONDS
from satsplit.splitting.experiment import Experiment, PartialReplicate
from satsplit.splitting.model import Model
from satsplit.splitting.population import Floats

# Tasks submitted for each slot. With two, the next task is on its way while one runs.
TASKS_PER_SLOT = 2
# Replicates in one task. This bounds the size of a reply when replicates are very quick.
MOST_PER_TASK = 256
# A share of a task's time slice, which its replicates are expected to take. The margin lets most tasks finish them all.
SLICE_FILL = 0.75
# A share of the time left to the run, which one task may take. The time limit wastes the tasks that are under way, so
# they get shorter as it nears.
SHARE_OF_TIME_LEFT = 1 / 8


@dataclass
class _Parcel:
    """The models of one experiment, in the form in which tasks receive them."""

    # Parcels are looked up by the `id` of each model. This reference keeps Python from reusing those ids.
    models: tuple[Any, ...]
    # The key under which workers cache the unpacked models.
    token: str
    # The models themselves for a thread pool, a future of their pickle for Dask, and otherwise their pickle.
    content: Any
    # How many of the next tasks will carry the pickle. Only a plain executor sends tasks without it.
    copies_to_send: int = 1


@dataclass
class _Pace:
    """The seconds that workers have spent on one batch, and the replicates that they finished in that time."""

    seconds: float = 0.0
    finished: int = 0


class Executors:
    """The link between a run and a user's executor. It has the same interface as `Threads`.

    `workers` is the user's keyword, `seconds_left` returns the time until the run's limit, and `cores` is the first
    guess at the executor's size.
    """

    def __init__(self, executor: Any, workers: int | None, seconds_left: Callable[[], float], cores: int) -> None:
        self._executor = executor
        # The executor from a Dask client's `get_executor` counts as a plain one, so that its own options apply.
        self._is_dask = hasattr(executor, "scatter") and hasattr(executor, "nthreads")
        self._in_process = isinstance(executor, ThreadPoolExecutor)
        self._capacity = Capacity(executor, workers, cores, is_dask=self._is_dask)
        self._seconds_left = seconds_left
        self._parcels: dict[tuple[int, ...], _Parcel] = {}
        # For the future of each task that has not been collected, its batch and the numbers of its replicates.
        self._running: dict[Any, tuple[Batch, list[int]]] = {}
        # Each future puts itself here when it is done.
        self._ended: SimpleQueue[Any] = SimpleQueue()
        self._paces: defaultdict[str, _Pace] = defaultdict(_Pace)

    @property
    def slots(self) -> int:
        """The number of tasks that the executor can run at once, as far as that is known."""
        return self._capacity.slots

    def advance(self, batch: Batch, limit: int, allowance: float) -> None:
        """Submit replicates numbered below `limit`, and wait until a task ends or `POLL_SECONDS` have passed.

        `allowance` is the most work that one replicate may take.
        """
        try:
            self._capacity.refresh()
            self._fill_slots(batch, limit, allowance)
            with suppress(Empty):
                self._collect(self._ended.get(timeout=POLL_SECONDS))
        except (BrokenExecutor, CancelledError) as error:
            raise BrokenExecutor(
                f"the executor lost a worker or its scheduler and cannot go on ({type(error).__name__}: {error}); "
                "a run with a checkpoint resumes on a new one"
            ) from error

    def wind_down(self) -> None:
        """After a stop, collect the tasks that end within `JOIN_SECONDS`, so that their work is counted."""
        deadline = time.monotonic() + JOIN_SECONDS
        if not self._is_dask:
            for future in list(self._running):
                future.cancel()
        while self._running and (left := deadline - time.monotonic()) > 0:
            # The run reports the first cause of its stop, so later errors are ignored.
            with suppress(Exception):
                self._collect(self._ended.get(timeout=left))

    def close(self) -> None:
        """Cancel the tasks that have not started. The executor belongs to the user, and stays open."""
        if self._is_dask:
            # Dask drops the tasks of released futures, with no round trip to a scheduler that may be gone.
            for future in [*self._running, *(parcel.content for parcel in self._parcels.values())]:
                future.release()
        else:
            for future in self._running:
                future.cancel()
        self._running.clear()

    def _fill_slots(self, batch: Batch, limit: int, allowance: float) -> None:
        """Submit tasks until the batch has `TASKS_PER_SLOT` for each slot, or none of its replicates is waiting."""
        under_way = [numbers for owner, numbers in self._running.values() if owner is batch]
        room = TASKS_PER_SLOT * self.slots - len(under_way)
        if room <= 0:
            return
        busy = {number for numbers in under_way for number in numbers}
        size = self._task_size(batch, limit)
        window = range(batch.taken, min(limit, batch.taken + LOOKAHEAD_PER_SLOT * size * self.slots))
        waiting = (
            number for number in window if number not in busy and isinstance(batch.state(number), PartialReplicate)
        )
        for _ in range(room):
            if numbers := list(islice(waiting, size)):
                self._submit(batch, numbers, allowance)

    def _task_size(self, batch: Batch, limit: int) -> int:
        """Return how many replicates to put in a task, from how long those of the batch have taken so far.

        This depends on the clock, which is safe, since no result depends on how replicates are grouped into tasks.
        """
        pace = self._paces[batch.name]
        seconds = min(SLICE_FILL * tasks.SLICE_SECONDS, SHARE_OF_TIME_LEFT * self._seconds_left())
        by_time = int(seconds * pace.finished / (pace.seconds + 1e-9))
        even_share = (limit - batch.taken) // (TASKS_PER_SLOT * self.slots)
        return max(min(by_time, even_share, MOST_PER_TASK), 1)

    def _submit(self, batch: Batch, numbers: list[int], allowance: float) -> None:
        """Submit one task, which advances the replicates with these numbers."""
        parcel = self._parcel(batch)
        bare = batch.experiment.with_models(repeat(None))
        states = {number: batch.state(number) for number in numbers}
        task = tasks.Task(parcel.token, bare, batch.name, batch.seed, states, allowance, self._seconds_left())
        if self._in_process:
            future = self._executor.submit(tasks.run_task, task, parcel.content)
        elif self._is_dask:
            # The task goes as bytes, so that Dask does not search it for futures and collections.
            future = self._executor.submit(tasks.run_packed, cloudpickle.dumps(task), parcel.content, pure=False)
        else:
            content = parcel.content if parcel.copies_to_send else None
            parcel.copies_to_send = max(parcel.copies_to_send - 1, 0)
            future = self._executor.submit(tasks.run_packed, cloudpickle.dumps(task), content)
        self._running[future] = batch, numbers
        future.add_done_callback(self._ended.put)

    def _parcel(self, batch: Batch) -> _Parcel:
        """Return the parcel of the batch's models, and pack it first if no earlier batch had the same models."""
        models = tuple(leaf.model for leaf in batch.experiment.leaves)
        key = tuple(map(id, models))
        if key not in self._parcels:
            content: Any = models if self._in_process else self._pack(models, batch.experiment.leaves[0])
            if self._is_dask:
                content = self._executor.submit(tasks.hold, content, pure=False)
            self._parcels[key] = _Parcel(models, os.urandom(16).hex(), content)
        return self._parcels[key]

    def _pack(self, models: tuple[Model, ...], first: Experiment) -> bytes:
        """Pickle the models, with a test of each worker's copy if they run a user's code.

        Only the model of the `first` experiment is tested, since one that runs a user's code is always the only model.
        """
        if (model_trial := first.model.trial(first.scheme.threshold)) is None:
            return pack(models, self._executor)
        trial = partial(_try_first_model, model_trial)

        def examine() -> tuple[Trial, Floats]:
            """Return the trial and our own model's answers, with NaN for those that differ when it is asked twice."""
            once, again = answers_to(trial, models), answers_to(trial, models)
            return trial, np.where(once == again, once, np.nan) if once.shape == again.shape else np.full(1, np.nan)

        return pack(models, self._executor, examine)

    def _collect(self, future: Any) -> None:
        """Put the states from a finished task into their batch. Raise the task's error, or `Stopped` at a limit."""
        batch, _ = self._running.pop(future)
        if batch.closed:
            return
        reply: tasks.Reply = future.result() if self._in_process else pickle.loads(future.result())
        self._capacity.note_reply(reply.worker)
        if reply.needs_models:
            # A plain executor cannot address a worker, so one more copy goes out each time a worker lacks the models.
            self._parcel(batch).copies_to_send += 1
        batch.states.update(reply.states)
        pace = self._paces[batch.name]
        pace.seconds += reply.seconds
        pace.finished += sum(not isinstance(state, PartialReplicate) for state in reply.states.values())
        if reply.stopped_by:
            batch.lost_work += reply.lost_work
            raise Stopped(reply.stopped_by)


def _try_first_model(trial: Trial, models: tuple[Model, ...]) -> Floats:
    """Apply a trial of one model to the first of a parcel's models."""
    return trial(models[0])
