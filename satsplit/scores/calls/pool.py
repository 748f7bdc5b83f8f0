"""Shares the points of each batch among an executor's workers, for a score that takes one point at a time."""

import math
import os
import pickle
import socket
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import cloudpickle
import numpy as np

from satsplit.runs import shipping
from satsplit.scores.calls.failures import Failure, attempt, score_each
from satsplit.scores.moves.markov import States
from satsplit.splitting.context import Context
from satsplit.splitting.population import Floats, own_copy

TASKS_PER_BATCH = 256
# A parcel of up to so many bytes goes with every task. A larger one goes with so many, whenever a worker lacks it.
SMALL_PARCEL, CARRIERS = 1 << 13, 16
# The caller scores at least so many points of the trial, and then goes on for at most so many seconds.
FEWEST_TRIED, TRIAL_SECONDS = 2, 0.1


class Pool:
    """`trial_points` are inputs at which each worker's copy of the function must give what the caller's does."""

    def __init__(self, function: Callable[[Any], Any], executor: Any, trial_points: States) -> None:
        self._function, self._executor, self._trial_points = function, executor, trial_points
        self._token = os.urandom(16).hex()
        self._shipped = False
        self._parcel: bytes | None = None  # none is needed if the workers are threads of this process
        self._carriers = CARRIERS

    def values(self, points: States, forgiving: bool, context: Context) -> list[Any]:
        if not self._shipped:
            self._ship(context.check)
        parts = np.array_split(points, min(len(points), TASKS_PER_BATCH))
        replies: dict[int, list[Any] | None] = dict.fromkeys(range(len(parts)))
        while missing := [number for number, reply in replies.items() if reply is None]:
            answered = self._round([parts[number] for number in missing], forgiving, context)
            replies.update(zip(missing, answered, strict=True))
            self._carriers = CARRIERS * any(reply is None for reply in answered)
        return [value for reply in replies.values() for value in reply or ()]

    def _ship(self, check: Callable[[], None]) -> None:
        if _wait_for(self._executor.submit(_process, self._token), check) != _process(self._token):
            self._parcel = shipping.pack(self._function, self._executor, partial(self._examine, check))
        self._shipped = True

    def _examine(self, check: Callable[[], None]) -> tuple[shipping.Trial, Floats]:
        """The trial has no part in the result, so its size may follow the clock."""
        answers, deadline = list[Floats](), time.monotonic() + TRIAL_SECONDS
        for row in range(len(self._trial_points)):
            if row >= FEWEST_TRIED and time.monotonic() > deadline:
                break
            check()
            answers.append(_trial_answers(self._trial_points[row : row + 1], self._function))
        return partial(_trial_answers, self._trial_points[: len(answers)]), np.concatenate(answers)

    def _round(self, parts: Sequence[States], forgiving: bool, context: Context) -> list[list[Any] | None]:
        """The values of each part, or None where its worker lacked the parcel."""
        tasks, replies = [], []
        try:
            for number, part in enumerate(parts):
                if self._parcel is None:
                    tasks.append(self._executor.submit(score_each, self._function, part, forgiving))
                else:
                    parcel = self._parcel if number < self._carriers or len(self._parcel) <= SMALL_PARCEL else None
                    call = self._token, parcel, cloudpickle.dumps(part), forgiving
                    tasks.append(self._executor.submit(_score_packed, *call))
            for task in tasks:
                replies.append(_wait_for(task, context.check))
            return replies
        finally:
            # From the back, so that workers do not start the tasks that are next to be cancelled.
            for number, task in reversed(list(enumerate(tasks))):
                if not task.done():
                    task.cancel()
                # A task that has begun cannot be cancelled, and makes all its calls.
                idle = task.cancelled() or (number < len(replies) and replies[number] is None)
                context.work += 0 if idle else len(parts[number])


def _process(token: str) -> tuple[str, int]:
    """Names the process that runs it. The token keeps Dask from answering with an earlier run's result."""
    return socket.gethostname(), os.getpid()


def _trial_answers(points: States, function: Callable[[Any], Any]) -> Floats:
    """One number for each point: its value, or a sum of its margins."""
    with np.errstate(all="ignore"):
        values = [attempt(partial(_total, function), point) for point in own_copy(points)]
    return np.array([math.nan if isinstance(value, Failure) else value for value in values])


def _total(function: Callable[[Any], Any], point: Any) -> float:
    margins = np.ravel(function(point))
    margins = (np.abs(margins) if np.iscomplexobj(margins) else margins).astype(float)
    return float(margins[0] if len(margins) == 1 else np.arcsinh(margins) @ np.linspace(1, 2, len(margins)))


def _score_packed(token: str, parcel: bytes | None, points: bytes, forgiving: bool) -> list[Any] | None:
    function = shipping.opened(token, parcel)
    return None if function is None else score_each(function, pickle.loads(points), forgiving)


def _wait_for(task: Any, check: Callable[[], None]) -> Any:
    # Polling works for the futures of any executor, and cannot mistake a score's TimeoutError for its own.
    pause = 1e-4
    while not task.done():
        check()
        time.sleep(pause)
        pause = min(1.5 * pause, 0.05)
    return task.result()
