"""The records by which a checkpoint decides whether its replicates may be used for the problem at hand.

Replicates of another problem, or of a model that the user has edited since, estimate another number. Mixing them in
would give a wrong answer with no sign of it. So each front end, such as `count` or `probability`, describes its problem
by an `Identity`, and a checkpoint that does not match is refused.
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
    """The states that a checkpoint holds, with their scores at that time, which a front end can compute again."""

    # The samples of the event, from each finished final replicate that kept some.
    samples: list[Population]
    # The value of each tuning step of the latest plan, by the name that was given to `Run.once`.
    tuning: dict[str, tuple[Any, ...]]


@dataclass(frozen=True, eq=False)
class Identity:
    """A front end's description of its problem, and its checks of what a checkpoint holds."""

    # What the user asked, as plain data that a checkpoint must match exactly. A missing key counts as None, so a new
    # key must be None for every problem that an earlier release could solve, or their checkpoints would be refused.
    facts: Mapping[str, Any] = field(default_factory=dict)
    # A function that raises `ValueError` if stored samples of the event do not have the form of this model's states.
    check_samples: Callable[[Population], None] = lambda samples: None
    # A function that names the parts of the model that an earlier release read wrongly, in a way that `facts` does not
    # show. It returns an empty string if there are none, and is called only for a checkpoint of an earlier format.
    misread_parts: Callable[[], str] = lambda: ""
    # A fingerprint of each part of the model, as a text or a list of numbers. The key names that part in an error
    # message. A checkpoint must match those fingerprints that it holds, up to rounding.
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
