"""Gives one interface to the three forms of a user's score: vectorised, one point at a time, and compiled.

Each form has a subclass of `Score`, which takes an array of points in the user's units and returns an array of floats.
A `Score` checks what the user's function returned, and charges the calls to the run's budget. The score of a series or
parallel system returns a row for each point, with a column for each of the system's margins (limit states). If the
caller asks for exceptions to be caught (`forgiving`), a call that raises is reported as NaN. `ScoreModel`, in
`scores/model.py`, later decides whether an input with NaN counts as part of the event.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from satsplit.errors import InputError
from satsplit.results.names import ByName
from satsplit.scores.calls.cache import Cache
from satsplit.scores.calls.failures import Failure, attempt, score_each
from satsplit.scores.inputs.specification import Inputs
from satsplit.scores.moves.markov import States
from satsplit.splitting.context import Context
from satsplit.splitting.population import Floats, own_copy

if TYPE_CHECKING:
    from satsplit.scores.calls.pool import Pool

# The C signatures that a compiled score may have, which are those of `scipy.integrate.nquad`. Each maps to whether the
# function takes a pointer to the user's data.
SIGNATURES = {"double (int, double *)": False, "double (int, double *, void *)": True}
# The largest number of points that a compiled score evaluates before control returns to Python. With this many points
# the overhead of the Python call is negligible, and the run can still be stopped partway through a large array.
ROWS_PER_COMPILED_CALL = 4096


@dataclass(frozen=True, kw_only=True)
class Score(ABC):
    """A user's score, wrapped so that it maps an array of points to an array of floats."""

    # Whether the score is that of a system, and so gives a row of margins for each point.
    system: bool = False
    # The text of the latest exception that was caught, for error messages. It is held in a list of at most one entry,
    # so that it can be updated although the dataclass is frozen.
    causes: list[str] = field(default_factory=list, compare=False)

    @abstractmethod
    def __call__(self, points: States, context: Context, forgiving: bool = False) -> Floats:
        """Return a float for each point, or for a system a row of floats.

        If `forgiving`, a point at which the user's function raises gets NaN, and each call that gives NaN or raises
        adds 1 to `context.failures`. Calls are charged to `context` as they are made, since the run may be stopped
        before all the points are scored.
        """

    def _checked(self, returned: Any, points: States) -> Floats:
        """Convert `returned`, the user's values at `points`, to an array of floats.

        The array has the shape (points,), or (points, margins) for a system. Raise `InputError` if `returned` does not
        fit that shape.
        """
        values, count = _as_floats(returned), len(points)
        if not self.system and (values.shape in ((count,), (count, 1)) or values.size == count == 1):
            return values.reshape(-1)
        if self.system and values.ndim == 2 and len(values) == count and values.size:
            return values
        expected = f"({count}, k), with a column for each margin" if self.system else f"({count},)"
        hint = " One with a column for each margin needs system=" if not self.system and values.ndim == 2 else ""
        raise InputError(
            f"the score returned shape {values.shape} for inputs of shape {points.shape}: expected {expected}. "
            f"A score that takes one point at a time needs vectorized=False.{hint}"
        )

    def _stacked(self, values: list[Any], points: States) -> Floats:
        """Stack the results for single points into one array, with NaN for each point whose call failed.

        Each of `values` is a number, a row of margins or a `Failure`. The cause of the last `Failure` is kept in
        `causes`.
        """
        if failures := [value for value in values if isinstance(value, Failure)]:
            self.causes[:] = [failures[-1].cause]
        if failures or self.system:
            shape = next((np.shape(value) for value in values if not _failed(value)), (1,))
            values = [np.full(shape, math.nan) if _failed(value) else value for value in values]
        return self._checked(values, points)


@dataclass(frozen=True)
class Vectorised(Score):
    """A score whose function takes all the points in one call."""

    function: Callable[[States], Any]

    def __call__(self, points: States, context: Context, forgiving: bool = False) -> Floats:
        context.spend(len(points))
        # If exceptions are being caught (`forgiving`), give the function a copy of the points. The function may
        # overwrite its argument and then raise, and the original points are needed below to score them one by one.
        returned = attempt(self.function, own_copy(points)) if forgiving else self.function(points)
        if not isinstance(returned, Failure):
            # A system's function may return a tuple with an array for each margin, as in `return bending, shear`.
            by_columns = self.system and isinstance(returned, tuple)
            values = self._checked(_as_floats(returned).T if by_columns else returned, points)
        elif len(points) == 1:
            values = self._stacked([returned], points)
        else:
            # The exception does not say which points caused it, so each point is scored again by itself.
            return self._stacked([self(point[np.newaxis], context, forgiving=True)[0] for point in points], points)
        context.failures += int(without_value(values).sum()) if forgiving else 0
        return values


@dataclass(frozen=True)
class Pointwise(Score):
    """A score whose function takes one point at a time. It may use an executor's workers, and cache its values."""

    function: Callable[[Any], Any]
    pool: "Pool | None" = None
    cache: Cache | None = None

    def __call__(self, points: States, context: Context, forgiving: bool = False) -> Floats:
        def call(asked: States) -> list[Any]:
            context.require(len(asked))
            if self.pool is None:
                values = score_each(self.function, asked, forgiving, context)
            else:
                values = self.pool.values(asked, forgiving, context)
            context.failures += sum(map(_failed, values)) if forgiving else 0
            return values

        return self._stacked(call(points) if self.cache is None else self.cache.values(points, call, context), points)


@dataclass(frozen=True)
class Compiled(Score):
    """A score whose function is compiled, and is called on one point at a time without the GIL."""

    # The user's `scipy.LowLevelCallable`.
    function: Any

    def __call__(self, points: States, context: Context, forgiving: bool = False) -> Floats:
        from satsplit.scores.calls._compiled import score_rows

        context.require(len(points))
        rows = np.ascontiguousarray(points, dtype=float).reshape(len(points), -1)
        scores = np.full(len(rows), math.nan)
        # Get the capsule that holds the function pointer. It is the first entry of the `LowLevelCallable`, which is a
        # tuple that forbids ordinary indexing. SciPy's own C code also reads that entry directly.
        capsule = tuple.__getitem__(self.function, 0)
        for start in range(0, len(rows), ROWS_PER_COMPILED_CALL):
            part = slice(start, start + ROWS_PER_COMPILED_CALL)
            context.spend(len(scores[part]))
            score_rows(capsule, SIGNATURES[self.function.signature], rows[part], scores[part])
        context.failures += int(without_value(scores).sum()) if forgiving else 0
        return scores


def read_score(score: Any, vectorized: bool, inputs: Inputs, system: bool) -> Score:
    """Check the user's `score` argument, and wrap it in the subclass of `Score` for its form."""
    # This recognises a `scipy.LowLevelCallable` without importing SciPy.
    if isinstance(score, tuple) and hasattr(score, "signature"):
        if score.signature not in SIGNATURES:
            raise InputError(f"a compiled score must be {' or '.join(SIGNATURES)}, not {score.signature}")
        if system:
            raise InputError("a compiled score returns one number, so it cannot give the margins of a system")
        return Compiled(score)
    if not callable(score):
        raise InputError(f"the score must be a function or a scipy.LowLevelCallable, not {score!r}")
    if inputs.names is not None:
        score = ByName(score, inputs.names)
    if vectorized:
        return Vectorised(score, system=system)
    return Pointwise(score, None, Cache() if inputs.space.may_repeat else None, system=system)


def without_value(values: Floats) -> NDArray[np.bool_]:
    """Return for each point whether its call failed, which shows as NaN in its value or in any of its margins."""
    return np.isnan(values) if values.ndim == 1 else np.isnan(values).sum(axis=1) > 0


def _as_floats(returned: Any) -> Floats:
    """Convert a score's return value to floats, with NaN where it is masked. Raise `InputError` if it is not real."""
    try:
        values = np.asarray(returned)
        if type(returned).__module__.startswith("numpy.ma") and values.dtype.kind in "biuf":
            return np.where(np.ma.getmaskarray(returned), math.nan, values)
        if values.dtype.kind not in "biufO" or returned is None:
            raise TypeError(f"got {values.dtype if values.ndim else returned!r}")
        return values.astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"the score must return real numbers: {error}") from error


def _failed(value: Any) -> bool:
    """Return whether the result of a call on one point is a `Failure`, is None, or holds a NaN."""
    if isinstance(value, float):
        return math.isnan(value)
    return isinstance(value, Failure) or value is None or bool(np.isnan(_as_floats(value)).any())
