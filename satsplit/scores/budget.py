"""How many score calls one replicate gets."""

from satsplit.pilots.policy import HIGHEST_VARIANCE
from satsplit.runs.run import Run
from satsplit.splitting.intervals import MIN_REPLICATES

FEWEST_FOR_INTERVAL = 3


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
