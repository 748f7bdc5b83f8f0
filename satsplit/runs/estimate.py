"""From a planner to a result: pilots, then replicates until the stopping rule is met."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from satsplit.errors import Stopped
from satsplit.runs.report import Outcome, report
from satsplit.runs.run import Run
from satsplit.runs.settings import Settings
from satsplit.splitting.experiment import Experiment, Product
from satsplit.splitting.intervals import MIN_REPLICATES, summarise
from satsplit.splitting.result import Result
from satsplit.splitting.stage import ESTIMATORS

# With this many replicates and none in the event, more of the same will not help.
GIVE_UP_AFTER = 2 * MIN_REPLICATES


@dataclass
class Problem:
    """What a front end tells the driver. The planner may fill in `log_scale` and `details` as it learns them."""

    kind: Literal["count", "probability"]
    # Runs pilots, and returns the experiment to replicate. None: the pilots found no way to the event.
    # A `Result`: the answer is known without replicates. It may tune on work counted, but never on the clock,
    # `rel_error` or the workers, so that a seed repeats and a finished run can be extended.
    plan: Callable[[Run], Experiment | Product | Result | None]
    identity: Callable[[], Mapping[str, Any]] = dict
    advice: str = "try more sweeps or particles"  # ends the message of a result that went wrong
    log_scale: float = 0.0  # the answer is the estimated probability times exp(log_scale)
    details: dict[str, Any] = field(default_factory=dict)


def estimate(problem: Problem, settings: Settings) -> tuple[Result, Outcome]:
    """The result, and the replicates behind it for front ends that read more from them."""
    outcome = Outcome()
    with Run(settings, problem.identity) as run:
        try:
            plan = problem.plan(run)
            if isinstance(plan, Result):
                outcome.known = plan
            elif plan is not None:
                _replicate(run, plan, outcome)
        except Stopped as stop:
            outcome.stopped_by = str(stop)
        except KeyboardInterrupt:
            outcome.stopped_by = "interrupt"
        if not outcome.replicates and run.pilots:
            outcome.use_pilot(run.pilots)
        return report(problem.kind, outcome, run, problem.log_scale, problem.advice, problem.details), outcome


def _replicate(run: Run, experiment: Experiment | Product, outcome: Outcome) -> None:
    settings = run.settings
    outcome.experiment = experiment
    column = ESTIMATORS.index(settings.estimator)
    logs: list[float] = []
    next_look = MIN_REPLICATES
    for replicate in run.batch("final", experiment, settings.replicates):
        outcome.replicates.append(replicate)
        logs.append(replicate.log_estimates[column])
        if settings.replicates is None and len(logs) >= next_look:
            # Looking at every 3% of growth keeps the rule's own cost linear.
            next_look += 1 + len(logs) // 32
            summary = summarise(logs, settings.confidence)
            if summary.meets(settings.rel_error) or (len(logs) >= GIVE_UP_AFTER and max(logs) == -float("inf")):
                return
