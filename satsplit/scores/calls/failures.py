"""Calls a user's function so that an exception becomes a missing value.

A simulator may break down at some inputs, and that need not end the run. The user's `on_error` may say to count such an
input as inside or outside the event. The probe also visits inputs so unlikely that failures there may not matter. A
call that catches exceptions in this way is called *forgiving*. The functions here also run on an executor's workers.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from satsplit.errors import Stopped
from satsplit.runs.handlers import came_from_handler
from satsplit.scores.moves.markov import States
from satsplit.splitting.context import Context


@dataclass(frozen=True)
class Failure:
    """A placeholder for the value of a call that raised an exception."""

    # The `repr` of the exception. The exception itself is not kept, since a worker might be unable to pickle it.
    cause: str


def attempt(function: Callable[[Any], Any], argument: Any) -> Any:
    """Return `function(argument)`, with NaN in place of any number that is not real, or a `Failure` if it raises.

    Two kinds of exception are not caught: `Stopped`, which ends the run, and any that a signal handler has raised.
    """
    try:
        value = function(argument)
        if isinstance(value, float) or not np.iscomplexobj(value):
            return value
        # Replace complex numbers by NaN. Plain Python gives a complex root of a negative number where NumPy gives NaN,
        # and both must count as failures.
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
    """Call the function on one point at a time, and return its values.

    If `forgiving`, a call that raises gives a `Failure`. Each call is charged to `context`, if there is one.
    """
    values = []
    for point in points:
        if context:
            context.spend(1)
        value = attempt(function, point) if forgiving else function(point)
        # Copy a mutable result, because a wrapper of compiled code may reuse the same array in its next call.
        values.append(value.copy() if isinstance(value, np.ndarray | list) else value)
    return values
