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

# Replicates for each worker that a count may start beyond the stopping rule's next look, so that no worker idles while
# the last ones before the look finish. They are wasted if the rule stops there.
SPARE_PER_SLOT = 2


def run_final_batch(
    run: Run, batch: Batch, outcome: Outcome, enough: Callable[[Sequence[Replicate]], bool] | None, *, is_count: bool
) -> None:
    """Append the batch's replicates to `outcome.replicates` until the stopping rule or a limit ends them.

    `enough`, if given, tests the replicates so far in place of the usual test of their interval.
    """
    outcome.experiment = batch.experiment
    kept = outcome.replicates
    mean = RunningMean(run.settings, batch.experiment, enough and partial(enough, kept))
    run.snapshot = lambda: mean.progress(run.seconds)
    # Spare replicates that are discarded would make the calls of a user's score exceed those that the result reports.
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
        # Use the next replicates too, if workers have finished them. Their work has been counted only if the stop came
        # inside `take`, which then closed the batch.
        while batch.closed and not mean.rule.done and isinstance(ready := batch.state(len(kept)), Replicate):
            add(ready)
        raise
    batch.closed = True
    run.show_progress()


def _keep(run: Run, batch: Batch, replicate: Replicate, kept: list[Replicate]) -> None:
    """Append a replicate to `kept`, and shrink what is kept as `pooling` describes, so that a long run stays small."""
    if len(kept) >= max(pooling.KEPT_WHOLE, batch.sealed):
        batch.states[len(kept)] = replicate = replace(replicate, levels=replicate.levels[:1])
    kept.append(replicate)
    if len(kept) <= pooling.KEPT_WHOLE:
        run.seal(batch, len(kept))
    elif len(kept) - batch.sealed == pooling.BLOCK:
        first = batch.sealed
        kept[first:] = pooling.pool(kept[first:], seeds.stream(run.seed, "pooling", first))
        run.seal(batch, len(kept), kept[first:])
