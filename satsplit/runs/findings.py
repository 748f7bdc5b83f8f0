"""What a planner has learnt about the answer apart from its replicates, for `report.py` to put into the result.

A front end, such as `count`, hands these findings over when the run ends, however it ends. So the result is made once,
from the replicates and the findings together, and no front end has to revise a status or a message afterwards.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True, eq=False)
class Objection:
    """A reason to withhold the interval, which makes the result `unreliable`."""

    # The text that becomes the result's message if the objection applies.
    message: str
    # The logarithm of a number that the answer is known to reach. The objection applies only if the estimate is below
    # that number, so with the default it always applies.
    log_at_least: float = math.inf
    # How far the estimate may be below that number before the objection applies, in half-widths of its interval.
    half_widths: float = 1.0
    # Whether that number becomes the result's lower bound if the objection applies. This is for a bound that may be
    # wrong with a small probability, and so is not reported beside an estimate that it does not contradict.
    is_lower_bound: bool = False


@dataclass(frozen=True, eq=False)
class CombinedEstimate:
    """An estimate from the pilots of all the parts of a problem, for a run that ends before it has a replicate."""

    log_value: float
    # Whether to prefer this estimate to a single pilot of the whole problem, which may be known to have missed a part.
    supersedes_pilots: bool
    # The start of the result's message, which goes on with words such as "when the time limit ended the run".
    cause: str


@dataclass(frozen=True, eq=False)
class Findings:
    """The bounds, objections and details that a planner has at one moment. The defaults say that it has none."""

    # Plain data to add to `Result.details`.
    details: Mapping[str, Any] = field(default_factory=dict)
    # The logarithms of proved bounds on the answer.
    log_lower_bound: float = -math.inf
    log_upper_bound: float = math.inf
    # The first of these objections that applies gives the result its message.
    objections: Sequence[Objection] = ()
    combined: CombinedEstimate | None = None
    # A sentence that ends the result's message if no particle reached the event.
    if_not_reached: str = ""
