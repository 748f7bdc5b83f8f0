"""What a front end gives a tuner: the run to work in, a name for the random streams, and a variance to reach."""

from dataclasses import dataclass

from satsplit.pilots import policy
from satsplit.runs.run import Run


@dataclass(frozen=True, eq=False, kw_only=True)
class TuningTask:
    """What a tuner is asked to do, and the run in which it does it."""

    run: Run
    # The random streams and checkpoint entries of the pilots are keyed by this name, so it must be unique in the run.
    name: str
    # The relative variance that one replicate of the tuned estimator should have.
    variance_goal: float = policy.VARIANCE_GOAL
    # A pilot's estimate times exp(log_rest) estimates the result of the whole run, and is reported if the run ends
    # early. None means that other parts of the result are still unknown, so that a pilot cannot be used in this way.
    log_rest: float | None = 0.0

    @property
    def log_scale(self) -> float:
        """The `log_scale` to give the experiments. A subclass overrides it to turn a probability into a count."""
        return 0.0

    @property
    def keep(self) -> int:
        """The number of survivors that each replicate of a pilot should return. At 0, the experiment decides."""
        return 0
