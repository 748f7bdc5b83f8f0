"""What a process must give, and calls to it that check what it gave."""

import math
from numbers import Real
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from satsplit.errors import InputError
from satsplit.splitting.population import Floats, own_copy

States = NDArray[Any]


class Process(Protocol):
    """A Markov chain, simulated in batches. States are arrays of any shape and dtype, one path to a row."""

    def start(self, n: int, rng: np.random.Generator, /) -> ArrayLike:
        """`n` independent first states."""

    def step(self, states: States, rng: np.random.Generator, /) -> ArrayLike:
        """The next state of each path. It may change `states` in place and return it."""

    def score(self, states: States, /) -> ArrayLike:
        """One number for each state, which grows towards the rare set."""

    def stopped(self, states: States, /) -> ArrayLike:
        """One truth value for each state: has its path ended?"""


def require_process(process: Any) -> None:
    if isinstance(process, type):
        raise InputError(f"process must be an instance, not the class {process.__name__}")
    missing = [name for name in ("start", "step", "score", "stopped") if not callable(getattr(process, name, None))]
    if missing:
        raise InputError(
            "a process needs the methods start(n, rng), step(states, rng), score(states) and stopped(states); "
            f"{type(process).__name__} lacks {', '.join(missing)}"
        )


def require_finite(name: str, value: Any) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}")


def finite_array(name: str, given: ArrayLike) -> Floats:
    try:
        values = np.array(given, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers, not {given!r}") from error
    if not np.isfinite(values).all():
        raise InputError(f"{name} must hold finite numbers, not {given!r}")
    return values


def start(process: Process, count: int, rng: np.random.Generator) -> States:
    given = process.start(count, rng)
    states = _array("start", given)
    if states.shape[:1] != (count,):
        raise InputError(f"process.start({count}, rng) must return {count} states, one to a row, not {_show(given)}")
    return own_copy(states)


def step(process: Process, states: States, rng: np.random.Generator) -> States:
    given = process.step(states, rng)
    moved = _array("step", given)
    if moved.shape != states.shape:
        raise InputError(f"process.step must return the shape that it was given, {states.shape}, not {_show(given)}")
    return moved


def score(process: Process, states: States) -> Floats:
    """The scores may be a view of the states."""
    scores = _one_each("score", process.score(states), len(states)).astype(np.float64, copy=False)
    if has_nan(scores):
        raise InputError(f"process.score returned NaN for the state {states[np.isnan(scores)][0]}")
    return scores


def stopped(process: Process, states: States) -> NDArray[np.bool_]:
    flags = _one_each("stopped", process.stopped(states), len(states))
    if flags.dtype.kind == "b":
        return flags
    odd = (flags != 0) & (flags != 1)
    if odd.any():
        raise InputError(f"process.stopped must return True or False, not {flags[odd][0]} for {states[odd][0]}")
    return flags.astype(bool)


def has_nan(values: NDArray[Any]) -> bool:
    if values.dtype.names:
        return any(has_nan(values[name]) for name in values.dtype.names)
    return values.dtype.kind in "fc" and bool(np.count_nonzero(np.isnan(values)))


def _array(method: str, given: Any) -> NDArray[Any]:
    try:
        return np.asarray(given)
    except ValueError as error:
        raise InputError(f"process.{method} must return one array with rows of equal shape: {error}") from error


def _one_each(method: str, given: Any, count: int) -> NDArray[Any]:
    values = _array(method, given)
    if values.shape != (count,):
        raise InputError(f"process.{method} must return one value for each state, shape ({count},), not {_show(given)}")
    if values.dtype.kind not in "biuf":
        if not all(isinstance(value, Real | np.bool_) for value in values):
            raise InputError(f"process.{method} must return real numbers, not values of dtype {values.dtype}")
        return values.astype(np.float64)
    return values


def _show(given: Any) -> str:
    return f"shape {np.shape(given)}" if np.ndim(given) else f"a single {type(given).__name__}"
