"""The sequential estimator as a counting method."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.methods.estimating import EstimatingMethod
from satsplit.sat.methods.protocol import Job, Status
from satsplit.sat.methods.sequential import policy
from satsplit.sat.methods.sequential.model import SequentialModel
from satsplit.sat.methods.sequential.tuner import SequentialTuner


class Sequential(EstimatingMethod):
    """The estimator that assigns one variable at a time. It allows weights, but no projection."""

    # Its draws are never uniform, even in a single stage, so it always needs an audit.
    has_score = False

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.status = Status(next_spent=policy.SETUP_COST + policy.SETUP_COST_PER_LITERAL * job.formula.size)

    @classmethod
    def takes(cls, job: Job) -> bool:
        return job.formula.projection is None

    def start(self) -> SequentialTuner | None:
        """Return the tuner, or None if two rows share several variables.

        The sums of such rows move together, but the twist charges each for it. It then keeps the particles too near the
        mean, and their weights have a heavy tail that a pilot cannot see.
        """
        system, beliefs = self.job.structure.system, self.job.structure.beliefs
        if system.has_overlaps:
            return None
        messages = beliefs.cautious().messages
        models = [SequentialModel(system, order, messages) for order in system.orders]
        tuner = SequentialTuner(self.job, models)
        tuner.spent = self.status.next_spent + beliefs.spent
        return tuner

    @staticmethod
    def assignments(model: SequentialModel, states: NDArray[Any], rng: np.random.Generator) -> NDArray[np.bool_]:
        return model.assignments(states)
