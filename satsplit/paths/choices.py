"""The keywords of `hitting_probability` that choose an algorithm, checked against each other.

The checks that `hitting_probability` shares with `satsplit.probability` are in `runs/algorithms.py`. This module lists
the algorithms for paths with the keywords that each accepts, and adds the checks that apply to paths alone.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from satsplit.errors import InputError
from satsplit.paths.process import require_finite
from satsplit.runs.algorithms import AlgorithmTable, read_algorithm_keywords, read_probe
from satsplit.runs.settings import Settings

ALGORITHMS = AlgorithmTable(
    keywords={
        "auto": ("levels", "p0"),
        "fixed-effort": ("levels", "p0"),
        "walks": ("levels", "p0"),
        "branching": ("levels", "p0", "branching"),
        "ams": ("k",),
        "last-particle": (),
        "ensemble": (),
    },
    selected_by={"branching": "branching", "k": "ams"},
)


@dataclass(frozen=True)
class Choices:
    """The user's checked keywords. For a field that is None, the pilots or a default supply the value."""

    threshold: float
    # The algorithm to run. `read_choices` replaces "auto" by "fixed-effort", and "last-particle" by "ams" with k = 1.
    algorithm: str
    # The user's levels, followed by the threshold, or None if the user gave no levels.
    goals: tuple[float, ...] | None
    # The mean number of children of a path that reaches a level: one number for all the levels, or one for each.
    branching: tuple[float, ...] | None
    # The pass rate that the adaptive pilot aims at when it places each level.
    p0: float | None
    # The number of paths that each iteration of adaptive multilevel splitting ("ams") replaces.
    k: int | None
    probe: bool
    # Whether the planner is free to choose between splitting at levels and the weighted ensemble. It is free only if
    # the user's algorithm was "auto" and no keyword that applies to splitting, such as `levels`, `p0` or `particles`,
    # is given.
    automatic: bool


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
    """Check these arguments of `hitting_probability`, and return them as `Choices`, or raise `InputError`."""
    require_finite("threshold", threshold)
    threshold = float(threshold)
    probe = read_probe(probe)
    keywords = {"levels": levels, "branching": branching, "p0": p0, "k": k}
    checked = read_algorithm_keywords(ALGORITHMS, algorithm, keywords, settings, threshold)
    if p0 is not None and levels is not None:
        raise InputError("p0 steers the choice of levels, so give either it or levels")
    if checked.name == "ensemble" and not probe:
        raise InputError("the ensemble learns its own score from the probe, so it cannot run with probe=False")
    algorithm = checked.name
    if algorithm == "auto":
        algorithm = "fixed-effort"
    elif algorithm == "last-particle":
        algorithm, k = "ams", 1
    return Choices(
        threshold=threshold,
        algorithm=algorithm,
        goals=None if checked.levels is None else (*checked.levels, threshold),
        branching=checked.branching,
        p0=None if p0 is None else float(p0),
        k=None if k is None else int(k),
        probe=probe,
        automatic=checked.name == "auto" and levels is None and p0 is None and settings.particles is None,
    )
