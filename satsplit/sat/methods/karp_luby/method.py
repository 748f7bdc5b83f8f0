"""Karp and Luby's estimator as a counting method.

The estimator needs to be given a list of cubes, so it is not in the portfolio. The planner creates it for the terms of
a DNF, and the audit creates it for the cut sets that the audit has found.

Each draw has a value between 0 and 1. The estimate is the mean value times the union bound, which is an upper bound on
the count that comes from adding up the cubes' weights.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.methods.bounded import BoundedTuner
from satsplit.sat.methods.estimating import EstimatingMethod
from satsplit.sat.methods.karp_luby.model import KarpLubyModel
from satsplit.sat.methods.protocol import Job


class KarpLuby(EstimatingMethod):
    """The estimator for the models that satisfy at least one of the cubes of a given `KarpLubyModel`."""

    name = "karp-luby"
    # No audit is needed, since the draws are independent and bounded, which gives a proved confidence interval.
    needs_audit = False

    def __init__(self, job: Job, model: KarpLubyModel) -> None:
        super().__init__(job)
        self.model = model

    def start(self) -> BoundedTuner:
        return BoundedTuner(self.job, self.model)

    @staticmethod
    def assignments(model: KarpLubyModel, states: NDArray[Any], rng: np.random.Generator) -> NDArray[np.bool_]:
        return model.assignments(states)
