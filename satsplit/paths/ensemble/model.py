"""Presents the tuned weighted ensemble to the splitting engine, as a model with a single stage.

The stage runs from the start of the process to the threshold. A path that reaches the threshold is called an arrival,
and the stage's pass rate is the total weight of the arrivals. In this form the ensemble can use the engine's
replicates, intervals, workers and checkpoints, just as splitting at levels does.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.paths import process as calls
from satsplit.paths.ensemble.evolution import Ensemble, Record, evolve
from satsplit.paths.ensemble.targets import LearntTargets
from satsplit.paths.models import PathModel, TrajectoryModel, entrances
from satsplit.paths.process import States
from satsplit.splitting.context import Context
from satsplit.splitting.model import Model
from satsplit.splitting.population import Floats, Indices, Population, own_copy
from satsplit.splitting.stage import Crossing, Curve, Stage, for_all_estimators, log_ratio

# The size of the sample of arrivals that a replicate traces back to their starts, when whole paths are wanted. Tracing
# every arrival could take much memory. A replicate returns at most 200 of these paths to the user (`plan.SAMPLES`), so
# twice that number is traced.
TRACED_PATHS = 400


@dataclass(frozen=True, eq=False)
class EnsembleModel(Model):
    """A model whose one stage is a whole run of the weighted ensemble."""

    # The model that splitting at levels would use for this process. The ensemble stores its particles in the same form,
    # so that one checkpoint can hold replicates of both methods. `sample`, `move`, `check_particles` and `trial`
    # delegate to this model.
    paths: PathModel
    ensemble: Ensemble
    # The weights towards which the paths in each bin are split or thinned. They assume one initial path of weight 1,
    # and the method `explore` divides them by the actual number of initial paths.
    targets: LearntTargets

    def sample(self, count: int, stage: Stage, context: Context) -> Population:
        return self.paths.sample(count, stage, context)

    def move(self, parents: Population, stage: Stage, context: Context) -> Population:
        return self.paths.move(parents, stage, context)

    def check_particles(self, population: Population) -> None:
        self.paths.check_particles(population)

    def trial(self, threshold: float) -> Callable[["EnsembleModel"], Floats]:
        """Return a function that tests whether a worker has the same version of the process.

        The function takes a model, steps its process from some fixed states with a fixed seed, and returns numbers that
        describe the outcomes. The caller runs it both locally and on the worker, and compares the numbers.
        """
        return partial(_trial_of_paths, self.paths.trial(threshold))

    def explore(self, pool: Population | None, stage: Stage, context: Context) -> Crossing:
        """Run the ensemble from `stage.particles` initial paths, and return its estimate and weighted arrivals.

        `pool` is ignored, since the only stage begins at the start of the process.
        """
        count = stage.particles
        record = Record(history=[] if isinstance(self.paths, TrajectoryModel) else None)
        evolve(self.ensemble, self.targets.shared_among(count), count, record, context)
        estimate = record.estimate
        # Build the tail curve. `bins.edges` is a rising list of scores that ends with the threshold, and
        # `record.tail[i]` estimates the probability that a path reaches `bins.edges[i]`. The estimates are noisy, so
        # cap them at 1, make them non-increasing, and raise any that is below `estimate`. The curve leaves out the
        # threshold itself.
        tail = np.maximum(np.minimum.accumulate(np.minimum(record.tail, 1)), estimate)
        with np.errstate(divide="ignore"):
            curve = Curve(self.ensemble.bins.edges[:-1], np.log(tail[:-1]))
        if not record.arrivals:
            return Crossing(
                stage.goal, for_all_estimators(-math.inf), Population(np.empty(0), np.empty(0)), count, curve
            )
        return Crossing(
            stage.goal, for_all_estimators(log_ratio(estimate, 1)), self._survivors(record, context.rng), count, curve
        )

    def _survivors(self, record: Record, rng: np.random.Generator) -> Population:
        """Return the paths that reached the threshold, as weighted particles.

        If whole paths are wanted, only a systematic sample of `TRACED_PATHS` arrivals is traced back and returned.
        """
        parts = ((a.states, a.scores, a.weights, a.parents) for a in record.arrivals)
        states, scores, weights, parents = map(np.concatenate, zip(*parts, strict=True))
        steps = np.repeat([a.step for a in record.arrivals], [len(a.scores) for a in record.arrivals])
        survivors = Population(entrances(states, steps), scores, weights / record.estimate)
        if record.history is None:
            return survivors
        rows, copies = np.unique(survivors.systematic(TRACED_PATHS, rng), return_counts=True)
        trajectories = self._traced_back(record.history, states[rows], steps[rows], parents[rows])
        return Population(trajectories, scores[rows], copies / TRACED_PATHS)

    def _traced_back(
        self, history: list[tuple[States, Indices]], last_states: States, steps: Indices, parents: Indices
    ) -> NDArray[Any]:
        """Return the `Trajectory` of each arrival, by following its ancestors back to the start.

        A `Trajectory` (`paths/models.py`) holds a path's highest scores so far, its step numbers and its states.
        `history` has, for each time step, the states of the running paths and the index of each path's parent at the
        step before. For each arrival, `last_states` has its final state, `steps` has its number of steps, and `parents`
        has the index of its parent in `history`. The array `parents` is overwritten.
        """
        # All the paths are laid end to end in `states`. Path i occupies `states[firsts[i] : firsts[i + 1]]`.
        firsts = np.append(0, np.cumsum(steps + 1))
        states = np.repeat(last_states, steps + 1, axis=0)
        for step in range(int(steps.max()) - 1, -1, -1):
            rows = np.flatnonzero(steps > step)
            earlier_states, earlier_parents = history[step]
            states[firsts[rows] + step] = earlier_states[parents[rows]]
            parents[rows] = earlier_parents[parents[rows]]
        scores = calls.score(self.paths.process, states)
        trajectories = (
            (np.maximum.accumulate(scores[first:end]), np.arange(end - first), own_copy(states[first:end]))
            for first, end in pairwise(firsts)
        )
        return np.fromiter(trajectories, object, len(steps))


def _trial_of_paths(trial: Callable[[PathModel], Floats], model: EnsembleModel) -> Floats:
    """Call `trial`, a function from `PathModel.trial`, on the `PathModel` inside an ensemble's model.

    This function is sent to workers, so it is defined at module level, where it can be pickled.
    """
    return trial(model.paths)
