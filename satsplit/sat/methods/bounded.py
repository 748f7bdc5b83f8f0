"""The model and the tuner for an estimator that averages independent draws between 0 and 1.

The estimate is the mean draw times a proved upper bound on the count. Such an estimator has a single stage, needs no
audit, and gets the proved interval of `splitting/betting.py`. Karp and Luby's estimator and the importance sampler of
mini-buckets are of this kind.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from satsplit.pilots.ladder import CostedModel, LadderTuner
from satsplit.pilots.pilot import PilotStatistics
from satsplit.pilots.task import TuningTask
from satsplit.splitting.context import Context
from satsplit.splitting.experiment import Experiment
from satsplit.splitting.population import Population
from satsplit.splitting.schemes import Ladder, Scheme
from satsplit.splitting.stage import Crossing, Stage, for_all_estimators, log_ratio

# The number of draws in the first pilot. It can be small because most draws of these estimators are models.
FIRST_PILOT_DRAWS = 256
# The coefficient of a floor on the variance. The tuner assumes that one draw has a relative variance of at least
# `LEAST_DRAW_VARIANCE * bound / estimate`, where `bound` is the upper bound on the count, and `estimate` is the pilot's
# estimate. The floor gives the replicates enough draws for the proved confidence interval, which must allow for any
# value from 0 to 1, even if all the draws so far were alike.
LEAST_DRAW_VARIANCE = 0.15


class BoundedModel(CostedModel):
    """A model whose `sample` returns independent draws, with their values from 0 to 1 as their scores."""

    reports_work = False
    bounded = True
    # The logarithm of the upper bound on the count, by which the mean value is multiplied.
    log_upper_bound: float

    def move(self, parents: Population, stage: Stage, context: Context) -> Population:
        """Return the parents unchanged, since a single stage of independent draws needs no move."""
        return parents

    def explore(self, pool: Population | None, stage: Stage, context: Context) -> Crossing:
        """Make the stage's draws, and return a crossing whose estimate is their mean value.

        The draws that are models of the formula are the survivors, weighted by their values.
        """
        draws = self.sample(stage.particles, stage, context)
        hits = draws.take(draws.scores > 0)
        survivors = Population(hits.states, np.full(len(hits), stage.goal), hits.scores)
        return Crossing(
            stage.goal, for_all_estimators(log_ratio(float(hits.scores.sum()), len(draws))), survivors, len(draws)
        )


class BoundedTuner(LadderTuner):
    """The tuner of the single stage, which only has to choose the number of draws."""

    model: BoundedModel

    def __init__(self, task: TuningTask, model: BoundedModel) -> None:
        super().__init__(task, model, Ladder((Stage(-math.inf, 1, FIRST_PILOT_DRAWS),)), cost=0.0, sweeps=1)

    def _experiment(self, scheme: Scheme, trace: bool = False) -> Experiment:
        """Return an experiment whose estimate is the mean value of its draws times the upper bound on the count.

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
