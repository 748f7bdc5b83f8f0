"""Annealing on hard and soft clauses, by the bit-sliced kernel."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.errors import require
from satsplit.sat.methods.annealing import policy
from satsplit.sat.methods.annealing.model import AnnealingModel
from satsplit.sat.methods.annealing.program import Program, Request, Strengths
from satsplit.sat.methods.bitslice import backend
from satsplit.sat.methods.bitslice.memory import BLOCK, Words, in_whole_blocks
from satsplit.splitting.context import Context
from satsplit.splitting.population import Floats, Population


class ClauseAnnealing(AnnealingModel):
    """Annealing on a compiled energy function. Its estimate is the count divided by exp(`log_scale`)."""

    def __init__(self, program: Program, log_scale: float) -> None:
        self.program = program
        self.variables, self.words = len(program.energy.widths), program.words
        self.log_offset = program.energy.log_constant - log_scale
        self._backend = backend.chosen()
        energies, fields = program.counters.rounded, np.abs(program.energy.fields)
        soft = np.abs(energies[energies < math.inf])
        self.has_soft, self.has_hard = bool(soft.any()), len(soft) < len(energies)
        self.hardness = max(policy.HARD_PER_SOFT * float(soft.max(initial=0)), 1.0)
        highest = policy.HIGHEST_HARD + policy.HIGHEST_HARD_PER_FIELD * float(fields[fields < math.inf].max(initial=0))
        self.threshold = 1 + highest / self.hardness if self.has_hard else 1.0
        # Take the clauses to be broken independently, each by uniformly random bits.
        at_one = np.where(energies == math.inf, self.hardness, energies)
        self.energy_variance = float(at_one**2 @ 0.5 ** np.diff(program.energy.starts))
        sweep, counted = program.sweep, len(program.counters.offsets)
        crowding = (1 + sweep.slots / policy.CACHED_SLOTS) ** policy.CROWDING_POWER
        sweep_cost = policy.COST_PER_LOAD * sweep.loads * crowding
        count_cost = policy.COST_PER_LOAD * counted * crowding + policy.COST_PER_CLASS * len(sweep.energies)
        # The number of sweeps between two counts of the broken clauses.
        self.sweeps_per_step = max(round(policy.SWEEPS_PER_COUNT * count_cost / (sweep_cost or 1)), 1)
        self.sweep_cost = (sweep_cost + count_cost / self.sweeps_per_step + policy.COST_PER_SWEEP) / BLOCK
        counters = len(program.counters.energies)
        self.stage_cost = program.words * policy.COST_PER_ROW_WORD + counters * policy.COST_PER_COUNTER

    @cached_property
    def _kernel(self) -> Any:
        return backend.load("annealing", self._backend).Kernel(self.program)

    def __getstate__(self) -> dict[str, Any]:
        """Leave the kernel out, since a worker may have another instruction set."""
        return {name: value for name, value in vars(self).items() if name != "_kernel"}

    def check_particles(self, population: Population) -> None:
        super().check_particles(population)
        rows, widths = population.states, self.program.energy.widths
        if (widths > 1).any():
            set_bits = np.add.reduceat(self.program.unpacked(rows), np.cumsum(widths) - widths, axis=1, dtype=np.int32)
            require((set_bits[:, widths > 1] == 1).all(), "particles do not give each group one value")

    def assignments(self, states: Words, rng: np.random.Generator) -> NDArray[np.bool_]:
        return self.program.energy.models(np.ascontiguousarray(states), int(rng.integers(1 << 63)))

    def states(self, models: NDArray[np.bool_]) -> Words:
        literals = self.program.energy.booleans_of_bits
        return self.program.packed(models[:, np.abs(literals) - 1] == (literals > 0))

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
        count, padded, parents = in_whole_blocks(chains, BLOCK)
        steps = 1 if end.hard == math.inf else math.ceil(sweeps / self.sweeps_per_step)
        rise = Strengths((end.hard - start.hard) / steps, (end.soft - start.soft) / steps)
        context.spend(self.variables * padded * sweeps)
        request = Request(padded, parents, sweeps, steps, start, rise, policy.MOVING, adds_remainders, context.key())
        rows, log_weights = self._kernel.anneal(request, context.check)
        return rows[:count], log_weights[:count]
