"""Takes a run from its pilots to its result. Counts, probabilities, quantiles and paths all go through here.

A front end, such as `count` or `probability`, describes its task as a `Problem`. `estimate` has the front end's planner
run pilots and choose an experiment, runs independent replicates of that experiment until the stopping rule is met, and
reports their mean. Whatever the pilots chose is fixed before those replicates, which keeps them unbiased. A time limit
or an interrupt is no error: the result then holds what was known at that moment.
"""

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
from satsplit.runs.running_mean import RunningMean
from satsplit.splitting.compound import Replicable
from satsplit.splitting.intervals import MIN_REPLICATES
from satsplit.splitting.record import Replicate

logger = logging.getLogger(__name__)

# Replicates for each worker that a count may start beyond the stopping rule's next look, so that no worker idles while
# the last ones before the look finish. They are wasted if the rule stops there.
SPARE_PER_SLOT = 2


@dataclass(frozen=True, eq=False)
class Problem:
    """A front end's description of what to estimate, as the functions and texts that `estimate` needs."""

    kind: Literal["count", "probability"]
    # The planner. It runs pilots, and returns the experiment to replicate, or a `Result` if the answer is known without
    # replicates, or None if the pilots found no way to the event. Its choices may depend on the work counted, but never
    # on the clock, `rel_error` or the workers, so that a seed repeats and a finished run can be extended.
    plan: Callable[[Run], Replicable | Result | None]
    # This returns the planner's bounds, objections and details. It is called once, however the run has ended.
    findings: Callable[[], Findings] = Findings
    # What the user should try if the estimate fails. It ends the result's message.
    advice: str = "try more sweeps or particles"
    # The factor that turns a level into the user's score. It is -1 if the score was negated, for an event such as "<=".
    level_sign: float = 1.0
    # A test of whether the replicates so far suffice, which replaces that of the mean's interval against `rel_error`.
    enough: Callable[[Sequence[Replicate]], bool] | None = None
    # This returns the name of the final batch, after planning. A checkpoint stores the replicates under that name.
    batch_name: Callable[[], str] = lambda: "final"
    # The start of the result's message if a limit ends the run before it has any estimate.
    unfinished: str = Outcome.unfinished
    # Further work that needs both the final replicates and the open run. It is skipped if a limit ended the replicates.
    afterwards: Callable[[Run, Sequence[Replicate]], None] = lambda run, replicates: None


def estimate(problem: Problem, run: Run) -> tuple[Result, Outcome]:
    """Solve a problem within a run that is not yet open. Return the result, and the outcome that it was made from."""
    outcome = Outcome(level_sign=problem.level_sign, unfinished=problem.unfinished)

    def work() -> None:
        plan = problem.plan(run)
        if isinstance(plan, Result):
            outcome.known = plan
        elif plan is not None:
            _run_final_replicates(run, problem, plan, outcome)
            problem.afterwards(run, outcome.replicates)

    outcome.stopped_by = until_stopped(run, work)
    outcome.failures = run.failures
    if _should_report_a_pilot(run, outcome):
        pilot = best_pilot(run.pilot_estimates)
        outcome.experiment = pilot.experiment
        outcome.replicates = pilot.replicates
        outcome.pilots = len(run.pilot_estimates)
    result = report(problem.kind, outcome, run, problem.advice, problem.findings())
    logger.info("the run ended with status %s, after %.3g s", result.status, result.seconds)
    return result, outcome


def until_stopped(run: Run, work: Callable[[], None]) -> str:
    """Open the run, call `work`, and close the run again.

    Return "time_limit", "max_calls" or "interrupt" if one of those ended the work, and otherwise an empty string.
    """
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
        # When a signal breaks off a user's function, that function may catch our exception and raise another.
        if not run.stopped_by or isinstance(error, StorageError):
            raise
        stopped_by = run.stopped_by
    return "interrupt" if run.stopped_by == "interrupt" else stopped_by


def _should_report_a_pilot(run: Run, outcome: Outcome) -> bool:
    """Return whether a pilot has an estimate that is better than what the final replicates give."""
    if not outcome.replicates:
        return bool(run.pilot_estimates)
    # To fit within `max_calls`, the replicates may have been made so small that all died out where a pilot did not.
    return (
        outcome.stopped_by == "max_calls"
        and not any(replicate.reached for replicate in outcome.replicates)
        and any(replicate.reached for pilot in run.pilot_estimates for replicate in pilot.replicates)
    )


def _run_final_replicates(run: Run, problem: Problem, experiment: Replicable, outcome: Outcome) -> None:
    """Append replicates of the experiment to `outcome.replicates` until the stopping rule or a limit ends them."""
    batch = run.open(problem.batch_name(), experiment, final=True)
    outcome.experiment = batch.experiment
    kept = outcome.replicates
    mean = RunningMean(run.settings, experiment, problem.enough and partial(problem.enough, kept))
    run.snapshot = lambda: mean.progress(run.seconds)
    # Spare replicates that are discarded would make the calls of a user's score exceed those that the result reports.
    may_run_ahead = problem.kind == "count" and run.settings.replicates is None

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
