"""A formula with linear constraints as a model for splitting. Its score is minus its distance from being satisfied."""

import numpy as np
from numpy.typing import NDArray

from satsplit.pilots.ladder import CostedModel
from satsplit.sat.methods.bitslice import memory
from satsplit.sat.methods.bitslice.memory import Words
from satsplit.sat.methods.distance.program import FARTHEST, LANES, Program, Response, Watch
from satsplit.sat.methods.gibbs.model import COST_PER_PARTICLE, hit_statistics, observation_stride, watched_sweeps
from satsplit.sat.structure.system import System
from satsplit.splitting.context import Context
from satsplit.splitting.population import Population
from satsplit.splitting.record import Level
from satsplit.splitting.stage import Crossing, Stage, for_all_estimators, log_ratio


class DistanceModel(CostedModel):
    """The engine's `Model` whose event is that an assignment, drawn by weight, satisfies every row of a system."""

    block = LANES
    # The score of a model.
    threshold = 0

    def __init__(self, system: System) -> None:
        self.program = Program.of(system)
        self._stride = observation_stride(system.variable_count)

    @property
    def most_particles(self) -> int:
        return memory.most_particles(self.program.words)

    def cost(self, level: Level) -> float:
        return level.draws * ((level.stage.sweeps + 0.5) * self.program.sweep_cost + COST_PER_PARTICLE)

    def observations(self, sweeps: int) -> int:
        """Return how many times `explore` observes a chain that makes this many sweeps."""
        return watched_sweeps(sweeps) * (self.program.system.variable_count // self._stride)

    def assignments(self, states: Words) -> NDArray[np.bool_]:
        """Return the values in these packed particles, as an array indexed by [particle, variable - 1]."""
        return memory.unpacked(states, self.program.system.variable_count)

    def check_particles(self, population: Population) -> None:
        memory.require_words(population.states, self.program.words)

    def sample(self, count: int, stage: Stage, context: Context) -> Population:
        return _population(self.program.run(count, 0, context))

    def move(self, parents: Population, stage: Stage, context: Context) -> Population:
        cap = int(min(-stage.floor, FARTHEST))
        return _population(self.program.run(parents.states, stage.sweeps, context, cap=cap))

    def explore(self, pool: Population | None, stage: Stage, context: Context) -> Crossing:
        """Run one stage's chains. Each chain with hits keeps one as a survivor, weighted by its number of hits."""
        if pool is None:
            return super().explore(pool, stage, context)
        parents = pool.systematic(stage.particles, context.rng)
        watch = Watch(int(-stage.goal), watched_sweeps(stage.sweeps), self._stride)
        starts, cap = pool.take(parents).states, int(-stage.floor)
        rows, distances, hits = self.program.run(starts, stage.sweeps, context, cap=cap, watch=watch)
        # A hit may have satisfied only the relaxation of a constraint, and then none of its chain's hits count.
        hits = np.where(distances <= watch.goal, hits, 0)
        share, autocorrelation = hit_statistics(
            int(hits.sum()), int(hits @ hits), self.observations(stage.sweeps), len(hits)
        )
        (kept,) = hits.nonzero()
        survivors = Population(rows[kept], 0 - distances[kept], hits[kept])
        log_pass = for_all_estimators(log_ratio(share, 1))
        return Crossing(
            stage.goal, log_pass, survivors, len(hits), autocorrelation=autocorrelation, parents=parents[kept]
        )


def _population(response: Response) -> Population:
    # Subtracting from 0 gives a model the score 0, where negation would give it -0.
    return Population(response.rows, 0 - response.distances)
