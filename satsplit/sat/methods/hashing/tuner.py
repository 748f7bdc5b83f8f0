"""Chooses the length of hashing's XORs, by pilots.

A cell is the set of the formula's models that satisfy the random XORs. The first pilot lists one cell of long XORs,
which have enough variables to keep the variance low on any formula. It is repeated if that cell has fewer than
`policy.SMALLEST_CELL` models. With long XORs, models enter a cell nearly independently, so the relative variance of the
cell's size is 1 over its mean size. If the cost to target of long XORs reaches `policy.CHEAP_REPLICATES`, the models
found so far are used to judge how short the XORs can be. If their length can be cut to `policy.WORTH_SHORTENING` times
that of long XORs, or less, one more pilot lists `policy.SHORT_XOR_CELLS` cells with such short XORs. The tuned
estimator uses whichever kind of XOR has the lower cost to target.
"""

import math
from dataclasses import replace

import numpy as np

from satsplit.pilots.pilot import Pilot, PilotStatistics
from satsplit.pilots.tuner import TunedEstimator, Tuner
from satsplit.sat.methods.hashing import policy
from satsplit.sat.methods.hashing.model import HashingModel
from satsplit.sat.methods.hashing.rounding import LN2, Rounding
from satsplit.sat.methods.hashing.xor_count import XorCountSearch
from satsplit.sat.methods.hashing.xors import shortest_length
from satsplit.sat.methods.protocol import Job
from satsplit.sat.solver.oracle import WORK_PER_TICK
from satsplit.splitting.intervals import log_mean


class CellTuner(Tuner):
    """The tuner of hashing.

    It starts from a finished search for the number of XORs, and reuses the clauses that the search's solver learnt.
    """

    def __init__(self, job: Job, search: XorCountSearch, rounding: Rounding | None) -> None:
        super().__init__(job)
        assert search.log_guess is not None
        self.spent = search.spent
        # Keep the models of the last cell that `search` listed. They are a nearly uniform sample, which later helps to
        # choose the length of short XORs.
        self._sample = search.solver.rows()
        # The logarithm of the mean weight of a listed model, and the factor by which the spread of those weights raises
        # the variance if they are log-normal.
        self._log_unit, self._spread = 0.0, 1.0
        if rounding:
            log_weights = rounding.log_weights(self._sample)
            self._log_unit, self._spread = float(log_mean(log_weights)), math.exp(log_weights.var())
        # The intended number of models in a replicate's cell. Unless the user sets it through `particles`, it is
        # 1 / `variance_goal`, where `variance_goal` is the relative variance that one replicate should have. The reason
        # is that a cell of n models has a relative variance of about 1 / n. Weights raise both by `_spread`.
        self._cell_size = job.run.settings.particles or math.ceil(self._spread / job.variance_goal)
        # The relative variance that short XORs are predicted to add. It is set when their length is chosen.
        self._added_variance = 0.0
        formula = search.solver.with_learnt_clauses()
        self._model = HashingModel(formula, search.solver.xors, search.log_guess, rounding=rounding)
        self.pilot = self._pilot(1, search.cell_cost)

    def refined(self, statistics: PilotStatistics) -> Pilot | None:
        """Take in a pilot's cells, and return the next pilot, or None if tuning is over."""
        cost = WORK_PER_TICK * sum(replicate.levels[0].work for replicate in statistics.replicates)
        self.spent += cost
        mean_size = math.exp(statistics.log_estimate - self._log_unit - self._model.xor_count(policy.PILOT_CELL) * LN2)
        if self._model.length:
            self._after_short_xors(statistics, mean_size, cost / len(statistics.replicates))
            return None
        return self._after_long_xors(statistics, mean_size, cost)

    def _after_long_xors(self, statistics: PilotStatistics, size: float, cost: float) -> Pilot | None:
        """Take in a pilot of long XORs, whose one cell had `size` models and cost `cost` work units.

        The guess of the count is first averaged with the pilot's estimate. If the cell had fewer than
        `policy.SMALLEST_CELL` models, and the new guess still calls for at least one XOR, return another pilot of long
        XORs. Otherwise set the tuned estimator, and return a pilot of short XORs. Return None instead if the cost to
        target is already below `policy.CHEAP_REPLICATES`, or if `shortest_length` finds no length that adds little
        enough variance.
        """
        # Replace the guess of the count by the mean of the old guess and this pilot's estimate.
        log_guess = float(log_mean([self._model.log_guess, statistics.log_estimate - self._log_unit]))
        self._model = replace(self._model, log_guess=log_guess)
        if size < policy.SMALLEST_CELL and self._model.xor_count(policy.PILOT_CELL):
            # Repeat the pilot, because a cell this small says little. The guess of the count has just been lowered, so
            # the next cell should have fewer XORs and more models. Expect it to cost twice as much.
            return self._pilot(1, 2 * cost)
        self.tuned = self._tuned_estimator(statistics, cost / size, 0.0)
        if self.tuned.cost_to_target(self.task.variance_goal) < policy.CHEAP_REPLICATES:
            return None
        survivors, formula = statistics.replicates[0].survivors, self._model.formula
        assert survivors is not None
        values = formula.unpacked(np.concatenate((self._sample, survivors.states)))[:, formula.support_variables - 1]
        length, self._added_variance = shortest_length(values, self._model.xor_count(self._cell_size))
        if not length:
            return None
        self._model = replace(self._model, length=length)
        return self._pilot(policy.SHORT_XOR_CELLS, policy.SHORT_XOR_CELLS * cost / 2)

    def _after_short_xors(self, statistics: PilotStatistics, size: float, cost: float) -> None:
        """Take in the pilot of short XORs, and switch to them if they have a lower cost to target than long XORs.

        `size` is the mean number of models in the pilot's cells, and `cost` is the mean work units per cell. If any
        cell was empty, short XORs are ruled out.

        The variance that short XORs add was predicted from a small uniform sample. Such a sample seldom has two models
        that differ in only a few variables, and those pairs add the most variance. So the added variance is also
        measured, as the pilot's relative variance less 1 / `size`, and the larger of the two values is used.
        """
        if len(statistics.reached) < len(statistics.replicates):
            return
        added_variance = max(self._added_variance, statistics.variance - self._spread / size)
        short = self._tuned_estimator(statistics, cost / size, added_variance)
        goal = self.task.variance_goal
        if self.tuned is None or short.cost_to_target(goal) < self.tuned.cost_to_target(goal):
            self.tuned = short

    def _pilot(self, cells: int, cost: float) -> Pilot:
        """Return a pilot that lists `cells` cells with the current length of XORs, at an expected total `cost`."""
        return Pilot(self._model.experiment(policy.PILOT_CELL), cells, cost)

    def _tuned_estimator(
        self, statistics: PilotStatistics, cost_per_model: float, added_variance: float
    ) -> TunedEstimator:
        """Return the tuned estimator for the current length of XORs, with its predicted variance and cost.

        The guess of the count gives n, the expected size of a cell. The predicted cost is `n * cost_per_model` work
        units, and the predicted relative variance is `added_variance` plus the spread of the weights over n.
        """
        size = math.exp(self._model.log_guess - self._model.xor_count(self._cell_size) * LN2)
        experiment = self._model.experiment(self._cell_size)
        variance = self._spread / size + added_variance
        return TunedEstimator(experiment, variance, cost_per_model * size, statistics, settled=True)
