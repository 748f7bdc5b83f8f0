"""Ways to put one method, or one part of the planner, to work by itself."""

import math
from contextlib import contextmanager
from dataclasses import replace

from satsplit.runs.run import Run
from satsplit.runs.settings import Settings
from satsplit.sat.methods import policy
from satsplit.sat.methods.hashing.method import Hashing
from satsplit.sat.methods.protocol import Job
from satsplit.sat.planner import counting, eliminating, schedules
from satsplit.sat.planner.planner import Planner
from satsplit.sat.portfolio import methods
from satsplit.sat.simplify import deep
from satsplit.sat.simplify.reduction import split

# The steps that count a formula as a factor graph or by a decision diagram.
BY_STRUCTURE = (
    eliminating.eliminate_if_large,
    eliminating.eliminate,
    eliminating.count_graphical_model,
    counting.count_by_diagram,
)


@contextmanager
def job_for(formula, **more):
    with Run(Settings(rng=0, workers=1)) as run:
        yield Job.of(formula, run=run, name="test", **more)


def planned(job):
    """Return the plan that the job's own schedule makes."""
    return Planner(job, schedules.schedule_for(job)).plan()


def finished(kind, formula, budget=math.inf, log_hint=-math.inf):
    """Run a method in slices of this budget until it has the count or nothing more to do, and return its status."""
    with job_for(formula) as job:
        method = kind(job)
        while method.status.count is None and method.work_due(log_hint) < math.inf:
            method.advance(budget, log_hint)
    return method.status


def leave_only(name, monkeypatch):
    """Let only this method into the portfolio, and only in the last round. Other steps may still count a formula."""
    (entry,) = (entry for entry in methods.METHODS if entry.name == name)
    shares = dict.fromkeys(("random", "grouped", "structured", "projected", "weighted"), 1.0)
    monkeypatch.setattr(methods, "METHODS", [replace(entry, shares=shares)])
    skip_steps(monkeypatch, eliminating.count_graphical_model)
    if name == "hashing":  # It waits for another method to show that there are many models.
        monkeypatch.setattr(Hashing, "_log_models", lambda self, log_hint: math.log(policy.WORTH_HASHING))


def skip_simplification(monkeypatch):
    monkeypatch.setattr(deep, "simplify", lambda formula, budget, check, sampling: split(formula, check))


def skip_steps(monkeypatch, *skipped):
    """Take these steps out of the default schedule."""
    rounds = [
        replace(round_, steps=[step for step in round_.steps if step not in skipped])
        for round_ in schedules.DEFAULT.rounds
    ]
    monkeypatch.setattr(schedules, "DEFAULT", replace(schedules.DEFAULT, rounds=rounds))


def simplify_first(monkeypatch):
    """Let no method run before simplification."""
    skip_steps(monkeypatch, counting.count_exactly, counting.estimate_unsimplified, *BY_STRUCTURE)
