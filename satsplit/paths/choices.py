"""The keywords that choose an algorithm, checked against each other."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from satsplit.errors import InputError
from satsplit.paths.process import require_finite
from satsplit.runs.settings import Settings, require_between, require_choice, require_whole

ALGORITHMS = ("fixed-effort", "walks", "branching", "ams", "last-particle", "ensemble")


@dataclass(frozen=True)
class Choices:
    """What the user asked for. None leaves a choice to the pilots."""

    threshold: float
    algorithm: str
    goals: tuple[float, ...] | None  # ending with the threshold
    branching: tuple[float, ...] | None  # one for all levels, or one for each
    p0: float | None
    k: int | None
    probe: bool
    automatic: bool  # nothing was asked for that only splitting at levels has


def read_choices(
    threshold: float,
    settings: Settings,
    algorithm: str,
    levels: Sequence[float] | None,
    branching: float | Sequence[float] | None,
    p0: float | None,
    k: int | None,
    probe: bool,
) -> Choices:
    require_finite("threshold", threshold)
    needs = {
        f"the {settings.estimator} estimator": "walks" if settings.estimator != "non-strict" else None,
        "branching": None if branching is None else "branching",
        "k": None if k is None else "ams",
    }
    if not isinstance(probe, bool | np.bool_):
        raise InputError(f"probe must be True or False, not {probe!r}")
    automatic = algorithm == "auto" and not any([*needs.values(), levels is not None, p0, settings.particles])
    if algorithm == "auto":
        algorithm = next(filter(None, needs.values()), "fixed-effort")
    require_choice("algorithm", algorithm, ALGORITHMS)
    for keyword, needed in needs.items():
        if needed not in (None, algorithm):
            raise InputError(f"{keyword} needs algorithm={needed!r}, not {algorithm!r}")
    if algorithm == "last-particle":
        algorithm, k = "ams", 1
    if algorithm == "ams" and (levels is not None or p0 is not None):
        raise InputError("AMS chooses its own levels, and takes k in place of levels or p0")
    if algorithm == "ensemble" and (levels is not None or p0 is not None or not probe):
        raise InputError("the ensemble learns its own score from the probe, so it takes no levels, p0 or probe=False")
    if p0 is not None:
        require_between("p0", p0, 0, 1)
        if levels is not None:
            raise InputError("p0 steers the choice of levels, so give either it or levels")
    if k is not None:
        require_whole("k", k, 1)
        if settings.particles is not None and k >= settings.particles:
            raise InputError(f"k must be less than particles, {settings.particles}, not {k}")
    goals = None if levels is None else _goals(levels, float(threshold))
    children = None if branching is None else _children(branching, goals)
    return Choices(float(threshold), algorithm, goals, children, p0 and float(p0), k and int(k), bool(probe), automatic)


def _numbers(name: str, values: Any) -> list[float]:
    numbers = list(values) if np.iterable(values) else [values]
    for number in numbers:
        require_finite(f"each value of {name}", number)
    return [float(number) for number in numbers]


def _goals(levels: Sequence[float], threshold: float) -> tuple[float, ...]:
    if not np.iterable(levels):
        raise InputError(f"levels must be a list of scores, not {levels!r}")
    given = _numbers("levels", levels)
    goals = given if given[-1:] == [threshold] else [*given, threshold]
    if (np.diff(goals) <= 0).any():
        raise InputError(f"levels must rise and end at or below the threshold {threshold:g}, unlike {given}")
    return tuple(goals)


def _children(branching: float | Sequence[float], goals: tuple[float, ...] | None) -> tuple[float, ...]:
    children = _numbers("branching", branching)
    for number in children:
        require_between("branching", number, 0, math.inf)
    if len(children) != 1 and (goals is None or len(children) != len(goals) - 1):
        raise InputError("branching must be one number, or one for each of the given levels below the threshold")
    return tuple(children)
