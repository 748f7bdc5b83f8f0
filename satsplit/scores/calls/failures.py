"""Calls a user's function so that an exception becomes a missing value.

A simulator may break down at some inputs. That need not end the run: `on_error` may say what such a call counts as, and
the probe visits inputs so unlikely that failures there may not matter. Calls that catch exceptions in this way are
called forgiving. These functions run on an executor's workers too.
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

    An exception that stops the run, or that comes from one of the program's signal handlers, is raised again.
    """
    try:
        value = function(argument)
        if isinstance(value, float) or not np.iscomplexobj(value):
            return value
        # Plain Python gives a complex root of a negative number where NumPy gives NaN, and both must count as failures.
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
        # A wrapper of compiled code may return the same array every time, and overwrite it in the next call.
        values.append(value.copy() if isinstance(value, np.ndarray | list) else value)
    return values
