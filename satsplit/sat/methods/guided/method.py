"""Guided splitting as a counting method."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.methods.estimating import EstimatingMethod
from satsplit.sat.methods.guided import policy
from satsplit.sat.methods.guided.model import GuidedModel
from satsplit.sat.methods.guided.tuner import StrategyTuner
from satsplit.sat.methods.protocol import Job, Status


class Guided(EstimatingMethod):
    """The estimator that extends partial assignments by one decision at a time. It allows weights and a projection."""

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.status = Status(next_spent=policy.SETUP_COST + policy.SETUP_COST_PER_LITERAL * len(job.formula.literals))

    @classmethod
    def takes(cls, job: Job) -> bool:
        """Take the job, unless a clause is too long, or unless the formula has both known cut sets and no projection.

        The limit on a clause's length is `policy.LONGEST_CLAUSE`. `job.counted` has the cut sets whose models another
        estimator counts, or is None. In a formula with cut sets, a few rare literals decide which models carry the
        weight. Every replicate might then find the same mode, and the replicates' agreement would hide that other modes
        were missed.
        """
        if job.counted is not None and job.formula.projection is None:
            return False
        return bool(np.diff(job.formula.starts).max(initial=0) <= policy.LONGEST_CLAUSE)

    def start(self) -> StrategyTuner:
        return StrategyTuner(self.job)

    @staticmethod
    def assignments(model: GuidedModel, states: NDArray[Any], rng: np.random.Generator) -> NDArray[np.bool_]:
        return model.assignments(states, rng)
