"""Spreads an array of points over an executor's workers, for a score that takes one point at a time.

With a vectorised or compiled score, the executor runs whole replicates. But a score that takes single points is usually
an expensive simulator, for which the pilots must run in parallel too. So the run stays in the calling process, and only
the calls of the score are sent to the workers.

A worker in another process needs the user's function, and receives it in a *parcel* (see `runs/shipping.py`). The
parcel holds the pickled function and a *trial*, which is a set of fixed points at which the worker's copy must give the
same values as the original. A worker keeps the function between tasks, so a large parcel is attached only to some of
them (see `TASKS_WITH_PARCEL`). A worker that lacks the function replies None, and its task is then submitted again.
"""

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

# The largest number of the executor's tasks into which one array of points is divided. Far fewer would leave a large
# cluster idle, and far more would add the executor's overhead to every point.
TASKS_PER_BATCH = 256
# The largest size, in bytes, of a parcel that is attached to every task. So small a parcel costs little to send.
SMALL_PARCEL = 1 << 13
# The number of tasks that carry a parcel larger than `SMALL_PARCEL`. The parcel goes with the first `TASKS_WITH_PARCEL`
# tasks for the first array of points. If workers reply that they lack the function, it also goes with up to
# `TASKS_WITH_PARCEL` of the tasks that are submitted again. One task would not be enough, since the executor chooses
# which worker gets it.
TASKS_WITH_PARCEL = 16
# The smallest number of points at which a worker's copy of the function is compared with the original (the trial),
# however slow the score is.
FEWEST_TRIAL_POINTS = 2
# The time, in seconds, after which no more points are added to the trial. It is short because every worker has to score
# all the trial's points too.
TRIAL_SECONDS = 0.1
# The first pause, in seconds, between two checks of whether a task is done. It is short so that the result of a quick
# task is collected promptly.
FIRST_PAUSE = 1e-4
# The longest pause, in seconds, between two checks of whether a task is done. Polling at this rate takes little
# processor time, and still notices promptly that the run has been stopped.
LONGEST_PAUSE = 0.05


class Pool:
    """A wrapper of an executor that calls one function on many points in parallel.

    This is a pool of worker threads or processes, and is unrelated to a stage's pool of survivors. `trial_points` are
    the inputs at which each worker's copy of the function is compared with the caller's.
    """

    def __init__(self, function: Callable[[Any], Any], executor: Any, trial_points: States) -> None:
        self._function = function
        self._executor = executor
        self._trial_points = trial_points
        # A random key, under which each worker caches this run's function between tasks.
        self._token = os.urandom(16).hex()
        self._prepared = False
        # The packed function and its trial. It stays None if the workers are threads of this process, since those can
        # call the function directly.
        self._parcel: bytes | None = None
        self._tasks_with_parcel = TASKS_WITH_PARCEL

    def values(self, points: States, forgiving: bool, context: Context) -> list[Any]:
        """Return the function's value at each point, in order. If `forgiving`, a call that raises gives a `Failure`."""
        if not self._prepared:
            self._prepare(context.check)
        parts = np.array_split(points, min(len(points), TASKS_PER_BATCH))
        replies: dict[int, list[Any] | None] = dict.fromkeys(range(len(parts)))
        while missing := [number for number, reply in replies.items() if reply is None]:
            answered = self._run_tasks([parts[number] for number in missing], forgiving, context)
            replies.update(zip(missing, answered, strict=True))
            self._tasks_with_parcel = TASKS_WITH_PARCEL if any(reply is None for reply in answered) else 0
        return [value for reply in replies.values() for value in reply or ()]

    def _prepare(self, check: Callable[[], None]) -> None:
        """Ask a worker which process it runs in. If that is not the caller's, pack the function for the workers."""
        if _wait_for(self._executor.submit(_process_id, self._token), check) != _process_id(self._token):
            self._parcel = shipping.pack(self._function, self._executor, partial(self._make_trial, check))
        self._prepared = True

    def _make_trial(self, check: Callable[[], None]) -> tuple[shipping.Trial, Floats]:
        """Score trial points for about `TRIAL_SECONDS`, and return the trial with the values that a worker must match.

        The number of points depends on the clock. The same seed still gives the same result, because the trial does not
        affect the estimate.
        """
        answers: list[Floats] = []
        deadline = time.monotonic() + TRIAL_SECONDS
        for row in range(len(self._trial_points)):
            if row >= FEWEST_TRIAL_POINTS and time.monotonic() > deadline:
                break
            check()
            answers.append(_trial_answers(self._trial_points[row : row + 1], self._function))
        return partial(_trial_answers, self._trial_points[: len(answers)]), np.concatenate(answers)

    def _run_tasks(self, parts: Sequence[States], forgiving: bool, context: Context) -> list[list[Any] | None]:
        """Submit a task for each array of points in `parts`, and return each task's values, in order.

        A task whose worker lacked the function gives None in place of its values.

        The calls that were made are charged to `context`, even if the run is stopped or a task raises.
        """
        tasks, replies = [], []
        try:
            for number, part in enumerate(parts):
                tasks.append(self._submit(number, part, forgiving))
            for task in tasks:
                replies.append(_wait_for(task, context.check))
            return replies
        finally:
            # Cancel the unfinished tasks from the last to the first. In the other order, a free worker could keep
            # starting the next task just before that task is cancelled.
            for number, task in reversed(list(enumerate(tasks))):
                if not task.done():
                    task.cancel()
                # Charge the task's calls, unless it was cancelled or its worker lacked the function. A task that has
                # begun cannot be cancelled, and makes all its calls.
                idle = task.cancelled() or (number < len(replies) and replies[number] is None)
                context.work += 0 if idle else len(parts[number])

    def _submit(self, number: int, part: States, forgiving: bool) -> Any:
        """Submit the task that scores the points in `part`, and return its future. `number` counts the tasks from 0."""
        if self._parcel is None:
            return self._executor.submit(score_each, self._function, part, forgiving)
        attach = number < self._tasks_with_parcel or len(self._parcel) <= SMALL_PARCEL
        parcel = self._parcel if attach else None
        return self._executor.submit(_score_packed, self._token, parcel, cloudpickle.dumps(part), forgiving)


def _process_id(token: str) -> tuple[str, int]:
    """Return the host name and the id of the current process.

    The unused `token` makes the arguments differ between runs, so that Dask does not reuse an earlier run's result.
    """
    return socket.gethostname(), os.getpid()


def _trial_answers(points: States, function: Callable[[Any], Any]) -> Floats:
    """Return one number for each point, by which two copies of the function are compared, or NaN where it raises."""
    with np.errstate(all="ignore"):
        values = [attempt(partial(_one_number, function), point) for point in own_copy(points)]
    return np.array([math.nan if isinstance(value, Failure) else value for value in values])


def _one_number(function: Callable[[Any], Any], point: Any) -> float:
    """Return the function's value at the point, or for a system a weighted sum of its margins.

    The margins are the values of the system's limit states. The sum is over their inverse hyperbolic sines, so that a
    margin in large units does not hide a change in the others. The weights differ, so that reordering the margins
    changes the sum.
    """
    margins = np.ravel(function(point))
    margins = (np.abs(margins) if np.iscomplexobj(margins) else margins).astype(float)
    return float(margins[0] if len(margins) == 1 else np.arcsinh(margins) @ np.linspace(1, 2, len(margins)))


def _score_packed(token: str, parcel: bytes | None, points: bytes, forgiving: bool) -> list[Any] | None:
    """On a worker, return the values at the pickled points, or None if the worker has not been sent the function."""
    function = shipping.opened(token, parcel)
    return None if function is None else score_each(function, pickle.loads(points), forgiving)


def _wait_for(task: Any, check: Callable[[], None]) -> Any:
    """Return the result of a future, and call `check` while waiting so that the run can be stopped."""
    # Poll, which works for the futures of any executor. `result(timeout)` is avoided because a `TimeoutError` that the
    # score raised could not be told from the timeout of the wait itself.
    pause = FIRST_PAUSE
    while not task.done():
        check()
        time.sleep(pause)
        pause = min(1.5 * pause, LONGEST_PAUSE)
    return task.result()
