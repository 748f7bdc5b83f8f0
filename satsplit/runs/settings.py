"""The keywords that all the front ends share, such as `rel_error` and `time_limit`, and the checks of their values.

Each public function collects its `**options` into one `Settings`, which refuses a bad value before any work is done.
The functions named `require_...` check other arguments too, so that all such errors are worded alike.
"""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, TypeAlias, TypedDict

import numpy as np

from satsplit.errors import InputError
from satsplit.splitting.estimator_names import ESTIMATORS
from satsplit.structs import struct

# The types that the keyword `rng` accepts. The alias is a string to avoid importing `numpy.random`, which an exact
# count never needs.
Seed: TypeAlias = "int | np.random.Generator | np.random.SeedSequence | None"

# The keywords that take a whole number, each with its smallest allowed value.
LEAST_VALUES = {"particles": 2, "sweeps": 1, "replicates": 1, "workers": 1, "max_calls": 1}


@dataclass(frozen=True)
class Progress:
    """A snapshot of a run in progress.

    A function that is passed as ``progress=`` receives a `Progress` about ten times a second, in the calling thread.

    Attributes
    ----------
    phase : {"preparing", "tuning", "estimating"}
        What the run is doing: setting up, running pilots, or running the replicates that make the estimate.
    replicates : int
        The number of replicates behind the estimate so far.
    log10 : float
        The base-10 logarithm of the estimate so far. It is NaN until there is one, and for quantiles and marginals.
    rel_error : float
        The half-width of the interval so far, as a share of the estimate. It is infinite until there is an interval,
        and for quantiles and marginals.
    fraction : float
        A guess at the share of the run that is done, from 0 to 1. It can fall as well as rise.

    Examples
    --------
    >>> import satsplit
    >>> seen = []
    >>> result = satsplit.count([[1, 2], [-2, 3]], "split", replicates=5, progress=seen.append)
    >>> seen[0].phase
    'preparing'
    >>> seen[-1].phase, seen[-1].replicates, seen[-1].fraction
    ('estimating', 5, 1.0)
    """

    phase: str
    replicates: int = 0
    log10: float = math.nan
    rel_error: float = math.inf
    fraction: float = 0.0


class Options(TypedDict, total=False):
    """The names and types of the keywords that a public function accepts as `**options`."""

    rel_error: float
    confidence: float
    time_limit: float | None
    estimator: str
    particles: int | None
    sweeps: int | None
    replicates: int | None
    rng: Seed
    workers: int | None
    executor: Any
    checkpoint: str | os.PathLike[str] | None
    progress: bool | Callable[[Progress], None] | None
    max_calls: int | None


@struct
class Settings:
    """The checked values of the keywords that all the front ends share, such as the target error and the time limit.

    The fields have the names and defaults of the public keywords, which `count` and `probability` document.
    """

    rel_error: float = 0.1
    confidence: float = 0.95
    time_limit: float | None = 600
    estimator: str = "non-strict"
    particles: int | None = None
    sweeps: int | None = None
    replicates: int | None = None
    rng: Seed = None
    workers: int | None = None
    executor: Any = None
    checkpoint: str | os.PathLike[str] | None = None
    progress: bool | Callable[[Progress], None] | None = None
    max_calls: int | None = None
    # The seconds already spent on preparing the problem, which count towards the time limit. This is not a keyword.
    spent: float = 0.0

    def __post_init__(self) -> None:
        require_between("rel_error", self.rel_error, 0, math.inf)
        require_between("confidence", self.confidence, 0, 1)
        if self.time_limit is not None and self.time_limit != math.inf:
            require_between("time_limit", self.time_limit, 0, math.inf)
        require_choice("estimator", self.estimator, ESTIMATORS)
        for name, least in LEAST_VALUES.items():
            if getattr(self, name) is not None:
                require_whole(name, getattr(self, name), least)
        if self.rng is not None and not is_numpy_seed(self.rng):
            require_whole("the seed", self.rng, 0)
        if self.executor is not None and not hasattr(self.executor, "submit"):
            raise InputError(f"executor must be a concurrent.futures executor or a Dask client, not {self.executor!r}")
        if not isinstance(self.checkpoint, str | os.PathLike | None) or self.checkpoint == "":
            raise InputError(f"checkpoint must be a path, not {self.checkpoint!r}")
        if not (isinstance(self.progress, bool | None) or callable(self.progress)):
            raise InputError(f"progress must be True, False or a function, not {self.progress!r}")


def is_numpy_seed(rng: object) -> bool:
    """Return whether `rng` is a `Generator` or a `SeedSequence`, without importing `numpy.random` for an integer."""
    return not isinstance(rng, int) and isinstance(rng, np.random.Generator | np.random.SeedSequence)


def require_between(name: str, value: Any, low: float, high: float) -> None:
    """Raise `InputError` unless `value` is a real number with `low < value < high`. The message calls it `name`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not low < float(value) < high:
        bounds = f"above {low}" if high == math.inf else f"between {low} and {high}"
        raise InputError(f"{name} must be a number {bounds}, not {value!r}")


def require_whole(name: str, value: Any, least: int) -> None:
    """Raise `InputError` unless `value` is an integer that is `least` or more. The message calls it `name`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}")


def require_choice(name: str, value: Any, choices: tuple[str, ...]) -> None:
    """Raise `InputError` unless `value` is one of `choices`. The message calls it `name`."""
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
