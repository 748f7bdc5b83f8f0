"""Hashing's pilots: a cell of long XORs, and if that is dear, a few of the shortest that its models allow."""

import math
from dataclasses import replace

import numpy as np

from satsplit.pilots.pilot import Pilot, PilotStatistics
from satsplit.pilots.tuner import TunedEstimator, Tuner
from satsplit.sat.methods import policy
from satsplit.sat.methods.hashing.model import LN2, HashingModel
from satsplit.sat.methods.hashing.xor_count import XorCountSearch
from satsplit.sat.methods.hashing.xors import shortest_length
from satsplit.sat.methods.protocol import Job
from satsplit.sat.solver.oracle import SECONDS_PER_WORK
from satsplit.splitting.intervals import log_mean


class CellTuner(Tuner):
    """With long XORs, models enter a cell nearly independently, so its relative variance is one over its mean size."""

    def __init__(self, job: Job, xor_count: XorCountSearch) -> None:
        super().__init__(job)
        assert xor_count.log_guess is not None
        self.spent, self._goal = xor_count.spent, job.variance_goal
        self._wanted = job.run.settings.particles or math.ceil(1 / job.variance_goal)
        self._rows, self._added = xor_count.solver.rows(), 0.0  # fair samples; the variance that short XORs add
        self._model = HashingModel(xor_count.solver.with_learnt_clauses(), xor_count.solver.xors, xor_count.log_guess)
        self.pilot = Pilot(self._model.experiment(policy.PILOT_CELL), 1, xor_count.cell_cost)

    def refined(self, statistics: PilotStatistics) -> Pilot | None:
        cost = SECONDS_PER_WORK * sum(replicate.levels[0].work for replicate in statistics.replicates)
        self.spent += cost
        if self._model.length:
            self._after_short(statistics, cost / len(statistics.replicates))
            return None
        model, size = self._model, math.exp(statistics.log_answer - self._model.depth(policy.PILOT_CELL) * LN2)
        log_guess = float(log_mean([model.log_guess, statistics.log_answer]))
        self._model = model = replace(model, log_guess=log_guess)
        if size < policy.SMALLEST_CELL and model.depth(policy.PILOT_CELL):
            return Pilot(model.experiment(policy.PILOT_CELL), 1, 2 * cost)
        self.tuned = self._offer(statistics, cost / size, 0.0)
        if self.tuned.cost_to_target(self._goal) < policy.CHEAP_HASHING:
            return None
        survivors, formula = statistics.replicates[0].survivors, model.formula
        assert survivors is not None
        values = formula.unpacked(np.concatenate((self._rows, survivors.states)))[:, formula.support_variables - 1]
        length, self._added = shortest_length(values, model.depth(self._wanted))
        if not length:
            return None
        self._model = replace(model, length=length)
        return Pilot(self._model.experiment(policy.PILOT_CELL), policy.SHORT_CELLS, policy.SHORT_CELLS * cost / 2)

    def _after_short(self, statistics: PilotStatistics, cost: float) -> None:
        """Neighbouring models add a variance that fair samples do not show, but the cells' sizes do."""
        if len(statistics.reached) < len(statistics.replicates):
            return
        size = math.exp(statistics.log_answer - self._model.depth(policy.PILOT_CELL) * LN2)
        short = self._offer(statistics, cost / size, max(self._added, statistics.variance - 1 / size))
        self.tuned = min(filter(None, (self.tuned, short)), key=lambda tuned: tuned.cost_to_target(self._goal))

    def _offer(self, statistics: PilotStatistics, cost_each: float, added: float) -> TunedEstimator:
        size = math.exp(self._model.log_guess - self._model.depth(self._wanted) * LN2)
        return TunedEstimator(
            self._model.experiment(self._wanted), 1 / size + added, cost_each * size, statistics, settled=True
        )
