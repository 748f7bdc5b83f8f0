"""Calls of a user's function, in which an exception may stand for a value."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from satsplit.errors import Stopped
from satsplit.runs.handlers import came_from_handler
from satsplit.scores.moves.markov import States
from satsplit.splitting.context import Context


class Failure(NamedTuple):
    """Stands for the value of a call that raised. The exception itself might not travel back from a worker."""

    cause: str


def attempt(function: Callable[[Any], Any], argument: Any) -> Any:
    try:
        value = function(argument)
        if isinstance(value, float) or not np.iscomplexobj(value):
            return value
        # In plain Python, the root of a negative number is complex and not NaN.
        real = np.where(np.imag(value) == 0, np.real(value), math.nan)
        return tuple(real) if isinstance(value, tuple) else real
    except Stopped:
        raise
    except Exception as error:
        if came_from_handler(error):
            raise
        return Failure(repr(error))


def score_each(
    function: Callable[[Any], Any], points: States, forgiving: bool, context: Context | None = None
) -> list[Any]:
    values = []
    for point in points:
        if context:
            context.spend(1)
        value = attempt(function, point) if forgiving else function(point)
        # A wrapper of compiled code may hand back the same array every time.
        values.append(value.copy() if isinstance(value, np.ndarray | list) else value)
    return values
