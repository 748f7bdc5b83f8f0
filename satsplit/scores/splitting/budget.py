"""How many score calls one replicate gets."""

from satsplit.pilots.policy import HIGHEST_VARIANCE
from satsplit.runs.run import Run
from satsplit.scores import policy
from satsplit.splitting.intervals import MIN_REPLICATES

FEWEST_FOR_INTERVAL = 3


def replicate_draws(wanted: float, run: Run) -> int:
    """Return the draws of a replicate of importance sampling. Under `max_calls` there may be fewer replicates."""
    wide_enough = int(min(max(run.draws_left / policy.WIDTH, FEWEST_FOR_INTERVAL), MIN_REPLICATES))
    calls_each = run.draws_left / (run.settings.replicates or wide_enough)
    return run.settings.particles or max(
        int(min(max(wanted, policy.FEWEST_DRAWS), policy.LONG_REPLICATE, calls_each)), 2
    )


def affordable(calls: float, variance: float, run: Run, fewest_calls: float = 1) -> float:
    """The factor, at most 1, that fits replicates of this cost and relative variance into `max_calls`.

    There are fewer replicates, rather than ones that are skewed or have under `fewest_calls`.
    """
    if run.settings.max_calls is None:
        return 1.0
    replicates = run.settings.replicates
    if replicates is None:
        calm = HIGHEST_VARIANCE * run.draws_left / max(calls * variance, HIGHEST_VARIANCE * min(fewest_calls, calls), 1)
        replicates = int(min(max(calm, FEWEST_FOR_INTERVAL), MIN_REPLICATES))
    return min(run.draws_left / (replicates * calls), 1.0)
