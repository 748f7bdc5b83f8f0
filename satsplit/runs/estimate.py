"""From a planner to a result: pilots, then replicates until the stopping rule is met."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

from satsplit.errors import Stopped, StorageError
from satsplit.results.result import Result
from satsplit.runs import pooling, seeds
from satsplit.runs.batch import Batch
from satsplit.runs.findings import Findings
from satsplit.runs.pilot_estimates import best_pilot
from satsplit.runs.report import Outcome, report
from satsplit.runs.run import Run
from satsplit.runs.stopping import StoppingRule
from satsplit.splitting.compound import Replicable
from satsplit.splitting.intervals import MIN_REPLICATES
from satsplit.splitting.record import Replicate

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Problem:
    """What a front end tells the driver."""

    kind: Literal["count", "probability"]
    # Runs pilots, and returns the experiment to replicate. None: the pilots found no way to the event.
    # A `Result`: the answer is known without replicates. It may tune on work counted, but never on the clock,
    # `rel_error` or the workers, so that a seed repeats and a finished run can be extended.
    plan: Callable[[Run], Replicable | Result | None]
    # What the planner knows besides. It is called once, when the run has ended in whatever way.
    findings: Callable[[], Findings] = Findings
    advice: str = "try more sweeps or particles"  # ends the message of a result that went wrong
    level_sign: float = 1.0  # -1 if the engine climbs the negative of the user's score
    # Stands in for the test of the mean's interval against `rel_error`.
    enough: Callable[[Sequence[Replicate]], bool] | None = None
    pool_curves: bool = True  # False for a front end that reads each replicate's own curve, however many they are
    # Of the batch that makes the estimate, asked for after planning. A checkpoint keeps replicates by this name.
    batch_name: Callable[[], str] = lambda: "final"
    unfinished: str = Outcome.unfinished
    # Work that needs the replicates, and the run too. It is skipped if a limit ended them.
    afterwards: Callable[[Run, Sequence[Replicate]], None] = lambda run, replicates: None


def estimate(problem: Problem, run: Run) -> tuple[Result, Outcome]:
    """The result, and the replicates behind it for front ends that read more from them."""
    outcome = Outcome(level_sign=problem.level_sign, unfinished=problem.unfinished)

    def work() -> None:
        plan = problem.plan(run)
        if isinstance(plan, Result):
            outcome.known = plan
        elif plan is not None:
            _replicate(run, problem, plan, outcome)
            problem.afterwards(run, outcome.replicates)

    outcome.stopped_by = until_stopped(run, work)
    outcome.failures = run.failures
    # Replicates that a cap on calls made too small may all die out, where the pilot did not.
    stunted = outcome.stopped_by == "max_calls" and not any(r.reached for r in outcome.replicates)
    stunted = stunted and any(r.reached for pilot in run.pilot_estimates for r in pilot.replicates)
    if run.pilot_estimates and (stunted or not outcome.replicates):
        pilot = best_pilot(run.pilot_estimates)
        outcome.experiment, outcome.replicates = pilot.experiment, pilot.replicates
        outcome.pilots = len(run.pilot_estimates)
    result = report(problem.kind, outcome, run, problem.advice, problem.findings())
    logger.info("the run ended with status %s, after %.3g s", result.status, result.seconds)
    return result, outcome


def until_stopped(run: Run, work: Callable[[], None]) -> str:
    """Opens the run for the work, and names the limit that ended it, if one did."""
    stopped_by = ""
    try:
        with run:
            run.show_progress()
            work()
    except Stopped as stop:
        stopped_by = str(stop)
    except KeyboardInterrupt:
        stopped_by = "interrupt"
    except Exception as error:
        # A call that a signal broke off may have been wrapped in another error on its way up.
        if not run.stopped_by or isinstance(error, StorageError):
            raise
        stopped_by = run.stopped_by
    return "interrupt" if run.stopped_by == "interrupt" else stopped_by


def _replicate(run: Run, problem: Problem, experiment: Replicable, outcome: Outcome) -> None:
    settings = run.settings
    batch = run.open(problem.batch_name(), experiment, final=True)
    outcome.experiment = batch.experiment
    rule = StoppingRule(settings, problem.enough and partial(problem.enough, outcome.replicates), experiment.bounded)
    run.snapshot = lambda: rule.progress(experiment.log_scale, run.seconds)
    kept = outcome.replicates

    def add(replicate: Replicate) -> None:
        _keep(run, batch, replicate, kept, problem.pool_curves)
        rule.add(replicate)
        count = len(kept)
        if count >= MIN_REPLICATES and count.bit_count() == 1 and logger.isEnabledFor(logging.INFO):
            logger.info("%s", rule.describe(experiment.log_scale))

    logger.info("the pilots are done; running independent replicates until the interval is narrow enough")
    try:
        while not rule.met:
            # Work beyond the next look may be thrown away. That is harmless for a count, but would make a score's
            # calls more than those reported.
            spare = 2 * run.slots if problem.kind == "count" and settings.replicates is None else 0
            add(run.take(batch, rule.next_look + spare))
    except (Stopped, KeyboardInterrupt):
        # Workers may have finished the next ones. `take` has booked their work, unless the stop came outside it.
        while batch.closed and not rule.met and isinstance(ready := batch.state(len(kept)), Replicate):
            add(ready)
        raise
    batch.closed = True
    run.show_progress()


def _keep(run: Run, batch: Batch, replicate: Replicate, kept: list[Replicate], pool_curves: bool) -> None:
    """Add a replicate to those kept, with no more of it than the report needs."""
    if len(kept) >= max(pooling.KEPT_WHOLE, batch.sealed):
        survivors = replicate.survivors if pool_curves else None
        batch.states[len(kept)] = replicate = replace(replicate, levels=replicate.levels[:1], survivors=survivors)
    kept.append(replicate)
    if len(kept) <= pooling.KEPT_WHOLE or not pool_curves:
        run.seal(batch, len(kept))
    elif len(kept) - batch.sealed == pooling.BLOCK:
        first = batch.sealed
        kept[first:] = pooling.pool(kept[first:], seeds.stream(run.seed, "pooling", first))
        run.seal(batch, len(kept), kept[first:])
