"""Computes replicates on a user's `concurrent.futures` executor or Dask client.

The replicates are sent out in tasks of about a second, which `tasks.py` runs. A task holds many quick replicates, or a
few stages of a slow one. Calling `Executor.map` on whole replicates would not do: a running task cannot be cancelled,
so a slow replicate could be neither stopped nor saved, and the models would be pickled again for every task. Here the
models (the engine's `Model` objects) are pickled once into a bundle, called a parcel, which each worker unpacks once. A
thread pool is the exception: it shares this process's memory, so its parcel holds the models unpickled.

A slot is room for one running task, and each worker usually provides one slot. A plain executor is one that is neither
a thread pool nor a Dask client, such as a process pool.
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

# The number of tasks that are kept submitted for each slot. With two, the next task is on its way while one runs.
TASKS_PER_SLOT = 2
# The largest number of replicates in one task. It bounds the size of a reply when replicates are very quick.
MOST_PER_TASK = 256
# The share of a task's time budget (`tasks.SLICE_SECONDS`) that its replicates are expected to take. It sets how many
# replicates go into a task. The share is below 1 so that most tasks finish all their replicates in time.
SLICE_FILL = 0.75
# The largest share of the run's remaining time that one task is planned to take. The tasks that are under way at the
# time limit are wasted, so tasks get shorter as the limit nears.
SHARE_OF_TIME_LEFT = 1 / 8


@dataclass
class _Parcel:
    """The models of one experiment, in the form in which tasks receive them."""

    # The models themselves. Parcels are looked up by the `id` of each model, and holding the models here keeps Python
    # from reusing those ids.
    models: tuple[Any, ...]
    # The key under which workers cache the unpacked models.
    token: str
    # What is passed to a task: the models themselves for a thread pool, a future of their pickle for Dask, and
    # otherwise their pickle.
    content: Any
    # For a plain executor, the number of upcoming tasks that will be sent with `content` attached. Its other tasks rely
    # on the worker's cached copy. A thread pool and Dask ignore this number, and give `content` to every task.
    copies_to_send: int = 1


@dataclass
class _Pace:
    """The seconds that workers have spent on one batch, and the replicates that they finished in that time."""

    seconds: float = 0.0
    finished: int = 0


class Executors:
    """The link between a run and a user's executor. It has the same methods as `Threads` in `threads.py`.

    `workers` is the executor's size if the user stated it, and `cores` is the first guess at that size otherwise.
    `seconds_left` returns the time until the run's time limit.
    """

    def __init__(self, executor: Any, workers: int | None, seconds_left: Callable[[], float], cores: int) -> None:
        self._executor = executor
        # Recognise a Dask client by its methods. The wrapper that Dask's `Client.get_executor` returns lacks them, and
        # is deliberately used like any other `concurrent.futures` executor, so that the options that the user gave the
        # wrapper still apply.
        self._is_dask = hasattr(executor, "scatter") and hasattr(executor, "nthreads")
        self._in_process = isinstance(executor, ThreadPoolExecutor)
        self._capacity = Capacity(executor, workers, cores, is_dask=self._is_dask)
        self._seconds_left = seconds_left
        self._parcels: dict[tuple[int, ...], _Parcel] = {}
        # For the future of each task that has not been collected, its batch and the numbers of its replicates.
        self._running: dict[Any, tuple[Batch, list[int]]] = {}
        # A queue of the futures whose tasks have ended. Each future is put here by its own done callback.
        self._ended: SimpleQueue[Any] = SimpleQueue()
        self._paces: defaultdict[str, _Pace] = defaultdict(_Pace)

    @property
    def slots(self) -> int:
        """The number of tasks that the executor can run at once, as far as that is known."""
        return self._capacity.slots

    def advance(self, batch: Batch, limit: int, allowance: float) -> None:
        """Submit replicates numbered below `limit`, and wait until a task ends or `POLL_SECONDS` have passed.

        The new states from a task that has ended are stored in that task's batch. `allowance` is the most work that one
        replicate may take under `max_calls`.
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
        """After a time limit or an interrupt, collect the tasks that end within `JOIN_SECONDS`, to count their work."""
        deadline = time.monotonic() + JOIN_SECONDS
        if not self._is_dask:
            for future in list(self._running):
                future.cancel()
        while self._running and (left := deadline - time.monotonic()) > 0:
            # Ignore any error from these last tasks. The run is already stopping, and reports the original reason.
            with suppress(Exception):
                self._collect(self._ended.get(timeout=left))

    def close(self) -> None:
        """Cancel the tasks that have not started. The executor belongs to the user, and stays open."""
        if self._is_dask:
            # Release the futures instead of cancelling them. Dask then drops their tasks, and this process need not
            # wait for an answer from a scheduler that may be gone.
            for future in [*self._running, *(parcel.content for parcel in self._parcels.values())]:
                future.release()
        else:
            for future in self._running:
                future.cancel()
        self._running.clear()

    def _fill_slots(self, batch: Batch, limit: int, allowance: float) -> None:
        """Submit tasks for the batch until `TASKS_PER_SLOT * slots` are outstanding or no replicate is eligible.

        A replicate is eligible if it is unfinished, is in no outstanding task, and has a number below `limit`. Its
        number must also be below `batch.taken + LOOKAHEAD_PER_SLOT * slots * size`, where `size` is the number of
        replicates in a task. This keeps the workers from running far ahead of the replicate that the run is waiting
        for.
        """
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
        """Return how many replicates to put in a task, judging by how long the batch's replicates have taken so far.

        A task should last `SLICE_FILL * tasks.SLICE_SECONDS`, or `SHARE_OF_TIME_LEFT` of the run's remaining time if
        that is shorter. The size is the number of replicates that should fit in this time. It is at least 1 and at most
        `MOST_PER_TASK`, and is reduced if needed to share the remaining replicates below `limit` evenly among
        `TASKS_PER_SLOT * slots` tasks.

        The size thus depends on the clock. That is safe, since no result depends on how replicates are grouped into
        tasks.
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
            # Send the task as bytes, so that Dask does not search through it for futures and Dask collections.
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
        """Pickle the models into a parcel. If they run a user's code, add a test of each worker's copy.

        The test, called a trial, evaluates a model on fixed inputs, and a worker must get the same answers as this
        process. Only the model of the `first` experiment is tested, because a model that runs a user's code is always
        alone in its parcel.
        """
        if (model_trial := first.model.trial(first.scheme.threshold)) is None:
            return pack(models, self._executor)
        trial = partial(_try_first_model, model_trial)

        def examine() -> tuple[Trial, Floats]:
            """Return the trial and this process's answers to it, with NaN for any answer that varies between calls."""
            once, again = answers_to(trial, models), answers_to(trial, models)
            return trial, np.where(once == again, once, np.nan) if once.shape == again.shape else np.full(1, np.nan)

        return pack(models, self._executor, examine)

    def _collect(self, future: Any) -> None:
        """Put the states from a finished task into their batch, or discard the task's reply if that batch is closed.

        Unless the reply is discarded, raise any error that the task raised, or `Stopped` if the task met the time limit
        or `max_calls`.
        """
        batch, _ = self._running.pop(future)
        if batch.closed:
            return
        reply: tasks.Reply = future.result() if self._in_process else pickle.loads(future.result())
        self._capacity.note_reply(reply.worker)
        if reply.needs_models:
            # The worker lacked the models, so attach them to one more task. A plain executor cannot send a task to a
            # particular worker, so this repeats until every worker has received a copy.
            self._parcel(batch).copies_to_send += 1
        batch.states.update(reply.states)
        pace = self._paces[batch.name]
        pace.seconds += reply.seconds
        pace.finished += sum(not isinstance(state, PartialReplicate) for state in reply.states.values())
        if reply.stopped_by:
            batch.lost_work += reply.lost_work
            raise Stopped(reply.stopped_by)


def _try_first_model(trial: Trial, models: tuple[Model, ...]) -> Floats:
    """Apply `trial`, a test that evaluates one model on fixed inputs, to the first of `models`."""
    return trial(models[0])
