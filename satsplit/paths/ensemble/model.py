"""Presents the tuned weighted ensemble to the splitting engine, as a model with a single stage.

The stage runs from the start of the process to the threshold, and its pass rate is the weight that arrives. The
engine's replicates, intervals, workers and checkpoints then serve the ensemble as they serve splitting at levels.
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

# Arrivals of a replicate that are traced back to their starts, at most. It is twice what a replicate may return as
# samples, and tracing them all could take much memory.
TRACED_PATHS = 400


@dataclass(frozen=True, eq=False)
class EnsembleModel(Model):
    """A model whose one stage is a whole run of the weighted ensemble."""

    # The model that splitting would use. The ensemble's particles have the same form, so one checkpoint can hold the
    # replicates of both. The methods that only handle particles are passed on to it.
    paths: PathModel
    ensemble: Ensemble
    # The target weights for a run that starts with a single path.
    targets: LearntTargets

    def sample(self, count: int, stage: Stage, context: Context) -> Population:
        return self.paths.sample(count, stage, context)

    def move(self, parents: Population, stage: Stage, context: Context) -> Population:
        return self.paths.move(parents, stage, context)

    def check_particles(self, population: Population) -> None:
        self.paths.check_particles(population)

    def trial(self, threshold: float) -> Callable[["EnsembleModel"], Floats]:
        """Return a test that gives the same numbers on a worker only if the worker has the same process."""
        return partial(_trial_of_paths, self.paths.trial(threshold))

    def explore(self, pool: Population | None, stage: Stage, context: Context) -> Crossing:
        """Run the ensemble from `stage.particles` first paths, and return its estimate and its weighted arrivals."""
        count = stage.particles
        record = Record(history=[] if isinstance(self.paths, TrajectoryModel) else None)
        evolve(self.ensemble, self.targets.shared_among(count), count, record, context)
        estimate = record.estimate
        # Each point of the tail is a noisy sum of weights, so the curve is forced to fall from 1 to the estimate.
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
        """Return the paths that reached the threshold as weighted particles. Of whole paths, return only a sample."""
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

        Each arrival has an entry in `last_states`, `steps` and `parents`. The array `parents` is overwritten.
        """
        # All the paths are laid end to end in `states`, and `firsts` has the index at which each begins.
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
    """Apply a test to the model's `paths`. This is a module-level function so that it can be pickled."""
    return trial(model.paths)
