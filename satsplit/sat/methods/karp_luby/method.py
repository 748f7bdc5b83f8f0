"""Karp and Luby's estimator as a counting method.

The estimator needs to be given a list of cubes, so it is not in the portfolio. The planner creates it for the terms of
a DNF, and the audit creates it for the cut sets that the audit has found.

Each draw has a value between 0 and 1. The estimate is the mean value times the union bound, which is an upper bound on
the count that comes from adding up the cubes' weights.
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

# The number of draws in the first pilot. It can be small because each draw is forced to satisfy a cube, which usually
# makes the draw a model.
FIRST_PILOT_DRAWS = 256
# The coefficient of a floor on the variance. The tuner assumes that one draw has a relative variance of at least
# `LEAST_DRAW_VARIANCE * bound / estimate`, where `bound` is the union bound on the count, and `estimate` is the pilot's
# estimate. The floor gives the replicates enough draws for the proved confidence interval, which must allow for any
# value from 0 to 1, even if all the draws so far were alike.
LEAST_DRAW_VARIANCE = 0.15


class KarpLuby(EstimatingMethod):
    """The estimator for the models that satisfy at least one of the cubes of a given `KarpLubyModel`."""

    name = "karp-luby"
    # No audit is needed, since the draws are independent and bounded, which gives a proved confidence interval.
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
        """Return an experiment whose estimate is the mean value of its draws times the union bound on the count.

        The inherited experiment would multiply by the total weight of all assignments instead.
        """
        return replace(super()._experiment(scheme, trace), log_scale=self.model.log_upper_bound)

    def _unit_variances(self, statistics: PilotStatistics, traced: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the relative variance of one draw: the pilot's measurement `traced`, but no less than a floor.

        `traced` and the result are arrays with one entry, for the only stage. The proved confidence interval must allow
        for a draw with the largest possible value, 1, however alike the pilots' draws were. The floor provides enough
        draws for that.
        """
        return np.maximum(traced, LEAST_DRAW_VARIANCE * math.exp(self.model.log_upper_bound - statistics.log_estimate))
