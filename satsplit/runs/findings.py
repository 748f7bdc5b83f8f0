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
    # The logarithm of a lower bound on the answer. The objection applies only if the estimate is below this bound, so
    # with the default of infinity it always applies.
    log_at_least: float = math.inf
    # How far the estimate may be below `log_at_least` before the objection applies, in half-widths of its interval.
    half_widths: float = 1.0
    # Whether to report `log_at_least` as the result's lower bound if the objection applies. This is meant for a bound
    # that has a small probability of being wrong, and so is reported only when it contradicts the estimate.
    is_lower_bound: bool = False


@dataclass(frozen=True, eq=False)
class CombinedEstimate:
    """A rough estimate for a run that ends before it has a final replicate.

    The planner may have divided the problem into subproblems, such as the components and cases of a formula. This
    estimate combines the pilots of all the subproblems.
    """

    log_value: float
    # Whether to report this estimate even if a single pilot of the whole problem has one. That is the better choice
    # when the single pilot may have missed some of the models.
    supersedes_pilots: bool
    # The start of the result's message, such as "Only pilots had finished". The report completes the sentence with
    # words such as "when the time limit ended the run".
    cause: str


@dataclass(frozen=True, eq=False)
class Findings:
    """The bounds, objections and details that a planner has at one moment. The defaults say that it has none."""

    # Plain data to add to `Result.details`.
    details: Mapping[str, Any] = field(default_factory=dict)
    # The logarithms of proved bounds on the answer.
    log_lower_bound: float = -math.inf
    log_upper_bound: float = math.inf
    # The reasons to withhold the interval. The first one that applies gives the result its message.
    objections: Sequence[Objection] = ()
    combined: CombinedEstimate | None = None
    # A sentence that ends the result's message if no particle reached the event.
    if_not_reached: str = ""
