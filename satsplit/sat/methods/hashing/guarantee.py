"""Hashing with a guarantee: ApproxMC6, of Yang and Meel's "Rounding Meets Approximate Model Counting" (CAV 2023).

A cell is the set of the formula's models that satisfy some random XORs. Each XOR includes each variable with
probability 1/2. A round here is one run of the paper's core algorithm. It finds the fewest XORs of a random sequence
that leave the cell with fewer models than a threshold. The round's estimate is the cell's size, rounded as the paper
prescribes, times 2**m, where m is the number of XORs. The result is the median of `Guarantee.rounds` rounds. All the
constants of `Guarantee` are the paper's, and the tests derive the paper's bounds afresh.
"""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from satsplit.sat.methods.hashing.model import HashingModel
from satsplit.sat.methods.hashing.rounding import LN2
from satsplit.sat.solver.oracle import Xor
from satsplit.splitting.context import Context
from satsplit.splitting.population import Population
from satsplit.splitting.stage import Crossing, Stage, for_all_estimators

SQRT2 = math.sqrt(2)
# A round starts with the number of XORs that should leave `FIRST_CELL_SHARE * threshold` models in the cell. The share
# is well below 1, because listing a cell that reaches the threshold is wasted work.
FIRST_CELL_SHARE = 0.4


@dataclass(frozen=True)
class Guarantee:
    """The promise that an estimate is within a factor 1 + epsilon of the count, except with probability delta."""

    epsilon: float = 0.8
    delta: float = 0.2

    @property
    def pivot(self) -> float:
        """The paper's reference size for a cell, from which the threshold and the rounding follow."""
        return 9.84 * (1 + 1 / self.epsilon) ** 2

    @property
    def threshold(self) -> int:
        """The limit on a cell's size. A round takes its estimate from a cell that has fewer models than this."""
        return math.ceil(self.pivot * (1 + self.epsilon / (1 + self.epsilon)))

    def rounded(self, size: int) -> float:
        """Return the cell size that a round uses in its estimate, when the cell that it chose has `size` models.

        This is the paper's rounding. If epsilon is below 3, `size` is raised to a minimum that depends on epsilon.
        Otherwise `size` is ignored, and the result is `pivot` or `sqrt(2) * pivot`.
        """
        if self.epsilon < SQRT2 - 1:
            return max(size, self.pivot * math.sqrt(1 + 2 * self.epsilon) / 2)
        if self.epsilon < 3:
            return max(size, self.pivot / (SQRT2 if self.epsilon < 1 else 1))
        return self.pivot * (1 if self.epsilon < 4 * SQRT2 - 1 else SQRT2)

    @property
    def risks(self) -> tuple[float, float]:
        """The paper's bounds on the probabilities that one round's estimate is too low, and that it is too high."""
        low_by_epsilon = ((SQRT2 - 1, 0.262), (1, 0.157), (3, 0.085), (4 * SQRT2 - 1, 0.055), (math.inf, 0.023))
        too_low = next(risk for below, risk in low_by_epsilon if self.epsilon < below)
        too_high = 0.169 if self.epsilon < 3 else 0.044
        return too_low, too_high

    @cached_property
    def rounds(self) -> int:
        """The least odd number of rounds whose median misses the factor 1 + epsilon with probability at most delta."""
        odd = itertools.count(1, 2)
        return next(rounds for rounds in odd if sum(_majority_fails(rounds, risk) for risk in self.risks) <= self.delta)


def _majority_fails(rounds: int, risk: float) -> float:
    """Return the probability that more than half of the rounds fail, if each fails with probability `risk`."""
    failed = np.arange(1, rounds + 1)
    log_binomial = rounds * math.log1p(-risk) + np.cumsum(np.log((rounds + 1 - failed) / failed * risk / (1 - risk)))
    return float(np.exp(log_binomial[rounds // 2 :]).sum())


@dataclass(frozen=True, eq=False)
class RoundModel(HashingModel):
    """The engine's `Model` in which a replicate is one round of ApproxMC6.

    The formula must have at least `guarantee.threshold` models. `log_guess`, the logarithm of a guess of the count,
    changes only the work of a round, and never its result.
    """

    guarantee: Guarantee = Guarantee()

    def __reduce__(self) -> tuple[Any, ...]:
        return RoundModel, (self.formula, self.xors, self.log_guess, self.length, self.guarantee)

    def explore(self, pool: Population | None, stage: Stage, context: Context) -> Crossing:
        """Run one round: find the fewest XORs of a random sequence that leave a cell smaller than the threshold."""
        threshold, rng = self.guarantee.threshold, context.rng
        solver = self._loaded_solver.copy(context.check)
        support = self.formula.support_variables

        def cell_size(cell: list[Xor], most: int) -> int:
            solver.open_cell(cell)
            solver.list(most=most)
            return solver.found

        # Start with the number of XORs that the guess of the count suggests, and add two XORs at a time until the cell
        # is smaller than the threshold.
        xors: list[Xor] = []
        xor_count = max(self.xor_count(math.ceil(FIRST_CELL_SHARE * threshold)), 1)
        size = threshold
        while size == threshold:
            while len(xors) < xor_count:
                xors.append((support[rng.random(len(support)) < 0.5], bool(rng.random() < 0.5)))
            size = cell_size(xors, threshold)
            xor_count += 2
        # Then drop XORs while the cell stays smaller than the threshold. Dropping the last XOR joins the cell with its
        # sibling, in which that XOR has the other parity, so only the sibling needs to be listed.
        while True:
            variables, odd = xors[-1]
            sibling_size = cell_size([*xors[:-1], (variables, not odd)], threshold - size)
            if size + sibling_size >= threshold:
                break
            size += sibling_size
            xors.pop()
        log_pass = math.log(self.guarantee.rounded(size)) + len(xors) * LN2 - self.formula.log_total_weight
        # Return the models of the last sibling cell as survivors, because the engine takes a stage without survivors to
        # have failed. That sibling is never empty, since adding it took the size up to the threshold.
        return Crossing(
            stage.goal, for_all_estimators(log_pass), Population(solver.rows(), np.ones(sibling_size)), threshold
        )
