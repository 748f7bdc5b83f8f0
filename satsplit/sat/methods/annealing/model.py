"""Annealing as a model for the engine, and the path that the clauses' energies take.

At the level s, a soft clause has `min(s, 1)` times its true energy, and a hard clause has s times a constant. The
literals' own weights are in the base distribution, and never change. Without hard clauses the path ends at the level 1.
With them, its last stage makes their energy infinite, so that only models survive it.
"""

import math
from abc import abstractmethod

import numpy as np
from numpy.typing import NDArray

from satsplit.pilots.ladder import STAGE_OVERHEAD, ReweightedModel
from satsplit.sat.methods.annealing.program import Strengths
from satsplit.sat.methods.bitslice import memory
from satsplit.sat.methods.bitslice.memory import BLOCK, Words
from satsplit.splitting.context import Context
from satsplit.splitting.population import Floats, Population
from satsplit.splitting.record import Level
from satsplit.splitting.stage import Stage


class AnnealingModel(ReweightedModel):
    """The engine's `Model` for annealing. A subclass supplies the chains, and sets the attributes below."""

    block = BLOCK

    # The number of variables that a sweep updates, and of 64-bit words in a particle.
    variables: int
    words: int
    has_soft: bool
    has_hard: bool
    # The energy of a hard clause at the level 1.
    hardness: float
    # The last level, at which the clauses have their true energies.
    threshold: float
    # About the variance, under the base distribution, of the total energy at the level 1.
    energy_variance: float
    # A limit on the number of stages that the first pilot is expected to have.
    most_expected_stages = math.inf
    # The logarithm of the constant that turns the chains' mean weight into the probability of a model.
    log_offset: float
    # The work units of one sweep of one chain, and those that a stage takes for each chain apart from its sweeps.
    sweep_cost: float
    stage_cost: float

    @abstractmethod
    def anneal(
        self,
        chains: Words | int,
        start: Strengths,
        end: Strengths,
        sweeps: int,
        context: Context,
        *,
        adds_remainders: bool = False,
    ) -> tuple[Words, Floats]:
        """Take chains from one point of the path to another, and return their states and log importance weights.

        `chains` has the first states, or is the number to draw from the base distribution. The energies change in equal
        steps, or in a single one if they become infinite.
        """

    @abstractmethod
    def assignments(self, states: Words, rng: np.random.Generator) -> NDArray[np.bool_]:
        """Return the formula's variables in these particles, as an array indexed by [particle, variable - 1]."""

    @abstractmethod
    def states(self, models: NDArray[np.bool_]) -> Words:
        """Return the particles for these models of the formula. This undoes `assignments`."""

    @property
    def most_particles(self) -> int:
        return memory.most_particles(self.words)

    def overhead(self, particles: int) -> float:
        """Return the number of sweeps that take as long as all the rest of a stage with these particles."""
        return (STAGE_OVERHEAD / particles + self.stage_cost) / self.sweep_cost

    def cost(self, level: Level) -> float:
        return level.draws * (level.stage.sweeps * self.sweep_cost + self.stage_cost)

    def strengths(self, level: float) -> Strengths:
        """Return the point of the path at a level. Minus infinity, the floor of a first stage, stands for 0."""
        level = max(level, 0.0)
        is_last = self.has_hard and level >= self.threshold
        return Strengths(math.inf if is_last else self.hardness * level, min(level, 1.0))

    def check_particles(self, population: Population) -> None:
        memory.require_words(population.states, self.words)

    def reweight(self, parents: Population | None, stage: Stage, context: Context) -> tuple[Population, Floats]:
        rows, log_weights = self.anneal(
            stage.particles if parents is None else parents.states,
            self.strengths(stage.floor),
            self.strengths(stage.goal),
            stage.sweeps,
            context,
            adds_remainders=stage.goal >= self.threshold,
        )
        if parents is None:
            log_weights += self.log_offset
        return Population(rows, np.full(len(rows), stage.goal)), log_weights
