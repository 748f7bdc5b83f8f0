"""Draws models with replacement, for `satsplit.sample`.

A plan for counting a formula also gives a way to sample it, which `models.py` implements. This module makes the plan,
and draws the models in batches, so that a large request still stops at the time limit.
"""

import logging
import math

import numpy as np
from numpy.typing import NDArray

from satsplit.errors import InputError
from satsplit.runs import seeds
from satsplit.sat.formula import Formula
from satsplit.sat.methods.protocol import Job
from satsplit.sat.plan.tree import Plan
from satsplit.sat.planner.planner import Planner
from satsplit.sat.planner.schedules import schedule_for
from satsplit.sat.queries import policy
from satsplit.sat.queries.models import PlanSampler
from satsplit.sat.queries.sources import PooledSource

logger = logging.getLogger(__name__)


def why_zero(formula: Formula) -> str:
    """Return the start of the error message for a formula whose count is 0."""
    if formula.network is not None and formula.clause_count:
        return "the model gives this evidence a probability of 0"
    return "the formula is unsatisfiable, or all of its models weigh 0"


def require_room(formula: Formula, n: int) -> None:
    """Raise `InputError` if `n` models of the formula would hold more than `policy.MOST_VALUES` truth values."""
    if n * formula.variables > policy.MOST_VALUES:
        raise InputError(f"{n} samples of {formula.variables} variables would not fit in memory; draw them in batches")


def plan_for_sampling(job: Job) -> Plan:
    """Return a plan for the job's formula, or raise `TimeoutError` if the planner gives up."""
    if (plan := Planner(job, schedule_for(job)).plan()) is None:
        raise TimeoutError("no method found a model")
    if plan.known is None:
        logger.info("the count is estimated, so models will be drawn from the survivors of replicates")
    elif plan.known:
        logger.info("the count is exact, so models will be drawn from exactly the right distribution")
    return plan


class Sampler:
    """A source of models of a job's formula, with replacement. `expected` is about how many will be drawn in all."""

    def __init__(self, job: Job, plan: Plan, expected: int) -> None:
        run = job.run
        self._plan = plan
        self._variables = job.formula.variables
        self._by_plan = PlanSampler(PooledSource(run, expected), seeds.stream(run.seed, f"{job.name}s"), run.check)

    def draw(self, size: int) -> NDArray[np.bool_]:
        """Return `size` models as rows, in which column i is variable i + 1."""
        if size <= policy.LARGEST_BATCH:
            return self._by_plan.draw(self._plan, np.array([size]), existential=True)[: self._variables].T
        models = np.empty((size, self._variables), bool)
        for batch in np.array_split(models, math.ceil(size / policy.LARGEST_BATCH)):
            batch[:] = self.draw(len(batch))
        return models
