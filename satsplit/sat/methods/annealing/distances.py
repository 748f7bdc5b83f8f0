"""Annealing on a formula with linear constraints, whose energy is its distance from being satisfied.

The chains start from the maximum-entropy distribution of Barvinok and Hartigan (2010), under which the variables are
independent and every equality holds on average. Its log odds differ from the weights' by a multiple of each equality's
coefficients. Those multiples change the weight of every model by the same factor, so they need no annealing.
"""

import math

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.methods.annealing import policy
from satsplit.sat.methods.annealing.model import AnnealingModel
from satsplit.sat.methods.annealing.program import Strengths
from satsplit.sat.methods.bitslice import memory
from satsplit.sat.methods.bitslice.memory import Words
from satsplit.sat.methods.distance.program import Program
from satsplit.sat.structure.system import System
from satsplit.splitting.context import Context
from satsplit.splitting.population import Floats


class DistanceAnnealing(AnnealingModel):
    """Annealing on a system of bounded sums. A row's unit of distance takes the place of a hard clause."""

    has_soft, has_hard, hardness = False, True, 1.0

    def __init__(self, system: System, context: Context) -> None:
        multipliers = _maximum_entropy(system)
        tilts = np.bincount(system.variables, multipliers[system.rows] * system.coefficients).astype(float)
        self.program = program = Program.of(system, tilts)
        self.variables, self.words = system.variable_count, program.words
        log_false, log_true = system.log_probabilities.T
        self.log_offset = float(np.logaddexp(log_false, log_true + tilts).sum() - multipliers @ system.lower)
        strongest = float(np.abs(program.log_odds).max())
        self.threshold = policy.HIGHEST_HARD + policy.HIGHEST_HARD_PER_FIELD * strongest
        self.energy_variance = max(float(program.run(self.block, 0, context).distances.var()), 1.0)
        self.most_expected_stages = policy.STAGES_PER_ROOT_VARIABLE * math.sqrt(self.variables)
        self.sweep_cost = program.sweep_cost
        self.stage_cost = program.sweep_cost / 2 + policy.COST_PER_ROW_WORD * self.words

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
        if end.hard == math.inf:
            rows, distances, _ = self.program.run(chains, sweeps, context, betas=(start.hard, start.hard))
            return rows, np.where(distances == 0, 0.0, -math.inf)
        rows, _, totals = self.program.run(chains, sweeps, context, betas=(start.hard, end.hard))
        return rows, (start.hard - end.hard) / sweeps * totals

    def assignments(self, states: Words, rng: np.random.Generator) -> NDArray[np.bool_]:
        return memory.unpacked(states, self.variables)

    def states(self, models: NDArray[np.bool_]) -> Words:
        return memory.packed(models[:, : self.variables], self.words)


def _maximum_entropy(system: System) -> Floats:
    """Return a multiplier for each equality with which they all hold about on average, and 0 for the other rows.

    All the rows take a step of Newton's method at once, which is shortened by the number that share each variable.
    """
    rows, variables, is_equality = system.rows, system.variables, system.lower == system.upper
    coefficients = system.coefficients * is_equality[rows].astype(float)
    sharing = np.bincount(variables, coefficients != 0)[variables]
    # No step changes a variable's log odds by more than 1 for each row.
    longest = 1 / np.maximum(np.maximum.reduceat(np.abs(coefficients), system.starts[:-1]), 1)
    log_odds, multipliers = system.log_odds, np.zeros(len(system))
    for _ in range(policy.NEWTON_STEPS if is_equality.any() else 0):
        tilted = log_odds + np.bincount(variables, multipliers[rows] * coefficients)
        means = ((1 + np.tanh(tilted / 2)) / 2)[variables]
        shortfalls = system.lower * is_equality - np.bincount(rows, coefficients * means)
        slopes = np.bincount(rows, sharing * coefficients**2 * means * (1 - means))
        multipliers += np.clip(shortfalls / (slopes + policy.LEAST_SLOPE), -longest, longest)
    return multipliers
