"""What a front end gives a tuner: the run to work in, a unique name for its pilots, and a variance to aim at."""

from dataclasses import dataclass

from satsplit.pilots import policy
from satsplit.runs.run import Run


@dataclass(frozen=True, eq=False, kw_only=True)
class TuningTask:
    """What a tuner is asked to do, and the run in which it does it."""

    run: Run
    # The prefix of the pilots' names. A pilot's name determines its random seed and its entry in a checkpoint, so the
    # prefix must be unique in the run.
    name: str
    # The relative variance that one replicate of the tuned estimator should have.
    variance_goal: float = policy.VARIANCE_GOAL
    # The logarithm of the factor that turns a pilot's estimate into an estimate of the run's final answer. For one
    # component of a formula, for example, the factor is the product of the other components' counts. The run reports
    # the pilot's estimate times this factor if it ends before it has anything better. None means that the factor is not
    # known, and the pilots' estimates are then never reported.
    log_rest: float | None = 0.0

    @property
    def log_scale(self) -> float:
        """The logarithm of the factor by which the experiments multiply their estimates.

        It is 0 for a probability. A subclass overrides it to turn a probability into a count.
        """
        return 0.0

    @property
    def keep(self) -> int:
        """The number of survivors that each replicate of a pilot should return, or 0 to use `Experiment.keep`."""
        return 0
