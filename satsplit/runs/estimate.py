"""Takes a run from its pilots to its result. Counts, probabilities, quantiles and paths all go through here.

A front end, such as `count` or `probability`, describes its task as a `Problem`. `estimate` has the front end's planner
run pilots and choose an experiment, runs independent replicates of that experiment until the stopping rule is met, and
reports their mean. All the planner's choices are made before those replicates start, so the tuning adds no bias to
them. No replicates are run if the planner finds the answer itself, or finds no way to reach the event. A time limit or
an interrupt is no error: the result then holds what was known at that moment, which may be only a pilot's estimate.
"""

from __future__ import annotations

import logging
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Literal

from satsplit.errors import Stopped, StorageError
from satsplit.results.result import Result
from satsplit.runs.findings import Findings
from satsplit.runs.outcome import Outcome
from satsplit.runs.report import report
from satsplit.runs.run import Run
from satsplit.structs import struct

if TYPE_CHECKING:
    from satsplit.splitting.compound import Replicable
    from satsplit.splitting.record import Replicate

logger = logging.getLogger(__name__)


@struct
class Problem:
    """A front end's description of what to estimate, as the functions and texts that `estimate` needs."""

    kind: Literal["count", "probability"]
    # The function that runs the pilots and chooses how to estimate. It returns the experiment to replicate, or a
    # `Result` if it has already found the answer (an exact count, for example), or None if the pilots found no way to
    # reach the event. Its choices may depend on how much work it has done, but never on the clock, `rel_error` or the
    # number of workers. A given seed then always leads to the same experiment, so a finished run can be resumed from
    # its checkpoint with a smaller `rel_error`.
    plan: Callable[[Run], Replicable | Result | None]
    # A function that returns what the planner has learnt apart from the replicates: bounds on the answer, reasons to
    # distrust the estimate, and entries for `Result.details`. It is called once at the end, even if a limit or an
    # interrupt cut the run short.
    findings: Callable[[], Findings] = Findings
    # The advice that the result's message gives the user if the estimate fails for a reason other than a limit or an
    # interrupt.
    advice: str = "try more sweeps or particles"
    # The sign, 1 or -1, that converts the engine's levels back to the user's scores. The engine always climbs, so for
    # an event such as score <= threshold it works with the negated score, and the sign is -1.
    level_sign: float = 1.0
    # An optional function that says whether the replicates so far suffice. It replaces the usual test, which is whether
    # the interval of their mean is within `rel_error`.
    enough: Callable[[Sequence[Replicate]], bool] | None = None
    # A function that returns the name of the final batch, called after planning. A checkpoint stores the replicates
    # under that name.
    batch_name: Callable[[], str] = lambda: "final"
    # The opening words of the result's message when a limit or an interrupt ends the run before it has any estimate.
    # The report continues them, as in "... when the time limit ended the run".
    unfinished: str = Outcome.unfinished
    # A function that is called with the final replicates while the run is still active, so that the front end can do
    # more work under the run's limits. It is not called if a limit or an interrupt cut the replicates short.
    afterwards: Callable[[Run, Sequence[Replicate]], None] = lambda run, replicates: None


def estimate(problem: Problem, run: Run) -> tuple[Result, Outcome]:
    """Have the problem's planner choose an experiment, and run replicates of that experiment to make an estimate.

    No replicates are run if the planner returns a finished result or None. The work is done inside a `with run:` block,
    so the caller must not have entered one.

    Return the result, together with the `Outcome`, which holds the replicates that the result was made from.
    """
    outcome = Outcome(level_sign=problem.level_sign, unfinished=problem.unfinished)

    def work() -> None:
        plan = problem.plan(run)
        if isinstance(plan, Result):
            outcome.known = plan
        elif plan is not None:
            from satsplit.runs.final_batch import run_final_batch

            batch = run.open(problem.batch_name(), plan, final=True)
            run_final_batch(run, batch, outcome, problem.enough, is_count=problem.kind == "count")
            problem.afterwards(run, outcome.replicates)

    outcome.stopped_by = until_stopped(run, work)
    outcome.failures = run.failures
    if _should_report_a_pilot(run, outcome):
        from satsplit.runs.pilot_estimates import best_pilot

        pilot = best_pilot(run.pilot_estimates)
        outcome.experiment = pilot.experiment
        outcome.replicates = pilot.replicates
        outcome.pilots = len(run.pilot_estimates)
    result = report(problem.kind, outcome, run, problem.advice, problem.findings())
    logger.info("the run ended with status %s, after %.3g s", result.status, result.seconds)
    return result, outcome


def until_stopped(run: Run, work: Callable[[], None]) -> str:
    """Call `work` inside a `with run:` block, which sets up the run's signal handlers, checkpoint and workers.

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
        # If Ctrl-C or the time limit's alarm has already stopped the run, ignore this error and report the stop. The
        # user's function may have caught the exception from the signal handler and raised its own. Otherwise raise the
        # error. A `StorageError`, which is a failure to access the checkpoint, is raised in either case.
        if not run.stopped_by or isinstance(error, StorageError):
            raise
        stopped_by = run.stopped_by
    return "interrupt" if run.stopped_by == "interrupt" else stopped_by


def _should_report_a_pilot(run: Run, outcome: Outcome) -> bool:
    """Return whether to report a pilot's estimate, because the final replicates are missing or useless."""
    if not outcome.replicates:
        return bool(run.pilot_estimates)
    # Final replicates exist, so prefer a pilot only if `max_calls` ended the run, no final replicate reached the event,
    # and some pilot did. This can happen when the final replicates were given very few particles to fit within
    # `max_calls`.
    return (
        outcome.stopped_by == "max_calls"
        and not any(replicate.reached for replicate in outcome.replicates)
        and any(replicate.reached for pilot in run.pilot_estimates for replicate in pilot.replicates)
    )
