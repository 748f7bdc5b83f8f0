"""The descriptions by which a checkpoint decides whether its replicates may be used for the current problem.

Replicates of another problem, or of a model that the user has since edited, estimate a different number. Mixing them
with new replicates would silently give a wrong answer. So each front end, such as `count` or `probability`, describes
its problem by an `Identity`, and a checkpoint that does not match is refused.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from satsplit.splitting.population import Population


@dataclass(frozen=True, eq=False)
class Stored:
    """The model states and scores that a checkpoint holds. A front end scores the states again to detect an edit."""

    # The samples of the event, from each finished final replicate that kept some.
    samples: list[Population]
    # The saved result of each tuning step (an expensive computation of the planner) of the most recent run, by the
    # step's name.
    tuning: dict[str, tuple[Any, ...]]


@dataclass(frozen=True, eq=False)
class Identity:
    """A front end's description of its problem, and its checks of what a checkpoint holds."""

    # The user's request, as plain data that a checkpoint must match exactly. A missing key counts as None. A key that
    # is added in a new release must therefore be None for every problem that earlier releases could solve, or the
    # checkpoints of those releases would be refused.
    facts: Mapping[str, Any] = field(default_factory=dict)
    # A function that raises `ValueError` if stored samples of the event do not have the form of this model's states.
    check_samples: Callable[[Population], None] = lambda samples: None
    # A function that names the parts of this model that an earlier release misread, where `facts` would not reveal the
    # difference. It returns an empty string if there are none, and is called only for a checkpoint of an earlier
    # format.
    misread_parts: Callable[[], str] = lambda: ""
    # Fingerprints that change if the user edits the model, each a text or a list of numbers. Each key names the piece
    # of the model that was fingerprinted, for use in an error message. If a checkpoint has a fingerprint under the same
    # key, the two must match up to rounding.
    marks: Mapping[str, str | list[float]] = field(default_factory=dict)
    # A function that scores stored states again, and describes a score that has changed, or returns an empty string.
    # It raises `ValueError` if the states are malformed.
    recheck: Callable[[Stored], str] = lambda stored: ""


@dataclass(frozen=True)
class Knowledge:
    """What this run's pilots found out about the event, which may show that stored replicates missed a part of it."""

    # The number of modes of the event that the importance density covers, or None if the plan has no such density.
    modes: int | None = None
    # The logarithm of a lower bound on the event's probability.
    log_bound: float = -math.inf
