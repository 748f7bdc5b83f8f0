"""Karp and Luby's estimator as a counting method.

It needs its cubes to be given, so it is not in the portfolio. The planner makes it for a DNF, and the audit for the cut
sets that it has found.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.pilots.ladder import LadderTuner
from satsplit.pilots.pilot import PilotStatistics
from satsplit.sat.methods.estimating import EstimatingMethod
from satsplit.sat.methods.karp_luby.model import KarpLubyModel
from satsplit.sat.methods.protocol import Job
from satsplit.splitting.experiment import Experiment
from satsplit.splitting.schemes import Ladder, Scheme
from satsplit.splitting.stage import Stage

# Draws in the first pilot. A fair share of the draws are usually models, so these are enough to show the variance.
FIRST_PILOT_DRAWS = 256
# A multiple of the ratio of the upper bound to the count. The relative variance of one draw is taken to be at least
# this, so that the replicates get enough draws for the proved interval, which allows for values that were never seen.
LEAST_DRAW_VARIANCE = 0.15


class KarpLuby(EstimatingMethod):
    """The estimator for the models that satisfy at least one of the cubes of a given `KarpLubyModel`."""

    name = "karp-luby"
    # The draws are independent and bounded, so the interval is proved.
    needs_audit = False

    def __init__(self, job: Job, model: KarpLubyModel) -> None:
        super().__init__(job)
        self.model = model

    def start(self) -> LadderTuner:
        first = Ladder((Stage(-math.inf, 1, FIRST_PILOT_DRAWS),))
        return _Tuner(self.job, self.model, first, cost=0.0, sweeps=1)

    @staticmethod
    def assignments(model: KarpLubyModel, states: NDArray[Any], rng: np.random.Generator) -> NDArray[np.bool_]:
        return model.assignments(states)


class _Tuner(LadderTuner):
    """The tuner of the single stage, which only has to choose the number of draws."""

    model: KarpLubyModel

    def _experiment(self, scheme: Scheme, trace: bool = False) -> Experiment:
        """Return an experiment whose estimate is scaled by the model's upper bound, and not by the total weight."""
        return replace(super()._experiment(scheme, trace), log_scale=self.model.log_upper_bound)

    def _unit_variances(self, statistics: PilotStatistics, roughness: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the relative variance of one draw, with a floor for the sake of the proved interval.

        That interval must allow for a draw that counts for 1, however alike the draws of the pilots were.
        """
        return np.maximum(
            roughness, LEAST_DRAW_VARIANCE * math.exp(self.model.log_upper_bound - statistics.log_estimate)
        )
