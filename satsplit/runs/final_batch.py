"""Runs the final batch: the independent replicates that make the estimate, until the stopping rule is met."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from satsplit.errors import Stopped
from satsplit.runs import pooling, seeds
from satsplit.runs.batch import Batch
from satsplit.runs.outcome import Outcome
from satsplit.runs.run import Run
from satsplit.runs.running_mean import RunningMean
from satsplit.splitting.intervals import MIN_REPLICATES
from satsplit.splitting.record import Replicate

logger = logging.getLogger(__name__)

# The number of extra replicates, per worker, that a model count may start beyond the sample size at which the stopping
# rule next tests its precision. They keep the workers busy while the last replicates before the test finish, and are
# wasted if the run stops at that test.
SPARE_PER_SLOT = 2


def run_final_batch(
    run: Run, batch: Batch, outcome: Outcome, enough: Callable[[Sequence[Replicate]], bool] | None, *, is_count: bool
) -> None:
    """Append the batch's replicates to `outcome.replicates` until the stopping rule or a limit ends them.

    `enough`, if given, says whether the replicates so far suffice, in place of the usual test of their interval.
    `is_count` is true for a model count, which may start a few more replicates than it turns out to need.
    """
    outcome.experiment = batch.experiment
    kept = outcome.replicates
    mean = RunningMean(run.settings, batch.experiment, enough and partial(enough, kept))
    run.snapshot = lambda: mean.progress(run.seconds)
    # Only a model count starts extra replicates in advance. With a user's score, extra replicates that were then
    # discarded would make more calls of the score than the result reports.
    may_run_ahead = is_count and run.settings.replicates is None

    def add(replicate: Replicate) -> None:
        _keep(run, batch, replicate, kept)
        mean.add(replicate)
        is_power_of_two = len(kept).bit_count() == 1
        if len(kept) >= MIN_REPLICATES and is_power_of_two and logger.isEnabledFor(logging.INFO):
            logger.info("%s", mean.describe())

    logger.info("the pilots are done; running independent replicates until the interval is narrow enough")
    try:
        while not mean.rule.done:
            spare = SPARE_PER_SLOT * run.slots if may_run_ahead else 0
            add(run.take(batch, mean.rule.next_look + spare))
    except (Stopped, KeyboardInterrupt):
        # Before stopping, add the next replicates in order if workers have already finished them. Do so only if the
        # batch is closed, which shows that the stop came inside `run.take`: only then has their work been counted.
        while batch.closed and not mean.rule.done and isinstance(ready := batch.state(len(kept)), Replicate):
            add(ready)
        raise
    batch.closed = True
    run.show_progress()


def _keep(run: Run, batch: Batch, replicate: Replicate, kept: list[Replicate]) -> None:
    """Append a replicate to `kept`, and compact the list so that a long run stays small in memory and on disk.

    The first `pooling.KEPT_WHOLE` replicates stay whole. Each later one keeps only its first level, and the curves and
    survivors of every `pooling.BLOCK` of them are merged. Replicates are sealed (marked as final for the checkpoint)
    once they will not be changed again.
    """
    if len(kept) >= max(pooling.KEPT_WHOLE, batch.sealed):
        batch.states[len(kept)] = replicate = replace(replicate, levels=replicate.levels[:1])
    kept.append(replicate)
    if len(kept) <= pooling.KEPT_WHOLE:
        run.seal(batch, len(kept))
    elif len(kept) - batch.sealed == pooling.BLOCK:
        first = batch.sealed
        kept[first:] = pooling.pool(kept[first:], seeds.stream(run.seed, "pooling", first))
        run.seal(batch, len(kept), kept[first:])
