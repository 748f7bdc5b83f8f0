"""Checks the keywords that choose a splitting algorithm, for both the score and the path front ends.

`probability`, `quantile` and `hitting_probability` all take `algorithm`, with some of `levels`, `branching`, `p0` and
`k`. Each front end lists its own algorithms in an `AlgorithmTable`. The checks are written here once, so that a mistake
gets the same message from all three functions.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np

from satsplit.errors import InputError
from satsplit.runs.settings import Settings, require_between, require_choice, require_whole


@dataclass(frozen=True)
class AlgorithmTable:
    """The algorithms that one front end offers, and the keywords that belong to each."""

    # The keywords that each algorithm takes, by the algorithm's name. The names include "auto".
    keywords: Mapping[str, Sequence[str]]
    # A map from a keyword to the algorithm that it selects, such as from "k" to "ams". That algorithm runs if the user
    # gives the keyword and leaves `algorithm` as "auto".
    selected_by: Mapping[str, str]


@dataclass(frozen=True)
class AlgorithmKeywords:
    """The checked keywords of a call. None stands for a keyword that was not given."""

    # The algorithm that was named or that another keyword selects. It is "auto" if there is neither.
    name: str
    # The user's intermediate levels in increasing order, without the threshold. For a lower-tail event (score <=
    # threshold), the user gives falling levels, and they are stored negated.
    levels: tuple[float, ...] | None
    # The mean number of copies into which a particle is split when it reaches a level. The tuple has either one number
    # for each level, or a single number that applies to all the levels.
    branching: tuple[float, ...] | None
    # The share of the particles that should pass each level.
    p0: float | None
    # The number of particles that a round of adaptive multilevel splitting replaces.
    k: int | None


def read_algorithm_keywords(
    table: AlgorithmTable,
    algorithm: str,
    keywords: Mapping[str, Any],
    settings: Settings,
    threshold: float,
    sign: float = 1.0,
) -> AlgorithmKeywords:
    """Check the keywords against the algorithm and each other, and return them. Raise `InputError` for a mistake.

    A value of None in `keywords` means that the keyword was not given. `threshold` and the levels are as the user gave
    them. `sign` is -1 for a lower-tail event (score <= threshold) and otherwise 1, and the returned levels are
    multiplied by it.
    """
    given = {keyword: value for keyword, value in keywords.items() if value is not None}
    name = _selected_algorithm(table, algorithm, list(given), settings.estimator)
    p0, k = given.get("p0"), given.get("k")
    if p0 is not None:
        require_between("p0", p0, 0, 1)
    if k is not None:
        require_whole("k", k, 1)
        if settings.particles is not None and k >= settings.particles:
            raise InputError(f"k must be less than particles ({settings.particles}), not {k}")
    levels = _read_levels(given["levels"], threshold, sign) if "levels" in given else None
    branching = _read_branching(given["branching"], levels) if "branching" in given else None
    return AlgorithmKeywords(name, levels, branching, p0, k)


def read_probe(probe: Any) -> bool:
    """Return the keyword `probe` as a `bool`. Raise `InputError` unless it is True or False."""
    if not isinstance(probe, bool | np.bool_):
        raise InputError(f"probe must be True or False, not {probe!r}")
    return bool(probe)


def _selected_algorithm(table: AlgorithmTable, name: str, given: Sequence[str], estimator: str) -> str:
    """Return the name of the algorithm to run, after checking that it accepts the estimator and the `given` keywords.

    If `name` is "auto", a given keyword or an estimator other than the default may select an algorithm. Otherwise
    "auto" is returned.
    """
    require_choice("algorithm", name, tuple(table.keywords))
    if name == "auto":
        name = next((table.selected_by[keyword] for keyword in given if keyword in table.selected_by), name)
    # The keyword `estimator` chooses among Walter's three estimators (strict, non-strict and pure Poisson), which
    # differ only under the algorithm "walks". So any choice other than the default, "non-strict", selects "walks".
    if estimator != "non-strict":
        if name not in ("auto", "walks"):
            raise InputError(f"estimator={estimator!r} belongs to algorithm='walks', not to {name!r}")
        name = "walks"
    for keyword in given:
        if keyword not in table.keywords[name]:
            owners = " or ".join(repr(other) for other, taken in table.keywords.items() if keyword in taken)
            raise InputError(f"{keyword} belongs to algorithm={owners}, not to {name!r}")
    return name


def _read_levels(levels: Any, threshold: float, sign: float) -> tuple[float, ...]:
    """Check the user's levels, and return them times `sign`. A last level that equals the threshold is left out."""
    if not np.iterable(levels):
        raise InputError(f"levels must be a list of scores, not {levels!r}")
    scores = [level.item() if getattr(level, "shape", None) == () else level for level in levels]
    if not all(isinstance(score, Real) and not isinstance(score, bool) and math.isfinite(score) for score in scores):
        raise InputError(f"levels must be finite numbers, not {scores}")
    rising = [sign * float(score) for score in scores]
    if any(lower >= higher for lower, higher in pairwise(rising)):
        raise InputError(f"levels must {'rise' if sign > 0 else 'fall'} towards the threshold, unlike {scores}")
    if rising and rising[-1] > sign * threshold:
        raise InputError(f"the level {scores[-1]} lies beyond the threshold {threshold}")
    return tuple(level for level in rising if level < sign * threshold)


def _read_branching(branching: Any, levels: tuple[float, ...] | None) -> tuple[float, ...]:
    """Check the user's branching factors, and return them as a tuple. A single number becomes a tuple of length 1."""
    factors = [branching]
    if np.iterable(branching):
        factors = list(branching)
        if levels is None:
            raise InputError("a list of branching factors needs the levels at which to branch: give levels")
        if len(factors) != len(levels):
            raise InputError(
                f"branching must be one number, or one for each level before the threshold: that is {len(levels)}, "
                f"not {len(factors)}"
            )
    for factor in factors:
        require_between("a branching factor", factor, 0, math.inf)
    return tuple(float(factor) for factor in factors)
