"""The replicates and other data that a run has when it ends, from which `report.py` makes the result."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from satsplit.results.result import Result

if TYPE_CHECKING:
    from satsplit.splitting.compound import Replicable
    from satsplit.splitting.record import Replicate

# The words by which a message names each reason for a run to stop early.
LIMITS = {"time_limit": "the time limit", "max_calls": "max_calls", "interrupt": "an interrupt"}


@dataclass(eq=False)
class Outcome:
    """The raw material of a result: the replicates that a run has finished, and how the run ended."""

    # The experiment that produced the replicates, or None if the run ended before it had chosen one.
    experiment: Replicable | None = None
    replicates: list[Replicate] = field(default_factory=list)
    # The planner's own result, if it found the answer without replicates.
    known: Result | None = None
    # The key in `LIMITS` of what ended the run early, or an empty string if nothing did.
    stopped_by: str = ""
    # If `replicates` come from a pilot and not from the final batch, the number of pilots among which that pilot was
    # chosen. Otherwise this is 0.
    pilots: int = 0
    # The factor, 1 or -1, that turns a level into the user's score.
    level_sign: float = 1.0
    # How many calls of the user's model gave no value, including those of the pilots.
    failures: int = 0
    # The start of the result's message if a limit ended the run before it had any estimate.
    unfinished: str = "No particle had reached the target"

    @property
    def log_scale(self) -> float:
        """The logarithm of the factor that turns a replicate's probability into the answer."""
        return self.experiment.log_scale if self.experiment else 0.0
