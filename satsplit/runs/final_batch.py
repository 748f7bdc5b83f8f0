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

# The number of spare replicates per worker when counting a formula's models. If the stopping rule will next test the
# precision at n replicates, then `n + SPARE_PER_SLOT * workers` may be started. The spares keep the workers busy while
# the last of the n finish, and are wasted if the run stops at that test.
SPARE_PER_SLOT = 2


def run_final_batch(
    run: Run, batch: Batch, outcome: Outcome, enough: Callable[[Sequence[Replicate]], bool] | None, *, is_count: bool
) -> None:
    """Append the batch's replicates to `outcome.replicates` until the stopping rule or a limit ends them.

    `enough`, if given, says whether the replicates so far suffice, in place of the usual test of their interval.
    `is_count` is true for a model count, which may start `SPARE_PER_SLOT` replicates per worker beyond those that the
    stopping rule will next test.
    """
    outcome.experiment = batch.experiment
    kept = outcome.replicates
    mean = RunningMean(run.settings, batch.experiment, enough and partial(enough, kept))
    run.snapshot = lambda: mean.progress(run.seconds)
    # Start spare replicates only when counting a formula's models, and only if the user has not fixed the number of
    # replicates. With a user's score, discarded spares would have called the score more often than the result reports.
    may_run_ahead = is_count and run.settings.replicates is None

    def add(replicate: Replicate) -> None:
        _keep(run, batch, replicate, kept, is_count=is_count)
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
        # Before stopping, add any further replicates that workers have already finished, in order and up to the first
        # gap. Do this only if the stop came inside `run.take`, which then closes the batch and adds those replicates'
        # work to the run's total.
        while batch.closed and not mean.rule.done and isinstance(ready := batch.state(len(kept)), Replicate):
            add(ready)
        raise
    batch.closed = True
    run.show_progress()


def _keep(run: Run, batch: Batch, replicate: Replicate, kept: list[Replicate], *, is_count: bool) -> None:
    """Append a replicate to `kept`, and compact the list so that a long run stays small in memory and on disk.

    The first `pooling.KEPT_WHOLE` replicates stay whole. Each later replicate keeps the record of only its first stage.
    The later replicates are also grouped into blocks of `pooling.BLOCK`, and the tail curves and survivors of each full
    block are merged. Once a replicate will not change again, it is sealed, which tells the checkpoint to encode it only
    once. The replicates of walks are kept longer, as `pooling.py` says.
    """
    has_counts = len(kept) < pooling.KEPT_OF_WALKS and pooling.is_of_walks((kept or [replicate])[0], is_count=is_count)
    if len(kept) >= max(pooling.KEPT_WHOLE, batch.sealed) and not has_counts:
        batch.states[len(kept)] = replicate = replace(replicate, levels=replicate.levels[:1])
    kept.append(replicate)
    if len(kept) <= pooling.KEPT_WHOLE or (has_counts and is_count):
        run.seal(batch, len(kept))
    elif len(kept) - batch.sealed == pooling.BLOCK:
        first = batch.sealed
        kept[first:] = pooling.pool(kept[first:], seeds.stream(run.seed, "pooling", first))
        run.seal(batch, len(kept), kept[first:])
