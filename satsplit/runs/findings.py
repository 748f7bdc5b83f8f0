"""What a planner has learnt about the answer apart from its replicates, for `report.py` to put into the result.

A front end, such as `count`, hands these findings over when the run ends, however it ends. So the result is made once,
from the replicates and the findings together, and no front end has to revise a status or a message afterwards.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import field
from typing import Any

from satsplit.structs import struct


@struct
class Objection:
    """A reason to withhold the interval, which makes the result `unreliable`."""

    # The text that becomes the result's message if the objection applies.
    message: str
    # The natural logarithm of a value that the answer is believed to be at least. The objection applies only if the
    # estimate falls short of this value by more than `half_widths` allows. With the default of infinity, the objection
    # always applies.
    log_at_least: float = math.inf
    # The tolerance of the comparison with `log_at_least`. The objection applies if
    # `log_at_least > log(estimate) + half_widths * h`, where h is the half-width of the interval on the log scale, or 0
    # if there is no interval.
    half_widths: float = 1.0
    # Whether to report `log_at_least` as the result's lower bound if the objection applies. This is meant for a bound
    # that has a small probability of being wrong, and so is reported only when it contradicts the estimate.
    is_lower_bound: bool = False


@struct
class CombinedEstimate:
    """A rough estimate for a run that ends before it has a final replicate.

    The planner may have divided the problem into subproblems, such as the components and cases of a formula. This
    estimate combines the pilots of all the subproblems.
    """

    log_value: float
    # Whether to report this estimate even if a pilot of the undivided problem has an estimate of its own. The planner
    # sets this when it has reason to think that a pilot of the undivided problem missed some of the formula's models.
    supersedes_pilots: bool
    # The opening words of the result's message, such as "Only pilots had finished". The report continues them, as in
    # "... when the time limit ended the run".
    cause: str


@struct
class Findings:
    """What a planner knows apart from the replicates, such as bounds on the answer. By default it knows nothing."""

    # Plain data to add to `Result.details`.
    details: Mapping[str, Any] = field(default_factory=dict)
    # The natural logarithms of a proved lower bound and a proved upper bound on the answer.
    log_lower_bound: float = -math.inf
    log_upper_bound: float = math.inf
    # The reasons to withhold the interval. The first one that applies gives the result its message.
    objections: Sequence[Objection] = ()
    combined: CombinedEstimate | None = None
    # A sentence that ends the result's message if no particle reached the event.
    if_not_reached: str = ""
    # The whole message for a planner that gave up for a reason of its own, in place of one about particles.
    if_given_up: str = ""
