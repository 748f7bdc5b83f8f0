"""What a front end tells a checkpoint about its problem."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from satsplit.splitting.population import Population


class Stored(NamedTuple):
    """The states that a checkpoint holds, with the scores that they had."""

    samples: list[Population]  # of the event, from each finished replicate that kept some
    tuning: dict[str, tuple[Any, ...]]  # the parts of each tuning step of the latest plan, by its name


@dataclass(frozen=True, eq=False)
class Identity:
    # What the user asked, as plain data that a checkpoint must match. It is part of the format: a new fact must be
    # None for the problems that could be asked before.
    facts: Mapping[str, Any] = field(default_factory=dict)
    check_samples: Callable[[Population], None] = lambda samples: None  # raises ValueError
    # Names the parts of the model that were misread when checkpoints had format 1, without that showing in the facts.
    # It is called only for a checkpoint of that format.
    misread_in_format1: Callable[[], str] = lambda: ""
    # A mark is a fingerprint of one part of the model, as a text or a list of numbers, under the name that a refusal
    # gives that part. A checkpoint must match the marks that it holds, up to rounding.
    marks: Mapping[str, str | list[float]] = field(default_factory=dict)
    # Scores stored states again, and says how the model has changed, if it has. Malformed ones raise ValueError.
    recheck: Callable[[Stored], str] = lambda stored: ""


class Knowledge(NamedTuple):
    """What the pilots found of the event, by which the stored replicates of another plan may be known to be too low."""

    modes: int | None = None  # that an importance density covers. None: the plan has no such density
    log_bound: float = -math.inf  # below the probability
