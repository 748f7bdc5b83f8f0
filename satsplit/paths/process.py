"""The protocol that a Markov process follows, and wrappers that call its methods and check what they return.

The rest of the package calls a user's process only through these wrappers, so that a wrong shape or a NaN raises an
`InputError` that names the method at fault.
"""

import math
from numbers import Real
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from satsplit.errors import InputError
from satsplit.splitting.population import Floats, own_copy

# A batch of states, which is an array with one path's state in each row. The other axes and the dtype are the user's
# choice.
States = NDArray[Any]


class Process(Protocol):
    """A Markov chain that is simulated in batches, as `satsplit.hitting_probability` needs it.

    Any object with these four methods is a process, and it need not derive from this class. States are arrays of any
    shape and dtype, with one path in each row. A state must hold everything that the path's future depends on, and all
    randomness must come from `rng`.

    Examples
    --------
    A gambler starts with 1 coin, and wins each bet with probability 1/3. The probability of holding 6 coins before
    losing them all is 1/63:

    >>> import numpy as np
    >>> import satsplit
    >>> class Ruin:
    ...     def start(self, n, rng):
    ...         return np.ones(n, int)
    ...
    ...     def step(self, states, rng):
    ...         return states + np.where(rng.random(len(states)) < 1 / 3, 1, -1)
    ...
    ...     def score(self, states):
    ...         return states
    ...
    ...     def stopped(self, states):
    ...         return states == 0
    >>> round(63 * satsplit.hitting_probability(Ruin(), 6, rng=1).value)
    1
    """

    def start(self, n: int, rng: np.random.Generator, /) -> ArrayLike:
        """Return the first states of `n` independent paths.

        Parameters
        ----------
        n : int
            The number of paths.
        rng : numpy.random.Generator
            The source of any randomness.

        Returns
        -------
        array_like
            The states, with `n` rows.
        """

    def step(self, states: States, rng: np.random.Generator, /) -> ArrayLike:
        """Return the next state of each path.

        Parameters
        ----------
        states : numpy.ndarray
            The current states. The method may change this array in place and return it.
        rng : numpy.random.Generator
            The source of all randomness. The probe sometimes passes a generator that draws from far in the tails.

        Returns
        -------
        array_like
            The next states, in the same shape as `states`.
        """

    def score(self, states: States, /) -> ArrayLike:
        """Return a number for each state, which reaches the threshold in the rare set.

        A poor score leaves the estimate unbiased, but makes the run slower. The best score grows with the probability
        of reaching the threshold from the state.

        Parameters
        ----------
        states : numpy.ndarray
            The states to score.

        Returns
        -------
        array_like
            One real number for each row, and no NaN.
        """

    def stopped(self, states: States, /) -> ArrayLike:
        """Return whether each path has ended. The answer does not matter for a state that has reached the threshold.

        Parameters
        ----------
        states : numpy.ndarray
            The current states.

        Returns
        -------
        array_like
            True or False for each row.
        """


def require_process(process: Any) -> None:
    """Raise `InputError` unless `process` is an instance with the four methods of a `Process`."""
    if isinstance(process, type):
        raise InputError(f"process must be an instance, not the class {process.__name__}")
    missing = [name for name in ("start", "step", "score", "stopped") if not callable(getattr(process, name, None))]
    if missing:
        raise InputError(
            "a process needs the methods start(n, rng), step(states, rng), score(states) and stopped(states); "
            f"{type(process).__name__} lacks {', '.join(missing)}"
        )


def require_finite(name: str, value: Any) -> None:
    """Raise `InputError` unless `value` is a finite real number. `name` labels it in the error message."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}")


def finite_array(name: str, given: ArrayLike) -> Floats:
    """Return `given` as a new array of finite floats, or raise an `InputError` that refers to it as `name`."""
    try:
        values = np.array(given, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers, not {given!r}") from error
    if not np.isfinite(values).all():
        raise InputError(f"{name} must hold finite numbers, not {given!r}")
    return values


def start(process: Process, count: int, rng: np.random.Generator) -> States:
    """Return the starting states of `count` paths, as a copy that the caller may change."""
    given = process.start(count, rng)
    states = _array("start", given)
    if states.shape[:1] != (count,):
        raise InputError(f"process.start({count}, rng) must return {count} states, one to a row, not {_show(given)}")
    return own_copy(states)


def step(process: Process, states: States, rng: np.random.Generator) -> States:
    """Return the next state of each path. The process may overwrite `states`."""
    given = process.step(states, rng)
    moved = _array("step", given)
    if moved.shape != states.shape:
        raise InputError(f"process.step must return the shape that it was given, {states.shape}, not {_show(given)}")
    return moved


def score(process: Process, states: States) -> Floats:
    """Return the score of each state as a float. The result may be a view of `states`, which a step can overwrite."""
    scores = _one_each("score", process.score(states), len(states)).astype(np.float64, copy=False)
    if has_nan(scores):
        raise InputError(f"process.score returned NaN for the state {states[np.isnan(scores)][0]}")
    return scores


def stopped(process: Process, states: States) -> NDArray[np.bool_]:
    """Return whether the process says that each path has ended."""
    return stopped_flags(process.stopped(states), states)


def stopped_among(process: Process, states: States, asked: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Return whether each path has ended, calling the process only for the rows where `asked` is True.

    The other rows get False. Callers use `asked` to leave out the states that have reached the threshold, where a
    process need not be defined. For example, `JumpProcess.stopped` evaluates the user's rates, which may be invalid in
    those states.
    """
    rows = asked.nonzero()[0]
    if len(rows) == len(asked):
        return stopped(process, states)
    flags = np.zeros(len(asked), bool)
    if len(rows):
        flags[rows] = stopped(process, states.take(rows, axis=0))
    return flags


def stopped_flags(given: Any, states: States) -> NDArray[np.bool_]:
    """Convert `given`, the result of a `stopped` function for these states, to an array of booleans.

    Raise `InputError` unless it has one value for each state, and each value is True, False, 0 or 1.
    """
    flags = _one_each("stopped", given, len(states))
    if flags.dtype.kind == "b":
        return flags
    wrong = (flags != 0) & (flags != 1)
    if wrong.any():
        raise InputError(f"process.stopped must return True or False, not {flags[wrong][0]} for {states[wrong][0]}")
    return flags.astype(bool)


def has_nan(values: NDArray[Any]) -> bool:
    """Return whether an array, which may be structured, holds a NaN. Python objects in it are not searched."""
    if values.dtype.names:
        return any(has_nan(values[name]) for name in values.dtype.names)
    return values.dtype.kind in "fc" and bool(np.count_nonzero(np.isnan(values)))


def _array(method: str, given: Any) -> NDArray[Any]:
    """Convert `given`, the result of the process's `method`, to an array. Raise `InputError` if it is ragged."""
    try:
        return np.asarray(given)
    except ValueError as error:
        raise InputError(f"process.{method} must return one array with rows of equal shape: {error}") from error


def _one_each(method: str, given: Any, count: int) -> NDArray[Any]:
    """Convert `given`, the result of the process's `method`, to `count` real numbers, or raise `InputError`."""
    values = _array(method, given)
    if values.shape != (count,):
        raise InputError(f"process.{method} must return one value for each state, shape ({count},), not {_show(given)}")
    if values.dtype.kind not in "biuf":
        if not all(isinstance(value, Real | np.bool_) for value in values):
            raise InputError(f"process.{method} must return real numbers, not values of dtype {values.dtype}")
        return values.astype(np.float64)
    return values


def _show(given: Any) -> str:
    """Describe the shape of `given`, a method's result, for an error message."""
    return f"shape {np.shape(given)}" if np.ndim(given) else f"a single {type(given).__name__}"
