"""Fits the replicates into `max_calls`.

A run normally has at least `MIN_REPLICATES` replicates. Under a small cap it shrinks them, but only so far: a very
small replicate is skewed, and its batches of calls leave workers idle. Beyond that point the run has fewer replicates.
"""

from satsplit.pilots.policy import HIGHEST_VARIANCE
from satsplit.runs.run import Run
from satsplit.scores import policy
from satsplit.splitting.intervals import MIN_REPLICATES

# Replicates. A result with fewer gets no interval, so a plan never aims at fewer.
FEWEST_FOR_INTERVAL = 3


def replicate_draws(wanted: float, run: Run) -> int:
    """Return the number of draws in a replicate of importance sampling: about `wanted`, if `max_calls` allows it."""
    replicates = run.settings.replicates or _replicates_within_limits(run.draws_left / policy.FEWEST_PER_BATCH)
    draws = min(max(wanted, policy.FEWEST_DRAWS), policy.LONG_REPLICATE, run.draws_left / replicates)
    return run.settings.particles or max(int(draws), 2)


def affordable_share(calls: float, variance: float, run: Run, fewest_calls: float = 1) -> float:
    """Return the factor, at most 1, by which to shrink a replicate so that all the replicates fit into `max_calls`.

    At its full size a replicate takes `calls` and has the relative variance `variance`. The number of replicates is
    cut before one gets a variance above `HIGHEST_VARIANCE`, or fewer calls than `fewest_calls`.
    """
    if run.settings.max_calls is None:
        return 1.0
    replicates = run.settings.replicates
    if replicates is None:
        # Shrinking keeps the product of the calls and the variance, so both limits are written as such products.
        least_product = max(calls * variance, HIGHEST_VARIANCE * min(fewest_calls, calls), 1)
        replicates = _replicates_within_limits(HIGHEST_VARIANCE * run.draws_left / least_product)
    return min(run.draws_left / (replicates * calls), 1.0)


def _replicates_within_limits(affordable: float) -> int:
    """Return the number of replicates to plan for, given how many of the smallest useful size are affordable."""
    return int(min(max(affordable, FEWEST_FOR_INTERVAL), MIN_REPLICATES))
