"""The keywords that counts, scores and processes share, checked once."""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, TypeAlias, TypedDict

import numpy as np

from satsplit.errors import InputError
from satsplit.splitting.stage import ESTIMATORS

Seed: TypeAlias = "int | np.random.Generator | np.random.SeedSequence | None"  # an exact count never imports those


@dataclass(frozen=True)
class Progress:
    """A snapshot of a run, for a progress display."""

    phase: str  # preparing, tuning or estimating
    replicates: int = 0
    log10: float = math.nan
    rel_error: float = math.inf
    fraction: float = 0.0  # a guess at the share of the run that is done


class Options(TypedDict, total=False):
    """`Settings` as keyword arguments."""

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


@dataclass(frozen=True, eq=False)
class Settings:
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
    spent: float = 0.0  # seconds that the front end has taken already, which count towards the time limit. No keyword

    def __post_init__(self) -> None:
        require_between("rel_error", self.rel_error, 0, math.inf)
        require_between("confidence", self.confidence, 0, 1)
        if self.time_limit is not None and self.time_limit != math.inf:
            require_between("time_limit", self.time_limit, 0, math.inf)
        require_choice("estimator", self.estimator, ESTIMATORS)
        for name, least in (
            ("particles", 2),
            ("sweeps", 1),
            ("replicates", 1),
            ("workers", 1),
            ("max_calls", 1),
        ):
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
    return not isinstance(rng, int) and isinstance(rng, np.random.Generator | np.random.SeedSequence)


def require_between(name: str, value: Any, low: float, high: float) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not low < float(value) < high:
        bounds = f"above {low}" if high == math.inf else f"between {low} and {high}"
        raise InputError(f"{name} must be a number {bounds}, not {value!r}")


def require_whole(name: str, value: Any, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}")


def require_choice(name: str, value: Any, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
