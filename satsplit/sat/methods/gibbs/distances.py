"""A formula with linear constraints as a model for splitting. Its score is minus its distance from being satisfied."""

import numpy as np
from numpy.typing import NDArray

from satsplit.pilots.ladder import CostedModel
from satsplit.sat.methods.bitslice import memory
from satsplit.sat.methods.bitslice.memory import Words
from satsplit.sat.methods.distance.program import FARTHEST, LANES, Program, Response
from satsplit.sat.structure.system import System
from satsplit.splitting.context import Context
from satsplit.splitting.population import Population
from satsplit.splitting.record import Level
from satsplit.splitting.stage import Stage

# The cost, in work units, of copying and resampling one state that a chain has visited.
COST_PER_STATE = 25e-9


class DistanceModel(CostedModel):
    """The engine's `Model` whose event is that an assignment, drawn by weight, satisfies every row of a system."""

    block = LANES
    # The score of a model.
    threshold = 0

    def __init__(self, system: System) -> None:
        self.program = Program.of(system)

    @property
    def most_particles(self) -> int:
        # A stage of chains keeps every state that they visit.
        return memory.most_particles(16 * self.program.words)

    def cost(self, level: Level) -> float:
        sweeps = level.stage.sweeps if level.stage.rule == "walks" else 1
        return level.draws * (sweeps * self.program.sweep_cost + self.program.call_cost + COST_PER_STATE)

    def observations(self, sweeps: int) -> int:
        """Return how many times a stage observes a chain that makes this many sweeps."""
        return sweeps

    def assignments(self, states: Words) -> NDArray[np.bool_]:
        """Return the values in these packed particles, as an array indexed by [particle, variable - 1]."""
        return memory.unpacked(states, self.program.system.variable_count)

    def check_particles(self, population: Population) -> None:
        memory.require_words(population.states, self.program.words)

    def sample(self, count: int, stage: Stage, context: Context) -> Population:
        return _population(self.program.run(count, 0, context))

    def move(self, parents: Population, stage: Stage, context: Context) -> Population:
        # The draws of a stage of walks must all come from one Markov kernel, so the level fixes the pairs for swaps.
        cap = int(min(-stage.floor, FARTHEST))
        swap_key = cap << 32 if stage.rule == "walks" else None
        return _population(self.program.run(parents.states, stage.sweeps, context, cap=cap, swap_key=swap_key))


def _population(response: Response) -> Population:
    return Population(response.rows, 0 - response.distances)
