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
        """Return whether the method takes the job, which it refuses in two cases.

        The first is a clause of more than `policy.LONGEST_CLAUSE` literals. The second is a formula without a
        projection whose cut sets are counted by another estimator (`job.counted` is set). Most of the weight is then in
        models that depend on rare literals. All the replicates might find the same few rare literals, and their
        agreement would hide that the other models were missed.
        """
        if job.counted is not None and job.formula.projection is None:
            return False
        return bool(np.diff(job.formula.starts).max(initial=0) <= policy.LONGEST_CLAUSE)

    def start(self) -> StrategyTuner:
        return StrategyTuner(self.job)

    @staticmethod
    def assignments(model: GuidedModel, states: NDArray[Any], rng: np.random.Generator) -> NDArray[np.bool_]:
        return model.assignments(states, rng)
