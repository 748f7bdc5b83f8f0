"""The three ways to call a score on a batch: vectorised, a point at a time, or compiled."""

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
from satsplit.scores.inputs.inputs import Inputs
from satsplit.scores.moves.markov import States
from satsplit.splitting.context import Context
from satsplit.splitting.population import Floats, own_copy

if TYPE_CHECKING:
    from satsplit.scores.calls.pool import Pool

# Whether each signature that `scipy.integrate.nquad` also takes has a pointer to the user's data.
SIGNATURES = {"double (int, double *)": False, "double (int, double *, void *)": True}
ROWS_PER_COMPILED_CALL = 4096


@dataclass(frozen=True, kw_only=True)
class Score(ABC):
    system: bool = False  # it gives a row of margins for each point
    # The latest exception that was forgiven, for a message.
    causes: list[str] = field(default_factory=list, compare=False)

    @abstractmethod
    def __call__(self, points: States, context: Context, forgiving: bool = False) -> Floats:
        """A float or a row for each point: NaN where the score raised, if it is `forgiving`.

        Calls are booked as they are made, since a stop may come between two.
        """

    def _values(self, returned: Any, points: States) -> Floats:
        values, count = _real(returned), len(points)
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

    def _from_each(self, values: list[Any], points: States) -> Floats:
        """From a value, a row or a `Failure` for each point."""
        if failures := [value for value in values if isinstance(value, Failure)]:
            self.causes[:] = [failures[-1].cause]
        if failures or self.system:
            shape = next((np.shape(value) for value in values if not _failed(value)), (1,))
            values = [np.full(shape, math.nan) if _failed(value) else value for value in values]
        return self._values(values, points)


@dataclass(frozen=True)
class Vectorised(Score):
    function: Callable[[States], Any]

    def __call__(self, points: States, context: Context, forgiving: bool = False) -> Floats:
        context.spend(len(points))
        # The score may write to its argument before it raises.
        returned = attempt(self.function, own_copy(points)) if forgiving else self.function(points)
        if not isinstance(returned, Failure):
            columns = self.system and isinstance(returned, tuple)  # as in `return bending, shear`
            values = self._values(_real(returned).T if columns else returned, points)
        elif len(points) == 1:
            values = self._from_each([returned], points)
        else:
            # Only calls one by one can tell which inputs were to blame.
            return self._from_each([self(point[np.newaxis], context, True)[0] for point in points], points)
        context.failures += int(without_value(values).sum()) if forgiving else 0
        return values


@dataclass(frozen=True)
class Pointwise(Score):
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

        return self._from_each(call(points) if self.cache is None else self.cache.values(points, call, context), points)


@dataclass(frozen=True)
class Compiled(Score):
    function: Any  # a scipy.LowLevelCallable

    def __call__(self, points: States, context: Context, forgiving: bool = False) -> Floats:
        from satsplit.scores.calls._compiled import score_rows

        context.require(len(points))
        rows = np.ascontiguousarray(points, dtype=float).reshape(len(points), -1)
        scores = np.full(len(rows), math.nan)
        capsule = tuple.__getitem__(self.function, 0)  # where SciPy's own C code finds it
        for start in range(0, len(rows), ROWS_PER_COMPILED_CALL):
            part = slice(start, start + ROWS_PER_COMPILED_CALL)
            context.spend(len(scores[part]))
            score_rows(capsule, SIGNATURES[self.function.signature], rows[part], scores[part])
        context.failures += int(without_value(scores).sum()) if forgiving else 0
        return scores


def read_score(score: Any, vectorized: bool, inputs: Inputs, system: bool) -> Score:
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
    return Pointwise(score, None, Cache() if inputs.space.repeats else None, system=system)


def without_value(values: Floats) -> NDArray[np.bool_]:
    return np.isnan(values) if values.ndim == 1 else np.isnan(values).sum(axis=1) > 0


def _real(returned: Any) -> Floats:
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
    if isinstance(value, float):
        return math.isnan(value)
    return isinstance(value, Failure) or value is None or bool(np.isnan(_real(value)).any())
