"""The replicates and other data that a run has when it ends, from which `report.py` makes the result.

First a run's planner makes trial runs, called pilots, to choose an experiment. Then independent replicates of that
experiment, called the final batch, make the estimate. A limit can end the run during the pilots or during the final
batch.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from satsplit.results.result import Result

if TYPE_CHECKING:
    from satsplit.splitting.compound import Replicable
    from satsplit.splitting.record import Replicate

# For each reason that a run may stop early, the phrase that names it in the result's message.
LIMITS = {"time_limit": "the time limit", "max_calls": "max_calls", "interrupt": "an interrupt"}


@dataclass(eq=False)
class Outcome:
    """The raw material of a result: the replicates that a run has finished, and how the run ended."""

    # The experiment that produced the replicates, or None if the run ended before it had chosen one.
    experiment: Replicable | None = None
    replicates: list[Replicate] = field(default_factory=list)
    # A finished result, such as an exact count, if the answer was found before any replicates were needed. It is then
    # reported in place of an estimate. Otherwise this is None.
    known: Result | None = None
    # Why the run ended early: "time_limit", "max_calls" or "interrupt". It is empty if the run was not cut short.
    stopped_by: str = ""
    # The number of pilots from which one was picked to supply `replicates`, in place of a final batch that gave no
    # usable estimate. It is 0 if `replicates` does not come from a pilot.
    pilots: int = 0
    # The sign, 1 or -1, that converts the engine's levels back to the user's scores. It is -1 for an event such as
    # score <= threshold, for which the engine works with the negated score.
    level_sign: float = 1.0
    # The number of calls in which the user's function failed to give a value, including calls made by pilots.
    failures: int = 0
    # The opening words of the result's message when a limit or an interrupt ends the run before it has any estimate.
    # The report continues them, as in "... when the time limit ended the run".
    unfinished: str = "No particle had reached the target"

    @property
    def log_scale(self) -> float:
        """The logarithm of the factor that turns a replicate's probability into the answer."""
        return self.experiment.log_scale if self.experiment else 0.0
