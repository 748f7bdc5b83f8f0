"""What a planner has learnt about the answer apart from its replicates, for `report.py` to put into the result.

A front end hands these over when the run ends, however it ends. So the result is made once, from the replicates and
the findings together, and no front end has to revise a status or a message afterwards.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Objection:
    """A reason to withhold the interval, which makes the result `unreliable`."""

    # It becomes the result's message.
    message: str
    # The logarithm of a number that the answer is known to reach. The objection stands only if the estimate is below
    # that, so the default makes it stand always.
    log_at_least: float = math.inf
    # How many half-widths of its interval the estimate may be below that number without being objected to.
    half_widths: float = 1.0


@dataclass(frozen=True)
class CombinedEstimate:
    """An estimate from the pilots of all the parts of a problem, for a run that ends before it has a replicate."""

    log_value: float
    # Whether to prefer it to a single pilot of the whole problem, which a planner may know to have missed a part.
    supersedes_pilots: bool
    # The start of the result's message, which goes on with "when the time limit ended the run".
    cause: str


@dataclass(frozen=True)
class Findings:
    """What a planner knows at the moment when it is asked. The defaults say that it knows nothing."""

    # Plain data for `Result.details`.
    details: Mapping[str, Any] = field(default_factory=dict)
    # The logarithms of proved bounds on the answer.
    log_lower_bound: float = -math.inf
    log_upper_bound: float = math.inf
    # The first that stands decides the message.
    objections: Sequence[Objection] = ()
    combined: CombinedEstimate | None = None
    # A sentence to end the message with, if no particle reached the event.
    if_not_reached: str = ""
