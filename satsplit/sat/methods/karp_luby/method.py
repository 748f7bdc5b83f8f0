"""Karp and Luby's estimator as a counting method. A planner makes it for given sets, so it enters no contest."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.pilots.ladder import LadderTuner
from satsplit.pilots.pilot import PilotStatistics
from satsplit.sat.methods import policy
from satsplit.sat.methods.estimating import EstimatingMethod
from satsplit.sat.methods.karp_luby.model import KarpLubyModel
from satsplit.sat.methods.protocol import Job
from satsplit.splitting.experiment import Experiment
from satsplit.splitting.schemes import Ladder, Scheme
from satsplit.splitting.stage import Stage


class KarpLuby(EstimatingMethod):
    name = "karp-luby"
    needs_audit = False

    def __init__(self, job: Job, model: KarpLubyModel) -> None:
        super().__init__(job)
        self.model = model

    def start(self) -> LadderTuner:
        first = Ladder((Stage(-math.inf, 1, policy.KARP_LUBY_PILOT),))
        return _Tuner(self.job, self.model, first, cost=0.0, sweeps=1)

    @staticmethod
    def assignments(model: KarpLubyModel, states: NDArray[Any], rng: np.random.Generator) -> NDArray[np.bool_]:
        return model.assignments(states)


class _Tuner(LadderTuner):
    model: KarpLubyModel

    def _experiment(self, scheme: Scheme, trace: bool = False) -> Experiment:
        return replace(super()._experiment(scheme, trace), log_scale=self.model.log_ceiling)

    def _spreads(self, statistics: PilotStatistics, roughness: NDArray[np.float64]) -> NDArray[np.float64]:
        """A proved interval must allow for draws that count for 1, however alike those of the pilots were."""
        return np.maximum(roughness, policy.PROVING_SPREAD * math.exp(self.model.log_ceiling - statistics.log_answer))
