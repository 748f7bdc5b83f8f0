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
