"""Fits the replicates into `max_calls`.

By default a run has at least `MIN_REPLICATES` replicates. If `max_calls` is too small for that many, each replicate is
made smaller, but only down to a limit. A very small replicate has a skewed estimate, and scores too few points at a
time to keep an executor's workers busy. Once the replicates are at that limit, the run has fewer of them instead.
"""

from satsplit.pilots.policy import HIGHEST_VARIANCE
from satsplit.runs.run import Run
from satsplit.scores import policy
from satsplit.splitting.intervals import MIN_REPLICATES

# The smallest number of replicates that a run plans for, however small `max_calls` is. A result with fewer replicates
# gets no confidence interval.
FEWEST_FOR_INTERVAL = 3


def replicate_draws(wanted: float, run: Run) -> int:
    """Return the number of draws in a replicate of importance sampling.

    That is the user's `particles` if given. Otherwise it is `wanted`, kept between `FEWEST_DRAWS` and `LONG_REPLICATE`,
    and then reduced if the replicates would not fit into `max_calls`.
    """
    replicates = run.settings.replicates or _replicates_within_limits(run.draws_left / policy.FEWEST_PER_BATCH)
    draws = min(max(wanted, policy.FEWEST_DRAWS), policy.LONG_REPLICATE, run.draws_left / replicates)
    return run.settings.particles or max(int(draws), 2)


def affordable_share(calls: float, variance: float, run: Run, fewest_calls: float = 1) -> float:
    """Return the factor, at most 1, by which to shrink a replicate so that all the replicates fit into `max_calls`.

    At its full size a replicate takes `calls` calls and has the relative variance `variance`. If shrinking would raise
    that variance above `HIGHEST_VARIANCE`, or leave a replicate fewer calls than `fewest_calls`, the factor is computed
    for fewer replicates, down to `FEWEST_FOR_INTERVAL`. A number of replicates that the user has set is never changed.
    """
    if run.settings.max_calls is None:
        return 1.0
    replicates = run.settings.replicates
    if replicates is None:
        # Find how many replicates of the smallest allowed size are affordable. That size, in calls, is
        # `least_product / HIGHEST_VARIANCE`. Shrinking a replicate leaves `calls * variance` unchanged, so the first
        # term of `least_product` keeps the variance at or below `HIGHEST_VARIANCE`. The second term keeps the size at
        # or above `min(fewest_calls, calls)`.
        least_product = max(calls * variance, HIGHEST_VARIANCE * min(fewest_calls, calls), 1)
        replicates = _replicates_within_limits(HIGHEST_VARIANCE * run.draws_left / least_product)
    return min(run.draws_left / (replicates * calls), 1.0)


def _replicates_within_limits(affordable: float) -> int:
    """Return the number of replicates to plan for, given how many of the smallest useful size are affordable."""
    return int(min(max(affordable, FEWEST_FOR_INTERVAL), MIN_REPLICATES))
