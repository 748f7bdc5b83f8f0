"""Takes a run from its pilots to its result. Counts, probabilities, quantiles and paths all go through here.

A front end, such as `count` or `probability`, describes its task as a `Problem`. `estimate` has the front end's planner
run pilots and choose an experiment, runs independent replicates of that experiment until the stopping rule is met, and
reports their mean. Whatever the pilots chose is fixed before those replicates, which keeps them unbiased. A time limit
or an interrupt is no error: the result then holds what was known at that moment.
"""

from __future__ import annotations

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from satsplit.errors import Stopped, StorageError
from satsplit.results.result import Result
from satsplit.runs.findings import Findings
from satsplit.runs.outcome import Outcome
from satsplit.runs.report import report
from satsplit.runs.run import Run

if TYPE_CHECKING:
    from satsplit.splitting.compound import Replicable
    from satsplit.splitting.record import Replicate

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Problem:
    """A front end's description of what to estimate, as the functions and texts that `estimate` needs."""

    kind: Literal["count", "probability"]
    # The planner, as a function that runs the pilots. It returns the experiment to replicate, or a `Result` if the
    # answer is known without replicates, or None if the pilots found no way to the event. Its choices may depend on the
    # work counted, but never on the clock, `rel_error` or the workers. A seed then always gives the same plan, so a
    # finished run can be extended to a smaller error.
    plan: Callable[[Run], Replicable | Result | None]
    # A function that returns the planner's bounds, its objections to the estimate, and its details for the result. It
    # is called once, even if a limit or an interrupt ended the run.
    findings: Callable[[], Findings] = Findings
    # What the user should try if the estimate fails. It ends the result's message.
    advice: str = "try more sweeps or particles"
    # The factor that turns a level into the user's score. It is -1 if the score was negated, for an event such as "<=".
    level_sign: float = 1.0
    # An optional function that says whether the replicates so far suffice. It replaces the usual test, which is whether
    # the interval of their mean is within `rel_error`.
    enough: Callable[[Sequence[Replicate]], bool] | None = None
    # A function that returns the name of the final batch, called after planning. A checkpoint stores the replicates
    # under that name.
    batch_name: Callable[[], str] = lambda: "final"
    # The start of the result's message if a limit ends the run before it has any estimate.
    unfinished: str = Outcome.unfinished
    # A function that is called with the final replicates while the run is still open, for any further work. It is not
    # called if a limit or an interrupt cut the replicates short.
    afterwards: Callable[[Run, Sequence[Replicate]], None] = lambda run, replicates: None


def estimate(problem: Problem, run: Run) -> tuple[Result, Outcome]:
    """Open the run, plan and replicate the problem, and close the run again.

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
        # Treat this error as a stop if a signal has stopped the run, because a user's function may have caught the
        # signal's exception and raised another. A failure to save the checkpoint is always reported.
        if not run.stopped_by or isinstance(error, StorageError):
            raise
        stopped_by = run.stopped_by
    return "interrupt" if run.stopped_by == "interrupt" else stopped_by


def _should_report_a_pilot(run: Run, outcome: Outcome) -> bool:
    """Return whether to report a pilot's estimate, because the final replicates are missing or useless."""
    if not outcome.replicates:
        return bool(run.pilot_estimates)
    # Prefer a pilot if it reached the event and no final replicate did. This can happen when the final replicates were
    # given very few particles in order to fit within `max_calls`.
    return (
        outcome.stopped_by == "max_calls"
        and not any(replicate.reached for replicate in outcome.replicates)
        and any(replicate.reached for pilot in run.pilot_estimates for replicate in pilot.replicates)
    )
