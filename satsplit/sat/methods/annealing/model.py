"""Annealing as a model for the engine, and the path that the clauses' energies take.

At the level s, a soft clause has `min(s, 1)` times its true energy, and a hard clause has s times a constant. The
literals' own weights are in the base distribution, and never change. Without hard clauses the path ends at the level 1.
With them, its last stage makes their energy infinite, so that only models survive it.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.errors import require
from satsplit.pilots.ladder import STAGE_OVERHEAD, ReweightedModel
from satsplit.sat.methods.annealing import policy
from satsplit.sat.methods.annealing.program import Program, Request, Strengths
from satsplit.sat.methods.bitslice import backend, memory
from satsplit.sat.methods.bitslice.memory import BLOCK, Words
from satsplit.splitting.context import Context
from satsplit.splitting.population import Floats, Population, whole_blocks
from satsplit.splitting.record import Level
from satsplit.splitting.stage import Stage


class AnnealingModel(ReweightedModel):
    """The engine's `Model` for annealing. Its estimate is the count divided by exp(`log_scale`)."""

    block = BLOCK

    def __init__(self, program: Program, log_scale: float) -> None:
        self.program = program
        self._log_offset = program.energy.log_constant - log_scale
        self._backend = backend.chosen()
        energies, fields = program.counters.rounded, np.abs(program.energy.fields)
        soft = np.abs(energies[energies < math.inf])
        self.has_soft, self.has_hard = bool(soft.any()), len(soft) < len(energies)
        # The energy of a hard clause at the level 1.
        self.hardness = max(policy.HARD_PER_SOFT * float(soft.max(initial=0)), 1.0)
        highest = policy.HIGHEST_HARD + policy.HIGHEST_HARD_PER_FIELD * float(fields[fields < math.inf].max(initial=0))
        # The last level, at which the clauses have their true energies.
        self.threshold = 1 + highest / self.hardness if self.has_hard else 1.0
        sweep, counted = program.sweep, len(program.counters.offsets)
        crowding = (1 + sweep.slots / policy.CACHED_SLOTS) ** policy.CROWDING_POWER
        self._sweep_cost = policy.COST_PER_LOAD * sweep.loads * crowding
        self._count_cost = policy.COST_PER_LOAD * counted * crowding + policy.COST_PER_CLASS * len(sweep.energies)
        # The number of sweeps between two counts of the broken clauses.
        self.sweeps_per_step = max(round(policy.SWEEPS_PER_COUNT * self._count_cost / (self._sweep_cost or 1)), 1)

    @cached_property
    def _kernel(self) -> Any:
        return backend.load("annealing", self._backend).Kernel(self.program)

    def __getstate__(self) -> dict[str, Any]:
        """Leave the kernel out, since a worker may have another instruction set."""
        return {name: value for name, value in vars(self).items() if name != "_kernel"}

    @property
    def most_particles(self) -> int:
        return memory.most_particles(self.program.words)

    @property
    def sweep_cost(self) -> float:
        """The work units of one sweep of one chain, with its share of the counting."""
        return (self._sweep_cost + self._count_cost / self.sweeps_per_step + policy.COST_PER_SWEEP) / BLOCK

    @property
    def stage_cost(self) -> float:
        """The work units that a stage takes for each chain, apart from its sweeps."""
        program = self.program
        return program.words * policy.COST_PER_ROW_WORD + len(program.counters.energies) * policy.COST_PER_COUNTER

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
        rows = population.states
        fits = rows.dtype == np.uint64 and rows.shape[1:] == (self.program.words,) and rows.flags.c_contiguous
        require(fits, "particles have the wrong shape or type")
        widths = self.program.energy.widths
        if (widths > 1).any():
            set_bits = np.add.reduceat(self.program.unpacked(rows), np.cumsum(widths) - widths, axis=1, dtype=np.int32)
            require((set_bits[:, widths > 1] == 1).all(), "particles do not give each group one value")

    def assignments(self, states: Words, rng: np.random.Generator) -> NDArray[np.bool_]:
        """Return the formula's variables in these particles, as an array indexed by [particle, variable - 1]."""
        return self.program.energy.models(np.ascontiguousarray(states), int(rng.integers(1 << 63)))

    def states(self, models: NDArray[np.bool_]) -> Words:
        """Return the particles for these models of the formula. This undoes `assignments`."""
        literals = self.program.energy.booleans_of_bits
        return self.program.packed(models[:, np.abs(literals) - 1] == (literals > 0))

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
            log_weights += self._log_offset
        return Population(rows, np.full(len(rows), stage.goal)), log_weights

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
        count = chains if isinstance(chains, int) else len(chains)
        blocks = whole_blocks(count, BLOCK)
        parents = None if isinstance(chains, int) else chains if count == blocks else chains[np.arange(blocks) % count]
        steps = 1 if end.hard == math.inf else math.ceil(sweeps / self.sweeps_per_step)
        rise = Strengths((end.hard - start.hard) / steps, (end.soft - start.soft) / steps)
        context.spend(len(self.program.energy.widths) * blocks * sweeps)
        request = Request(blocks, parents, sweeps, steps, start, rise, policy.MOVING, adds_remainders, context.key())
        rows, log_weights = self._kernel.anneal(request, context.check)
        return rows[:count], log_weights[:count]
