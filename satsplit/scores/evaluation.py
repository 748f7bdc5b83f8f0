"""The three ways to call a score on a batch: vectorised, a point at a time, or compiled."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from satsplit.errors import InputError
from satsplit.scores.moves import States
from satsplit.splitting.context import Context
from satsplit.splitting.population import Floats

# Whether each signature that `scipy.integrate.nquad` also takes has a pointer to the user's data.
SIGNATURES = {"double (int, double *)": False, "double (int, double *, void *)": True}
ROWS_PER_COMPILED_CALL = 4096
TASKS_PER_BATCH = 256


class Score(ABC):
    def __call__(self, points: States, context: Context) -> Floats:
        """One float for each point. Calls are booked as they are made, since a stop may come between two."""
        context.require(len(points))
        returned = self._evaluate(points, context)
        try:
            values = np.asarray(returned)
            if values.dtype.kind not in "biufO" or returned is None:
                raise TypeError(f"got {values.dtype if values.ndim else returned!r}")
            values = values.astype(float)
        except (TypeError, ValueError) as error:
            raise InputError(f"the score must return real numbers: {error}") from error
        if values.shape not in ((len(points),), (len(points), 1)):
            raise InputError(
                f"the score returned shape {values.shape} for inputs of shape {points.shape}: expected "
                f"({len(points)},). A score that takes one point at a time needs vectorized=False"
            )
        return values.reshape(-1)

    @abstractmethod
    def _evaluate(self, points: States, context: Context) -> Any: ...


@dataclass(frozen=True)
class Vectorised(Score):
    function: Callable[[States], Any]

    def _evaluate(self, points: States, context: Context) -> Any:
        context.work += len(points)
        return self.function(points)


@dataclass(frozen=True)
class Pointwise(Score):
    function: Callable[[Any], Any]
    executor: Any = None

    def _evaluate(self, points: States, context: Context) -> Any:
        if self.executor is None:
            return _score_each(self.function, points, context)
        parts = np.array_split(points, min(len(points), TASKS_PER_BATCH))
        tasks = []
        try:
            for part in parts:
                tasks.append(self.executor.submit(_score_each, self.function, part))
            return [value for task in tasks for value in _wait_for(task, context.check)]
        finally:
            # From the back, so that workers do not start the tasks that are next to be cancelled.
            for task, part in reversed(list(zip(tasks, parts, strict=False))):
                if not task.done():
                    task.cancel()
                # A task that has begun cannot be cancelled, and makes all its calls.
                context.work += 0 if task.cancelled() else len(part)


@dataclass(frozen=True)
class Compiled(Score):
    function: Any  # a scipy.LowLevelCallable

    def _evaluate(self, points: States, context: Context) -> Floats:
        from satsplit.scores._compiled import score_rows

        rows = np.ascontiguousarray(points, dtype=float).reshape(len(points), -1)
        scores = np.full(len(rows), math.nan)
        capsule = tuple.__getitem__(self.function, 0)  # where SciPy's own C code finds it
        for start in range(0, len(rows), ROWS_PER_COMPILED_CALL):
            part = slice(start, start + ROWS_PER_COMPILED_CALL)
            context.spend(len(scores[part]))
            score_rows(capsule, SIGNATURES[self.function.signature], rows[part], scores[part])
        return scores


def read_score(score: Any, vectorized: bool, executor: Any) -> Score:
    if isinstance(score, tuple) and hasattr(score, "signature"):
        if score.signature not in SIGNATURES:
            raise InputError(f"a compiled score must be {' or '.join(SIGNATURES)}, not {score.signature}")
        return Compiled(score)
    if not callable(score):
        raise InputError(f"the score must be a function or a scipy.LowLevelCallable, not {score!r}")
    return Vectorised(score) if vectorized else Pointwise(score, executor)


def _score_each(function: Callable[[Any], Any], points: States, context: Context | None = None) -> list[Any]:
    values = []
    for point in points:
        if context:
            context.spend(1)
        values.append(function(point))
    return values


def _wait_for(task: Any, check: Callable[[], None]) -> list[Any]:
    # Polling works for the futures of any executor, and cannot mistake a score's TimeoutError for its own.
    pause = 1e-4
    while not task.done():
        check()
        time.sleep(pause)
        pause = min(1.5 * pause, 0.05)
    return task.result()
