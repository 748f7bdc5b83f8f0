"""The ensemble as a model for the engine: one stage, from the start of the process to the threshold."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from satsplit.paths import process as calls
from satsplit.paths.ensemble.evolution import Ensemble, Record, evolve
from satsplit.paths.ensemble.targets import LearntTargets
from satsplit.paths.models import PathModel, TrailModel, entrances
from satsplit.paths.process import States
from satsplit.splitting.context import Context
from satsplit.splitting.model import Model
from satsplit.splitting.population import Floats, Indices, Population, own_copy
from satsplit.splitting.stage import Crossing, Curve, Stage, agreed, log_ratio

WHOLE_PATHS = 400  # the most arrivals of a replicate that are traced back to their starts


@dataclass(frozen=True, eq=False)
class EnsembleModel(Model):
    """Its particles are those of the model of `paths`, so a checkpoint can hold the replicates of either."""

    paths: PathModel
    ensemble: Ensemble
    targets: LearntTargets  # for a run of one path

    def sample(self, count: int, stage: Stage, context: Context) -> Population:
        return self.paths.sample(count, stage, context)

    def move(self, parents: Population, stage: Stage, context: Context) -> Population:
        return self.paths.move(parents, stage, context)

    def check_particles(self, population: Population) -> None:
        self.paths.check_particles(population)

    def trial(self, threshold: float) -> Callable[["EnsembleModel"], Floats]:
        return partial(_of_paths, self.paths.trial(threshold))

    def explore(self, pool: Population | None, stage: Stage, context: Context) -> Crossing:
        count, record = stage.particles, Record(history=[] if isinstance(self.paths, TrailModel) else None)
        evolve(self.ensemble, self.targets.shared_among(count), count, record, context)
        estimate = record.estimate
        with np.errstate(divide="ignore"):
            tail = np.maximum(np.minimum.accumulate(np.minimum(record.tail, 1)), estimate)
            curve = Curve(self.ensemble.cells.edges[:-1], np.log(tail[:-1]))
        if not record.arrivals:
            return Crossing(stage.goal, agreed(-math.inf), Population(np.empty(0), np.empty(0)), count, curve)
        parts = ((a.states, a.scores, a.weights, a.parents) for a in record.arrivals)
        states, scores, weights, parents = map(np.concatenate, zip(*parts, strict=True))
        steps = np.repeat([a.step for a in record.arrivals], [len(a.scores) for a in record.arrivals])
        survivors = Population(entrances(states, steps), scores, weights / estimate)
        if record.history is not None:
            rows = survivors.systematic(WHOLE_PATHS, context.rng)
            rows, copies = np.unique(rows, return_counts=True)
            trails = self._trails(record.history, states[rows], steps[rows], parents[rows])
            survivors = Population(trails, scores[rows], copies / WHOLE_PATHS)
        return Crossing(stage.goal, agreed(log_ratio(estimate, 1)), survivors, count, curve)

    def _trails(
        self, history: list[tuple[States, Indices]], last_states: States, steps: Indices, parents: Indices
    ) -> np.ndarray:
        """Follow each arrival's parents back to the start."""
        firsts = np.append(0, np.cumsum(steps + 1))
        states = np.repeat(last_states, steps + 1, axis=0)
        for step in range(int(steps.max()) - 1, -1, -1):
            rows, (earlier, links) = np.flatnonzero(steps > step), history[step]
            states[firsts[rows] + step] = earlier[parents[rows]]
            parents[rows] = links[parents[rows]]
        scores = calls.score(self.paths.process, states)
        trails = (
            (np.maximum.accumulate(scores[first:end]), np.arange(end - first), own_copy(states[first:end]))
            for first, end in pairwise(firsts)
        )
        return np.fromiter(trails, object, len(steps))


def _of_paths(trial: Callable[[PathModel], Floats], model: EnsembleModel) -> Floats:
    return trial(model.paths)
